"""Reactive power: what the assets draw, what inverters can give, and the kVA that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder, Draft, FleetBuilder
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.assets import Asset

_ANGLES = np.linspace(0, np.pi / 2, 9)
"""Of a polygon's corners in each quadrant. Its sides stay within 0.5 % of the circle."""
_IDLE = 1e-5
"""Money for each kvarh, so that an inverter gives none that is of no use."""


@dataclass(frozen=True, eq=False)
class Draw:
    """What the assets with these labels draw, in kW and in kvar."""

    labels: Sequence[str]
    real: Terms
    reactive: Terms


def add_reactive_power(draft: Draft) -> list[Draw]:
    return [
        _draw(FleetBuilder(draft, fleet), power + np.zeros(fleet.shape))
        for fleet, power in draft.flows_at(ELECTRICITY).items()
    ]


def _draw(b: FleetBuilder[Asset], power: Terms) -> Draw:
    ratio, rating = b.each(lambda x: (x.kvar_per_kw, x.inverter_kva))
    reactive = ratio * power if ratio.any() else Terms(np.zeros(b.fleet.shape))
    if np.isfinite(rating).any():
        reactive += _inverters(b, b.fleet, power, np.where(np.isfinite(rating), rating, 0))
    return Draw(b.fleet.labels, power, reactive)


def _inverters(b: Builder, fleet: Fleet[Asset], power: Terms, rating: Array) -> Terms:
    """An inverter gives or takes reactive power within its kVA."""
    present = rating > 0
    taken, given = (
        b.variable(f"inverter_{way}", 0, rating, where=present) for way in ("in", "out")
    )
    [(least, most)] = b.draft.extremes([power])
    busy = present & (np.maximum(most, -least) > 0)
    kva = apparent(b, "inverter", power, taken + given, rating, busy)
    b.constrain("inverter", kva <= rating, "An inverter stays within its kVA.", busy)
    b.draft.hedges.append(_IDLE * b.step * (taken + given))
    b.draft.move_penalties.append(taken + given)
    for a in np.flatnonzero(present):
        b.draft.reactive[fleet.labels[a]] = (taken - given).take([int(a)], ASSET)
    return taken - given


def apparent(
    b: Builder,
    name: str,
    real: Terms,
    reactive: Terms,
    most: Array | float,
    where: Where = True,
    *,
    signed: bool = False,
) -> Terms:
    """At least the kVA of this power: the size of a polygon, within that circle, that holds it.

    If it is `signed`, the kvar are held both ways, whatever their bounds say for now.
    """
    corners = [b.variable(f"{name}_corner_{n}", 0, most, where=where) for n in range(len(_ANGLES))]
    for part, power, shares in (("kw", real, np.cos(_ANGLES)), ("kvar", reactive, np.sin(_ANGLES))):
        spanned = sum(map(Terms.__mul__, corners, shares.round(12)), Terms(0.0))
        [(low, high)] = b.draft.extremes([power])
        either = signed and part == "kvar"
        meaning = "The power lies within a polygon, whose corners add up to its kVA."
        b.constrain(f"{name}_{part}_in", power <= spanned, meaning, where & ((high > 0) | either))
        b.constrain(f"{name}_{part}_out", -power <= spanned, meaning, where & ((low < 0) | either))
    return sum(corners, Terms(0.0))
