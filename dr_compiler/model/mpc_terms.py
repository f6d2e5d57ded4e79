"""What the MPC weighs beside the bill: the terminal cost, hedges and tie-breaking."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.baseline_schedule import BaselineSchedule
from dr_compiler.model.builder import Builder, FleetBuilder
from dr_compiler.model.terms import ASSET, TIME, Terms, last
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.forecast_errors import ImportErrors

_DISCOUNT = 0.05
"""A share a day."""
_KEPT = 1.1
"""A driver's charge counts as so many times the surcharge, so none is given only to earn that."""


@dataclass(frozen=True, eq=False)
class TerminalValue:
    """What the assets of one type hold at the horizon's end is worth, by asset."""

    per_unit: Mapping[str, Array]
    """The money for each unit of each state."""
    ceilings: Sequence[Array] = ()
    """Guesses at the sum beyond which more would never be used."""
    weights: Sequence[Array] = ()
    """Of each ceiling, if they are not equally likely."""

    def weighted(self) -> list[tuple[Array | float, Array]]:
        equal = [1 / len(self.ceilings) for _ in self.ceilings]
        return list(zip(self.weights or equal, self.ceilings, strict=True))

    def of(self, states: Mapping[str, Array]) -> Array:
        money = np.sum([worth * states[name] for name, worth in self.per_unit.items()], axis=0)
        capped = [weight * np.minimum(money, most) for weight, most in self.weighted()]
        return np.asarray(np.sum(capped or [money], axis=0))


@dataclass(frozen=True, eq=False)
class MpcTerms:
    """None of it is a cost: it only chooses the plan."""

    worth: Mapping[str, TerminalValue] = field(default_factory=dict)
    """By asset type."""
    surcharge: Array | None = None
    """Money for each kWh that is imported, by time, which settles ties."""
    errors: ImportErrors | None = None
    baselines: Sequence[BaselineSchedule] = ()


def mpc_cost(b: Builder, mpc_terms: MpcTerms, net_import: Terms) -> Terms:
    """By scenario, with no constant."""
    parts = list(_end_values(b, mpc_terms.worth))
    if mpc_terms.surcharge is not None:
        parts.append(b.step * mpc_terms.surcharge[:, None] * net_import)
        parts += (b.step * _KEPT * mpc_terms.surcharge.max() * kw for kw in _from_visitors(b))
        parts += _export_discount(b)
    total = sum((part.sum(ASSET).sum(TIME) for part in (*parts, *b.draft.hedges)), Terms(0))
    return total - total.constant


def _export_discount(b: Builder) -> Iterator[Terms]:
    """Where exports earn more than imports cost, each cycle of a battery gains the difference.

    A plan could start as well one step later, and so could the next. So a later gain counts less.
    """
    rates, sold = b.site.rates, b.draft.formulation.find("tariff_sold")
    if rates and sold is not None and (gain := (rates.sell - rates.buy).clip(min=0)).any():
        days = b.step * np.arange(len(b.site.timeline)) / 24
        yield b.step * (_DISCOUNT * days * gain)[..., None] * sold


def _from_visitors(b: Builder) -> Iterator[Terms]:
    """The power that vehicles give."""
    for fleet, power in b.draft.flows_at(ELECTRICITY).items():
        if any(member.stays for member in fleet):
            yield -power.lowering()


def _end_values(b: Builder, worth: Mapping[str, TerminalValue]) -> Iterator[Terms]:
    for fleet in b.site.fleets():
        if (value := worth.get(fleet.kind)) is None:
            continue
        held = [
            np.asarray(money)[..., None, :] * last(state)
            for name, money in value.per_unit.items()
            if (state := b.draft.formulation.find(f"{fleet.kind}_{name}")) is not None
        ]
        yield from (-money for money in held)
        for number, (weight, most) in enumerate(value.weighted() if held else ()):
            own, total = FleetBuilder(b.draft, fleet), sum(held, Terms(0.0))
            yield weight * _never_used(own, number, total, most)


def _never_used(b: FleetBuilder[Any], number: int, held: Terms, most: Array) -> Terms:
    at_end = b.site.timeline.starts == b.site.timeline.starts[-1]
    where = at_end[:, None] & np.isfinite(most)
    spare = b.variable(f"spare_worth_{number}", where=where)
    meaning = "What is stored beyond any use is worth nothing."
    useful = held - spare <= np.nan_to_num(most, posinf=0)
    b.constrain(f"useful_worth_{number}", useful, meaning, where)
    return last(spare)
