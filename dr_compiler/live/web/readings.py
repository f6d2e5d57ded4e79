"""What the site last showed, each value with its age, or else what dispatch expects."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from dr_compiler.control.state.file import PLAUSIBLE, STALE
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.live.service import Service
from dr_compiler.phrases import counted
from dr_compiler.report.text import number
from dr_compiler.shown_units import ShownUnit, UnitSystem, shown_unit
from dr_compiler.site.uses import factors
from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in

_STALE_SECONDS = STALE.total_seconds()


@dataclass(frozen=True)
class LastSample:
    value: float
    age: float
    """In seconds."""
    is_live: bool | None = None
    """None unless drc polls it."""
    lasting: int = 0
    """The seconds over which it is a mean."""

    @property
    def is_suspect(self) -> bool:
        return self.age > _STALE_SECONDS if self.is_live is None else not self.is_live

    def __str__(self) -> str:
        if self.is_live:
            return "Live."
        if self.lasting:
            return f"Mean of {_duration(self.lasting)}, up to {_ago(self.age)}."
        return f"{'Read' if self.is_live is None else 'Not live. Read'} {_ago(self.age)}."


@dataclass(frozen=True)
class Figure:
    """A value in drc's own unit, and where it is from."""

    value: float | None
    dimension: Dimension
    source: str
    is_suspect: bool = False
    units: UnitSystem = "si"

    def __str__(self) -> str:
        unit, decimals = shown_as(self.dimension, self.units)
        return "–" if self.value is None else f"{number(unit(self.value), decimals)} {unit}"


def shown_as(dimension: Dimension, units: UnitSystem) -> tuple[ShownUnit, int]:
    """The unit, and the number of decimals."""
    if dimension is Dimension.FRACTION:
        return ShownUnit("%", 100), 0
    return shown_unit(dimension.unit, units), 1


def _duration(seconds: float) -> str:
    if seconds >= 48 * HOUR:
        return counted(int(seconds // (24 * HOUR)), "day")
    hours, minutes = divmod(max(int(seconds // 60), 1), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def _ago(seconds: float) -> str:
    return "just now" if seconds < 60 else f"{_duration(seconds)} ago"


class Readings:
    """At one moment. A point that is polled goes before what programs have reported."""

    def __init__(self, service: Service) -> None:
        self._now, self._polled = service.now(), service.links.readings()
        self._known, self._reports = service.inputs.known, service.inputs.reports.latest
        self._is_meter_silent = "meter" in service.problems()
        self._is_followed, self._done = service.mode == "control", service.dispatched
        self._assets = {each.label: each for each in self._known.spec.declared()}

    def main(self) -> Iterator[tuple[str, str, Figure]]:
        """The meter, each store's state of charge and the panels' output: whose, what, how much."""
        yield "Meter", "import", self._meter()
        for label, each in self._assets.items():
            if "soc" in each.asset.start() and not isinstance(each.asset, VisitingAsset):
                yield label, "state of charge", self.state(label, "soc", Dimension.FRACTION)
        for label, each in self._assets.items():
            if each.asset.is_solar:
                yield label, "output", self._output(each)

    def state(self, label: str, name: str, dimension: Dimension) -> Figure:
        """One of an asset's states, by the name that its `start` gives it."""
        sample = None
        if (each := self._assets.get(label)) and (kind := each.asset.state_readings().get(name)):
            sample = self._poll(label, kind.key) or self._report(label, kind.key, dimension)
        return self._figure(sample, self._expected_state(label, name), dimension)

    def of_vehicle(self, soc: float) -> Figure:
        """At the state of charge that dispatch took it to have."""
        report = self._reports.get(("vehicles",))
        if report is None or any(vehicle.get("soc") is None for vehicle in report.value):
            return self._figure(None, soc, Dimension.FRACTION)
        return self._figure(LastSample(soc, self._now - report.time), None, Dimension.FRACTION)

    def _meter(self) -> Figure:
        """However old its last reading is, since the expected import is shown beside it."""
        if polled := self._poll(None, "meter"):
            return Figure(polled.value, Dimension.POWER, str(polled), polled.is_suspect)
        if posted := self._last_of(self._known.meter):
            return Figure(posted.value, Dimension.POWER, str(posted), self._is_meter_silent)
        return self._figure(None, self._answer().get("expected_import_kw"), Dimension.POWER)

    def _output(self, panels: Declared[Any]) -> Figure:
        sample = self._posted_output(panels)
        if polled := self._poll(panels.label, "power"):
            sample = replace(polled, value=abs(polled.value))
        points = (x for x in self._answer().get("set_points", ()) if x["asset"] == panels.label)
        expected = next((-point["power_kw"] for point in points), None)
        return self._figure(sample, expected, Dimension.POWER)

    def _figure(
        self, last: LastSample | None, expected: float | None, dimension: Dimension
    ) -> Figure:
        figure = partial(Figure, dimension=dimension, source="", units=self._known.spec.units)
        if last and (last.is_live or last.age <= _STALE_SECONDS or expected is None):
            return figure(last.value, source=str(last), is_suspect=last.is_suspect)
        read = f"Last read {_ago(last.age)}: {figure(last.value)}." if last else ""
        if expected is None:
            return figure(None, source="There is no reading.")
        source = "Estimated." if self._is_followed else "Estimated, as if the site followed drc."
        return figure(expected, source=f"{source} {read}".rstrip(), is_suspect=last is not None)

    def _poll(self, label: str | None, key: str) -> LastSample | None:
        """Of several zones, their mean and the oldest's age."""
        zones = [x for x in self._polled if (x.label, x.key) == (label, key)]
        read = [(x.value, x.time.timestamp()) for x in zones if x.value is not None and x.time]
        if not read:
            return None
        values, times = zip(*read, strict=True)
        # Polls that have stopped altogether leave their last verdict standing.
        links, age = self._known.spec.links.equipment().values(), self._now - min(times)
        is_recent = age <= max((HOUR * link.stale for link in links), default=_STALE_SECONDS)
        return LastSample(fmean(values), age, is_recent and all(zone.is_live for zone in zones))

    def _report(self, label: str, key: str, dimension: Dimension) -> LastSample | None:
        if report := self._reports.get(("assets", label, key)):
            # The spec may have changed since it came.
            with suppress(ValueError):
                value = units.parse(report.value, dimension)
                low, high = PLAUSIBLE[dimension]
                if low <= value <= high:
                    return LastSample(value, self._now - report.time)
        return None

    def _posted_output(self, panels: Declared[Any]) -> LastSample | None:
        """If their `output` follows a measured series, as a share of their peak power."""
        known, ref = self._known, dict(series_in(panels.asset)).get(("output",))
        if ref is None or not any(ref.series in names for names in factors(known.spec).values()):
            return None
        share = self._poll(None, ref.series) or self._last_of(known.given.get(ref.series))
        if share is None:
            return None
        power = (ref.scale * share.value + ref.offset) * panels.asset.most_delivered
        return replace(share, value=power)

    def _last_of(self, record: object) -> LastSample | None:
        if not isinstance(record, Measurements):
            return None
        if (n := int(np.searchsorted(record.starts, self._now, "right")) - 1) < 0:
            return None
        start, end = int(record.starts[n]), int(record.ends[n])
        return LastSample(float(record.values[n]), self._now - end, lasting=end - start)

    def _answer(self) -> dict[str, Any]:
        """Of the last dispatch, unless its step is long over."""
        done = self._done
        is_current = done and self._now <= _end_of(done.answer) + _STALE_SECONDS
        return done.answer if done and is_current else {}

    def _expected_state(self, label: str, name: str) -> float | None:
        """On the line from the state that dispatch began with to the one at the step's end."""
        if self._done is None or not (answer := self._answer()):
            return None
        decision = self._done.decision
        if (start := decision.state.readings.get(label, {}).get(name)) is None:
            return None
        ends = (
            replay.states[name][0, 0, list(fleet.labels).index(label)]
            for fleet, replay in decision.outcome.replays
            if label in fleet.labels and name in replay.states
        )
        course = [start, next(ends, start)]
        return float(np.interp(self._now, [self._done.time, _end_of(answer)], course))


def _end_of(answer: dict[str, Any]) -> float:
    return dt.datetime.fromisoformat(answer["time"]).timestamp() + 60 * answer["minutes"]
