"""What each linked point holds, and the utility's events, for a person."""

from collections.abc import Iterator

from dr_compiler.live.days import clock_of
from dr_compiler.live.service import Service
from dr_compiler.live.supervision.observation import Command
from dr_compiler.live.web.activity import Row
from dr_compiler.live.web.wording import Wording
from dr_compiler.report.text import amount

_EFFECTS = {
    "limit": "import of at most {value} kW",
    "price": "a price of {value} {currency}/kWh",
    "surcharge": "{value} {currency}/kWh on top of the price",
    "price_factor": "{value} times the price",
}


def commands(service: Service, plain: Wording) -> Iterator[Row]:
    for each in service.links.commands():
        value = "own controls" if each.value is None else plain(f"{amount(each.value)} {each.unit}")
        if service.switch.may_control:
            yield Row(plain(each.subject), value, f"{each.point}: {_state(each)}", not each.written)
        else:
            yield Row(
                plain(each.subject), value, f"{each.point}: not written, as drc only monitors."
            )


def events(service: Service) -> Iterator[str]:
    shown, currency = clock_of(service.spec).shown, service.spec.currency
    for event in service.links.events():
        for span in (x for x in event.spans if x.effect in _EFFECTS):
            effect = _EFFECTS[span.effect].format(value=amount(span.value), currency=currency)
            start, end = shown(int(span.start)), shown(int(span.end))
            yield f"Event {event.id}: {effect}, from {start} to {end}."


def _state(command: Command) -> str:
    if command.value is None:
        return "released." if command.written else "the release is not confirmed."
    return "written." if command.written else "not written."
