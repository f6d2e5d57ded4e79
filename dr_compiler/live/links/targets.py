"""Turns an answer of dispatch into a value for each point, within the spec's limits."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dr_compiler.control.orders import SIDES
from dr_compiler.live.links.points import LinkedPoint
from dr_compiler.phrases import figure
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec import Spec
from dr_compiler.spec.assets import Order
from dr_compiler.spec.links import Bacnet, each_of

_ROUNDING = 0.01
"""A set point that is no further past its limit is cut without a word."""


@dataclass(frozen=True)
class Target:
    """A point that drc writes."""

    point: LinkedPoint
    label: str | None
    """Its asset. None for the site's own points."""
    order: str


@dataclass(frozen=True)
class Wanted:
    """What one answer asks for, in the units of the points."""

    start: dt.datetime
    end: dt.datetime
    values: Mapping[Target, float] = field(default_factory=dict)
    cuts: tuple[str, ...] = ()
    """Where a limit changed an order, in sentences."""


def targets_of(spec: Spec, bacnet: Bacnet) -> Iterator[Target]:
    for label, link in bacnet.assets.items():
        for order, points in link.write.items():
            for point in each_of(points):
                yield Target(LinkedPoint.of(f"{label}: {order}", point, spec), label, order)
    for order in ("import_limit", "peak_limit"):
        if limit := getattr(bacnet, order):
            yield Target(LinkedPoint.of(order, limit, spec), None, order)


def wanted_by(answer: Mapping[str, Any], targets: list[Target], spec: Spec) -> Wanted:
    start = dt.datetime.fromisoformat(answer["time"]).astimezone(dt.UTC)
    set_points = {each["asset"]: each for each in answer["set_points"]}
    values, cuts, limits = {}, [], _limits(spec, start)
    for target in targets:
        if target.label is None:
            asked, limit = answer[f"{target.order}_kw"], Order(0, spec.grid.limit)
        else:
            asked = _asked(set_points.get(target.label, {}), target.order)
            limit = limits[target.label][target.order]
        if asked is None or pd.isna(asked):
            continue
        allowed = min(max(asked, limit.lowest), limit.highest)
        values[target] = target.point.for_device(allowed)
        if target.label is not None and abs(asked - allowed) > _ROUNDING:
            unit = limit.dimension.unit
            cuts.append(
                f"Dispatch asks {figure(asked)} {unit} of {target.point.subject}, and the spec's "
                f"limit of {figure(allowed)} {unit} stands in its place."
            )
    end = start + dt.timedelta(minutes=answer["minutes"])
    return Wanted(start, end, values, tuple(dict.fromkeys(cuts)))


def _limits(spec: Spec, start: dt.datetime) -> dict[str, dict[str, Order]]:
    """By asset, in the step that starts then."""
    starts = pd.DatetimeIndex([start]).tz_convert(spec.timezone)
    step = Timeline(starts, spec.horizon.step, 1, DayTypes.of(spec.holidays).holidays)
    return {
        each.label: each.asset.orders(bool(step.inside(spec.comfort_hours(each.building))[0]))
        for each in spec.declared()
    }


def _asked(set_point: Mapping[str, Any], order: str) -> Any:
    if order in SIDES:
        return (set_point.get("thermostat") or {}).get(order)
    return ({"power": set_point.get("power_kw")} | set_point.get("controls_kw", {})).get(order)
