"""What each circuit, and the grid connection, has left for the linked chargers."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.live.charging.sharing import Capacity
from dr_compiler.site import Site
from dr_compiler.site.circuits import circuits_of
from dr_compiler.site.member import Member
from dr_compiler.spec.quantities.values import Curve

GRID = "the grid connection"


def capacities(
    site: Site, linked: Collection[str], answer: Mapping[str, Any] | None, steps: slice
) -> Iterator[Capacity]:
    """`answer` is dispatch's, if it is in time. `steps` are those that a profile may last into.

    Nothing counts on what panels or a battery give, since that may stop when drc does.
    """
    planned = {x["asset"]: x["power_kw"] or 0.0 for x in answer["set_points"]} if answer else {}
    for circuit in circuits_of(site):
        members = [x for x in site.members if x.label in circuit.members]
        assets = frozenset(x.declared for x in members if x.declared in linked)
        if not assets or np.isinf(circuit.limit).all():
            continue
        others = [x for x in members if x.declared not in linked]
        spare = circuit.limit - _loads(site, others, in_kva=circuit.in_kva)
        scales = [(x, _scale(x, circuit.in_kva)) for x in others if x.spec.fixed_draw() is None]
        rated = sum(scale * _rating(x) for x, scale in scales)
        drawn = sum(scale * max(planned.get(x.label, 0.0), 0) for x, scale in scales)
        now = spare[:, steps].min() - (drawn if answer else rated)
        yield Capacity(f"'{circuit.name}'", assets, float(now), float(spare.min() - rated))
    loads = _loads(site, site.members, in_kva=False)
    now = (site.import_limit - loads)[:, steps].min()
    if answer:
        own = sum(planned.get(x.label, 0.0) for x in site.members if x.declared in linked)
        now = max(answer["import_limit_kw"] - answer["expected_import_kw"], 0) + own
    yield Capacity(GRID, frozenset(linked), float(now), float(site.spec.grid.limit - loads.max()))


def _loads(site: Site, members: Sequence[Member[Any]], *, in_kva: bool) -> Array:
    """By scenario and time, the demand that nobody controls."""
    total = np.zeros_like(site.values(0.0))
    for member in members:
        if (draw := member.spec.fixed_draw()) is not None:
            total = total + _scale(member, in_kva) * site.values(draw).clip(min=0)
    return total


def _scale(member: Member[Any], in_kva: bool) -> float:
    return math.hypot(1, member.spec.kvar_per_kw) if in_kva else 1.0


def _rating(member: Member[Any]) -> float:
    """Zero for a type that states no electric rating."""
    stated = (getattr(member.spec, key, None) for key in ("charge_power", "max_power"))
    kw = (max(x.y) if isinstance(x, Curve) else x for x in stated if isinstance(x, float | Curve))
    order = member.spec.orders(True, {}).get("power")
    return max(order.highest, 0.0) if order else max(kw, default=0.0)
