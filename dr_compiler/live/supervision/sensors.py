"""What has been read of each point: its latest value, and its mean since that was last taken."""

import datetime as dt
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from dr_compiler.control.state_file import PLAUSIBLE
from dr_compiler.live.supervision.fast_loop import hours
from dr_compiler.live.supervision.observation import Mean, Observation
from dr_compiler.live.supervision.points import LinkedPoint
from dr_compiler.spec import Spec
from dr_compiler.spec.links.bacnet import Bacnet, Point, each_of


class _Sample(NamedTuple):
    time: dt.datetime
    value: float


@dataclass(eq=False)
class Sensor:
    point: LinkedPoint
    stale: dt.timedelta
    longest_gap: dt.timedelta
    """Between two samples of one mean."""
    latest: _Sample | None = None
    _since: dt.datetime | None = None
    """The start of the mean that is being gathered."""
    _amount: float = 0.0

    def add(self, time: dt.datetime, number: float) -> bool:
        """False if it is impossible. A sample stands for the time since the one before."""
        value, dimension = round(self.point.from_device(number), 9), self.point.unit.dimension
        low, high = PLAUSIBLE.get(dimension, (value, value))
        if not low <= value <= high:
            return False
        before, self.latest = self.latest, _Sample(time, value)
        is_total = dimension.per_hour is not dimension
        if (
            before is None
            or self._since is None
            or not dt.timedelta() <= time - before.time <= self.longest_gap
            or (is_total and value < before.value)
        ):
            self._since, self._amount = time, 0.0
        else:
            self._amount += value - before.value if is_total else value * hours(time - before.time)
        return True

    def miss(self, time: dt.datetime) -> None:
        """No mean spans a time in which the reading was stale."""
        if not self.is_fresh(time):
            self._since = None

    def is_fresh(self, now: dt.datetime) -> bool:
        return self.latest is not None and abs(now - self.latest.time) <= self.stale

    def take_mean(self, shortest: dt.timedelta) -> Mean | None:
        """One that is no longer than `shortest` stays, and becomes a part of the next."""
        if self._since is None or self.latest is None or self.latest.time - self._since <= shortest:
            return None
        start, end, amount = self._since, self.latest.time, self._amount
        self._since, self._amount = end, 0.0
        unit = self.point.unit.dimension.per_hour.unit
        return Mean(start, end, amount / hours(end - start), unit)


class Sensors:
    """All that a spec reads. Times must be in UTC, so that a change of the clocks is none."""

    def __init__(self, spec: Spec, bacnet: Bacnet) -> None:
        stale = dt.timedelta(hours=bacnet.stale)
        longest_gap = stale + dt.timedelta(hours=spec.horizon.step)
        # Over a moment, one count of a total would pass for a peak.
        self._shortest = dt.timedelta(hours=min(bacnet.poll, spec.horizon.step) / 2)

        def sensor(subject: str, point: Point) -> Sensor:
            return Sensor(LinkedPoint.of(subject, point, spec), stale, longest_gap)

        self._assets = {
            label: {
                key: [sensor(f"{label}: {key}", point) for point in each_of(points)]
                for key, points in link.read.items()
            }
            for label, link in bacnet.assets.items()
        }
        self._series = {name: sensor(f"series {name}", x) for name, x in bacnet.series.items()}
        # One gives its mean at each dispatch, and the other at each poll.
        self._meter = [sensor("meter", bacnet.meter) for _ in range(2)] if bacnet.meter else []
        of_assets = (each for label in self._assets for each in self._of(label))
        self.by_point: dict[LinkedPoint, list[Sensor]] = {}
        for each in (*of_assets, *self._series.values(), *self._meter):
            self.by_point.setdefault(each.point, []).append(each)

    def latest_import(self) -> Mean | None:
        """The meter's mean since this was last asked."""
        return self._meter[1].take_mean(dt.timedelta()) if self._meter else None

    def readings(self, now: dt.datetime) -> dict[str, dict[str, float]]:
        """The latest values of each asset that has no stale one."""
        return {
            label: {
                key: fmean(x.latest.value for x in zones if x.latest) for key, zones in own.items()
            }
            for label, own in self._assets.items()
            if not self.stale_for(label, now)
        }

    def stale_for(self, label: str | None, now: dt.datetime) -> list[Sensor]:
        """Those that keep drc from commanding this asset, or the site as a whole."""
        return [sensor for sensor in (*self._of(label), *self._meter) if not sensor.is_fresh(now)]

    def observe(self, now: dt.datetime) -> Observation:
        assets = {label: self._state(label, now) for label in self._assets}
        means = {name: sensor.take_mean(self._shortest) for name, sensor in self._series.items()}
        return Observation(
            {"assets": {label: state for label, state in assets.items() if state}},
            {name: mean for name, mean in means.items() if mean},
            self._meter[0].take_mean(self._shortest) if self._meter else None,
        )

    def _of(self, label: str | None) -> list[Sensor]:
        readings = {} if label is None else self._assets[label]
        return [sensor for zones in readings.values() for sensor in zones]

    def _state(self, label: str, now: dt.datetime) -> dict[str, str]:
        """One asset's part of dispatch's state."""
        state, times = {}, []
        for key, zones in self._assets[label].items():
            samples = [zone.latest for zone in zones if zone.latest and zone.is_fresh(now)]
            if key == "power":
                value = (mean := zones[0].take_mean(self._shortest)) and mean.value
            else:
                value = fmean(sample.value for sample in samples) if samples else None
            if value is not None and len(samples) == len(zones):
                dimension = zones[0].point.unit.dimension
                unit = (dimension.per_hour if key == "power" else dimension).unit
                state[key] = f"{value:.6f} {unit}".strip()
                times += [sample.time for sample in samples]
        return state | {"time": min(times).isoformat(timespec="seconds")} if state else {}
