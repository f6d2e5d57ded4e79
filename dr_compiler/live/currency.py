"""drc converts no money, so what it has stored in one currency does not count in another."""

from collections.abc import Sequence
from dataclasses import replace

from dr_compiler.data.events import Event
from dr_compiler.data.records import Measurements
from dr_compiler.live.editing import Edit


def withdraw_prices(edit: Edit, old: str, new: str) -> None:
    why = f"They are prices in {old}, and the spec's currency is now {new}."
    for name, record in edit.given.items():
        if isinstance(record, Measurements) and "money" in record.dimension.unit:
            edit.withdraw(name, record, why)


def without_prices(events: Sequence[Event]) -> tuple[Event, ...]:
    """Their limits and factors stay."""
    priced = ("price", "surcharge")
    left = (replace(x, spans=tuple(s for s in x.spans if s.effect not in priced)) for x in events)
    return tuple(event for event in left if event.spans)
