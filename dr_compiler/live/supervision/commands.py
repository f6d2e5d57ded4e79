"""What an answer of dispatch asks of the assets that are written to, within the spec's limits."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from dr_compiler.control.local.orders import SIDES
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.live.supervision.fast_loop import Step
from dr_compiler.live.supervision.plausibility import Range, is_two_way
from dr_compiler.phrases import figure
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Asset, Order
from dr_compiler.spec.sections.circuits import path_to_grid
from dr_compiler.spec.sections.links.equipment import LIMITS

_ROUNDING = 0.01
"""A set point that is no further past its limit is cut without a word."""
_TAPER = Range(-0.05, 0.15)
"""So near to empty and to full, a battery may rightly do less than it is told."""


@dataclass(frozen=True)
class AssetCommands:
    """In drc's units."""

    asset: Asset
    occupied: bool
    asked: Mapping[str, float]
    expected_state: float | None
    """At the step's end."""
    band: Mapping[str, float]
    """By a thermostat's side, the temperature up to which the plan loses no comfort."""
    kept: Mapping[str, float] = field(default_factory=dict)
    """For storage, the `reserve` that it keeps for an outage."""

    def limits(self, *readings: Mapping[str, float]) -> dict[str, Order]:
        """Those that hold whichever of the readings is the true one."""
        first, *others = (self.asset.orders(self.occupied, {**x, **self.kept}) for x in readings)
        return {
            name: Order(
                max(each[name].lowest for each in (first, *others)),
                min(each[name].highest for each in (first, *others)),
                command.dimension,
            )
            for name, command in first.items()
        }


@dataclass(frozen=True)
class Commands:
    step: Step
    limits: Mapping[str, float]
    """On the site's import."""
    expected_import: float | None
    assets: Mapping[str, AssetCommands]
    charging: float = 0.0
    """The kW that the linked chargers are to draw."""

    @classmethod
    def by(cls, answer: Mapping[str, Any], spec: Spec) -> Self:
        start = dt.datetime.fromisoformat(answer["time"]).astimezone(dt.UTC)
        starts = pd.DatetimeIndex([start]).tz_convert(spec.timezone)
        timeline = Timeline(starts, spec.horizon.step, 1, DayTypes.of(spec.holidays).holidays)
        set_points, written = {x["asset"]: x for x in answer["set_points"]}, _written(spec)
        assets = {
            each.label: AssetCommands(
                each.asset,
                bool(timeline.inside(spec.comfort_hours(each.building))[0]),
                _asked(set_points[each.label]),
                set_points[each.label].get("state"),
                _numbers(
                    dict(zip(SIDES, set_points[each.label].get("keep_within") or (), strict=False))
                ),
                _reserve(set_points[each.label]),
            )
            for each in spec.declared()
            if each.label in written and each.label in set_points
        }
        limits = _numbers({name: answer.get(f"{name}_kw") for name in LIMITS})
        sides = _numbers(dict(zip(Range._fields, answer.get("import_band_kw", ()), strict=False)))
        end = start + dt.timedelta(minutes=answer["minutes"])
        step = Step(start, end, min(limits.values(), default=math.inf), Range(**sides))
        linked = spec.links.ocpp.assets if spec.links.ocpp else ()
        cars = (x for label, x in set_points.items() if label.partition("[")[0] in linked)
        charging = sum(x["power_kw"] or 0.0 for x in cars)
        return cls(step, limits, answer.get("expected_import_kw"), assets, charging)

    def is_late(self, now: dt.datetime, grace: dt.timedelta) -> bool:
        return not self.step.start - grace <= now <= self.step.end + grace

    def cuts(self) -> Iterator[str]:
        """Where a rating or a limit of the spec changes a command."""
        for label, own in self.assets.items():
            limits = own.limits({})
            for name, allowed in within(own.asked, limits).items():
                if abs(own.asked[name] - allowed) > _ROUNDING:
                    unit = limits[name].dimension.unit
                    yield (
                        f"Dispatch asks {figure(own.asked[name])} {unit} of {label}: {name}, and "
                        f"the spec's limit of {figure(allowed)} {unit} stands in its place."
                    )


def batteries_of(spec: Spec) -> dict[str, Asset]:
    """The assets that can be told both to draw and to deliver."""
    written = _written(spec)
    return {
        each.label: each.asset
        for each in spec.declared()
        if is_two_way(each.asset)
        and any(written.get(each.label, set()) >= x for x in ({"power"}, {"charge", "discharge"}))
    }


def charge_as_planned(spec: Spec) -> set[str]:
    """The assets that must draw no more: only the panels may feed them, or a circuit does."""
    return {x.label for x in spec.declared() if x.asset.solar_only or path_to_grid(spec, x)}


def sure_range(asset: Asset, readings: Mapping[str, float]) -> Range:
    """The net power that it must be able to follow in this state."""
    if (soc := readings.get("soc")) is None:
        return Range()
    emptier, fuller = (asset.orders(True, {**readings, "soc": soc + x})["power"] for x in _TAPER)
    return Range(emptier.lowest, fuller.highest)


def within(asked: Mapping[str, float], limits: Mapping[str, Order]) -> dict[str, float]:
    ranges = {name: Range(command.lowest, command.highest) for name, command in limits.items()}
    return {name: allowed.clip(asked[name]) for name, allowed in ranges.items() if name in asked}


def at_power(kw: float) -> dict[str, float]:
    return {"power": kw, "charge": max(kw, 0), "discharge": max(-kw, 0)}


def _written(spec: Spec) -> dict[str, set[str]]:
    written: dict[str, set[str]] = {}
    for link in spec.links.equipment().values():
        for use in link.outputs():
            if use.label is not None:
                written.setdefault(use.label, set()).add(use.name)
    return written


def _asked(set_point: Mapping[str, Any]) -> dict[str, float]:
    """`heating` and `cooling` are the thermostat's, and never the controls of those names."""
    kw = {"power": set_point.get("power_kw"), "units": set_point.get("units")}
    kw |= set_point.get("controls_kw", {})
    return _numbers(kw | dict.fromkeys(SIDES) | (set_point.get("thermostat") or {}))


def _reserve(set_point: Mapping[str, Any]) -> dict[str, float]:
    return {key: x / 100 for key, x in _numbers({"reserve": set_point.get("reserve")}).items()}


def _numbers(values: Mapping[str, float | None]) -> dict[str, float]:
    return {name: x for name, x in values.items() if x is not None and math.isfinite(x)}
