"""Turns an answer of dispatch into a value for each point, within the spec's limits."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from dr_compiler.control.orders import SIDES
from dr_compiler.live.supervision.fast_loop import Band, within_room
from dr_compiler.live.supervision.points import LinkedPoint
from dr_compiler.phrases import figure
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec import Spec
from dr_compiler.spec.assets import Asset, Order
from dr_compiler.spec.circuits import path_to_grid
from dr_compiler.spec.links.bacnet import Bacnet, each_of

ByAsset = Mapping[str, Mapping[str, float]]

_LIMITS = ("import_limit", "peak_limit")
_ROUNDING = 0.01
"""A set point that is no further past its limit is cut without a word."""


@dataclass(frozen=True)
class Target:
    """A point that drc writes."""

    point: LinkedPoint
    label: str | None
    """Its asset. None for the site's own points."""
    order: str


def targets_of(spec: Spec, bacnet: Bacnet) -> Iterator[Target]:
    for label, link in bacnet.assets.items():
        for order, points in link.write.items():
            for point in each_of(points):
                yield Target(LinkedPoint.of(f"{label}: {order}", point, spec), label, order)
    for order in _LIMITS:
        if limit := getattr(bacnet, order):
            yield Target(LinkedPoint.of(order, limit, spec), None, order)


@dataclass(frozen=True)
class Wanted:
    """What one answer asks of the assets that are written to, and of the site. In drc's units."""

    start: dt.datetime
    end: dt.datetime
    limits: Mapping[str, float]
    """On the site's import."""
    asked: ByAsset
    assets: Mapping[str, tuple[Asset, bool]]
    """Each with whether the step is in its comfort hours."""
    batteries: frozenset[str]
    """The assets that can be told both to draw and to deliver."""
    band: Band
    """The import that batteries keep to, within the `limits`."""
    held_back: frozenset[str]
    """Those that charge no more than planned: only the panels may feed them, or a circuit does."""

    @classmethod
    def by(cls, answer: Mapping[str, Any], spec: Spec, bacnet: Bacnet) -> Self:
        start = dt.datetime.fromisoformat(answer["time"]).astimezone(dt.UTC)
        starts = pd.DatetimeIndex([start]).tz_convert(spec.timezone)
        step = Timeline(starts, spec.horizon.step, 1, DayTypes.of(spec.holidays).holidays)
        written = {label: link.write for label, link in bacnet.assets.items() if link.write}
        assets = {
            each.label: (each.asset, bool(step.inside(spec.comfort_hours(each.building))[0]))
            for each in spec.declared()
            if each.label in written
        }
        asked = {x["asset"]: _asked(x) for x in answer["set_points"] if x["asset"] in assets}
        sides = _numbers(dict(zip(Band._fields, answer.get("import_band_kw", ()), strict=False)))
        return cls(
            start,
            start + dt.timedelta(minutes=answer["minutes"]),
            _numbers({name: answer.get(f"{name}_kw") for name in _LIMITS}),
            asked,
            assets,
            frozenset(
                x for x in asked if "power" in asked[x] and _two_way(assets[x][0], written[x])
            ),
            Band(sides.get("low", -math.inf), sides.get("high", math.inf)),
            frozenset(
                x.label for x in spec.declared() if x.asset.solar_only or path_to_grid(spec, x)
            ),
        )

    @property
    def ceiling(self) -> float:
        return min(self.limits.values(), default=math.inf)

    def allowed(self, readings: ByAsset, room: Band | None) -> dict[str, dict[str, float]]:
        """The orders of the assets that have `readings`. Batteries keep to `room` in all."""
        limits = {x: self._limits(x, readings[x]) for x in self.asked if x in readings}
        orders = {label: _within(self.asked[label], limits[label]) for label in limits}
        if room is not None:
            planned = {x: orders[x]["power"] for x in orders if x in self.batteries}
            ranges = {x: self._range(x, limits[x]["power"], kw) for x, kw in planned.items()}
            for label, kw in within_room(planned, ranges, room).items():
                orders[label] |= {"power": kw, "charge": max(kw, 0), "discharge": max(-kw, 0)}
        return orders

    def cuts(self) -> Iterator[str]:
        """Where a rating or a limit of the spec changes an order."""
        for label, asked in self.asked.items():
            limits = self._limits(label, {})
            for name, allowed in _within(asked, limits).items():
                if abs(asked[name] - allowed) > _ROUNDING:
                    unit = limits[name].dimension.unit
                    yield (
                        f"Dispatch asks {figure(asked[name])} {unit} of {label}: {name}, and the "
                        f"spec's limit of {figure(allowed)} {unit} stands in its place."
                    )

    def _range(self, label: str, power: Order, planned: float) -> Band:
        return Band(power.lowest, max(planned, 0) if label in self.held_back else power.highest)

    def _limits(self, label: str, readings: Mapping[str, float]) -> dict[str, Order]:
        asset, occupied = self.assets[label]
        return asset.orders(occupied, readings)


def _asked(set_point: Mapping[str, Any]) -> dict[str, float]:
    """`heating` and `cooling` are the thermostat's, and never the controls of those names."""
    kw = {"power": set_point.get("power_kw"), **set_point.get("controls_kw", {})}
    return _numbers(kw | dict.fromkeys(SIDES) | (set_point.get("thermostat") or {}))


def _numbers(values: Mapping[str, float | None]) -> dict[str, float]:
    return {name: x for name, x in values.items() if x is not None and math.isfinite(x)}


def _within(asked: Mapping[str, float], limits: Mapping[str, Order]) -> dict[str, float]:
    return {n: min(max(asked[n], x.lowest), x.highest) for n, x in limits.items() if n in asked}


def _two_way(asset: Asset, written: Mapping[str, object]) -> bool:
    net = asset.orders(True, {}).get("power")
    told = "power" in written or written.keys() >= {"charge", "discharge"}
    return told and net is not None and net.lowest < 0
