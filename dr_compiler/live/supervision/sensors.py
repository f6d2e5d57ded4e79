"""What has been read of each point: its latest value, and its mean since that was last taken."""

import datetime as dt
from collections import deque
from statistics import fmean
from typing import Literal

from dr_compiler.live.supervision import plausibility
from dr_compiler.live.supervision.observation import Mean, Observation, PointReading, Rejected
from dr_compiler.live.supervision.plausibility import Range
from dr_compiler.live.supervision.points import FieldPoint, hours, points_of
from dr_compiler.live.supervision.validation import (
    PowerValidator,
    Sample,
    StateValidator,
    TotalValidator,
    Trail,
    Validator,
)
from dr_compiler.phrases import figure
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.sections.links.equipment import EquipmentLink

STUCK_POLLS = 15
"""A noisy signal that repeats one value so often is stuck."""

_AIR = 4.0, 20.0
"""Air's temperature changes by at most so many K at once, and so many more an hour."""
_SOC_SLACK = 0.05
_SAID_FOR = 15
"""The polls for which a reading that was rejected stays a problem."""
_ERRATIC = 6
"""After so many, none of its readings counts until that time has passed without one."""
_MOST_REJECTED = 1000

Reader = Literal["dispatch", "poll"]


class Sensor:
    def __init__(self, point: FieldPoint, validator: Validator, step: dt.timedelta) -> None:
        self.point, self._validator, self._longest_gap = point, validator, point.stale + step
        self.latest: Sample | None = None
        self.rejected = deque[Sample](maxlen=_MOST_REJECTED)
        self.polled: Mean | None = None
        """Its mean between the last two polls."""
        self.value: float | None = None
        """The latest, or for a total the latest rate."""
        self.is_offered = True
        """False while its device lacks it, and its asset can do without."""
        self._gathered: dict[Reader, Sample] = {}
        """For each mean that is being gathered, its start and its amount so far."""
        self._trail, self._complaint = Trail(), ""
        self._rejections = self._clean_polls = 0

    @property
    def resolution(self) -> float:
        return self._validator.resolution

    @property
    def dimension(self) -> Dimension:
        dimension = self.point.unit.dimension
        return dimension.per_hour if self.point.is_total else dimension

    @property
    def unconfirmed(self) -> float | None:
        """A jump that may yet turn out true."""
        return next((sample.value for sample in reversed(self._validator.waiting)), None)

    @property
    def problem(self) -> str | None:
        if self._is_stuck:
            shown = self._shown(self.value or 0.0)
            return f"{self.point} is stuck: it varied before, and now stays at {shown}."
        return self._complaint if self._rejections else None

    @property
    def _is_stuck(self) -> bool:
        """Other quantities rest when a machine is off, and the meter has its own check."""
        return self.dimension is Dimension.TEMPERATURE and self._trail.stuck_for >= STUCK_POLLS

    def add(self, time: dt.datetime, number: float) -> None:
        verdict = self._validator.add(time, number)
        for sample in verdict.rejected:
            self.rejected.append(sample)
            self._rejections, self._clean_polls = self._rejections + 1, 0
            self._complaint = self.why_not(sample)
        if verdict.jumped and self.point.is_total:
            self._gathered.clear()
        for sample in verdict.accepted:
            self._gather(sample)

    def why_not(self, sample: Sample) -> str:
        return f"{self.point} showed {self._shown(sample.value)}, which is impossible."

    def end_poll(self) -> None:
        self._clean_polls += 1
        self._rejections *= self._clean_polls <= _SAID_FOR
        self.polled = self.take_mean("poll", dt.timedelta())
        if self.polled is not None:
            self.value = self.polled.value if self.point.is_total else self.value
            self._trail.add(self.value or 0.0)

    def miss(self, time: dt.datetime) -> None:
        """No mean spans a time in which the reading was stale."""
        if not self.is_fresh(time):
            self._gathered.pop("dispatch", None)
        if not self._is_recent(time):
            self._gathered.clear()

    def is_fresh(self, now: dt.datetime) -> bool:
        return self._is_recent(now) and not self._is_stuck and self._rejections < _ERRATIC

    def take_mean(self, reader: Reader, shortest: dt.timedelta) -> Mean | None:
        """One that is no longer than `shortest` stays, and becomes a part of the next."""
        if reader not in self._gathered or self.latest is None:
            return None
        (start, amount), end = self._gathered[reader], self.latest.time
        if end - start <= shortest:
            return None
        self._gathered[reader] = Sample(end, 0.0)
        return Mean(start, end, amount / hours(end - start), self.dimension.unit)

    def _is_recent(self, now: dt.datetime) -> bool:
        return self.latest is not None and abs(now - self.latest.time) <= self.point.stale

    def _gather(self, sample: Sample) -> None:
        """A sample stands for the time since the one before."""
        before, self.latest, is_total = self.latest or sample, sample, self.point.is_total
        self.value = self.value if is_total else sample.value
        if not dt.timedelta() <= (span := sample.time - before.time) <= self._longest_gap:
            self._gathered.clear()
        amount = sample.value - before.value if is_total else sample.value * hours(span)
        begun = {x: Sample(start, sum_ + amount) for x, (start, sum_) in self._gathered.items()}
        self._gathered = {"dispatch": Sample(sample.time, 0.0), "poll": Sample(sample.time, 0.0)}
        self._gathered |= begun

    def _shown(self, value: float) -> str:
        own = self.point.for_device(value) * self.point.spec.scale
        return f"{figure(own)} {self.point.spec.unit}".strip()


class Sensors:
    """All that a spec reads. Times must be in UTC, so that a change of the clocks is none."""

    def __init__(self, spec: Spec, poll: dt.timedelta) -> None:
        step = dt.timedelta(hours=spec.horizon.step)
        # Over a moment, one count of a total would pass for a peak.
        self._shortest, self._poll = min(poll, step) / 2, poll
        assets = {each.label: each.asset for each in spec.declared()}
        self._stateful = [label for label, asset in assets.items() if asset.start()]
        self.all = [
            Sensor(point, _validator(spec, point, assets.get(point.label or "")), step)
            for point in points_of(spec, EquipmentLink.inputs)
        ]
        self.meter = next((x for x in self.all if x.point.use.keys == ("meter",)), None)
        self._series = [x for x in self.all if x.point.use.keys[0] == "series"]
        self._assets: dict[str, dict[str, list[Sensor]]] = {}
        for sensor in self.all:
            if (label := sensor.point.label) is not None:
                own = self._assets.setdefault(label, {})
                own.setdefault(sensor.point.use.name, []).append(sensor)
        self._powers = {x: own["power"][0] for x, own in self._assets.items() if "power" in own}
        self._loads = {
            label: sensor
            for sensor in self._series
            for label, asset in assets.items()
            if getattr(asset.fixed_draw(), "series", None) == sensor.point.use.name
        }

    def of(self, label: str | None) -> dict[str, list[Sensor]]:
        """By a state's key. A temperature may have one for each zone."""
        return self._assets.get(label or "", {})

    def values(self, label: str) -> dict[str, float]:
        """The latest, by a state's key."""
        return {
            key: fmean(known)
            for key, zones in self.of(label).items()
            if (known := [zone.value for zone in zones if zone.value is not None])
        }

    def unconfirmed(self, label: str) -> dict[str, float]:
        found = {key: zones[0].unconfirmed for key, zones in self.of(label).items()}
        return {key: value for key, value in found.items() if value is not None}

    def stale_for(self, label: str | None, now: dt.datetime) -> list[Sensor]:
        """Those that keep drc from commanding this asset, or the site as a whole."""
        own = [sensor for zones in self.of(label).values() for sensor in zones if sensor.is_offered]
        return [sensor for sensor in (*own, self.meter) if sensor and not sensor.is_fresh(now)]

    def stale_states(self, now: dt.datetime) -> list[Sensor]:
        """Those for which a dispatch at this time must make do with an estimate."""
        own = (x for x in self.all if x.point.label in self._stateful and x.is_offered)
        return [x for x in own if x.point.use.name != "power" and not x.is_fresh(now)]

    def unsure(self, now: dt.datetime) -> set[str]:
        """The assets whose measured power is stale, or has lately been impossible."""
        measured = (self._powers | self._loads).items()
        return {label for label, x in measured if x.problem or not x.is_fresh(now)}

    def readings(self, now: dt.datetime, *, trusts_meter: bool) -> list[PointReading]:
        return [
            PointReading(
                x.point.label,
                x.point.use.name,
                x.value,
                x.dimension,
                x.latest.time if x.latest and x.value is not None else None,
                x.is_fresh(now) and x.value is not None and (trusts_meter or x is not self.meter),
            )
            for x in self.all
            if x.is_offered
        ]

    def observe(self, now: dt.datetime) -> Observation:
        powers = {x: own.take_mean("dispatch", self._shortest) for x, own in self._powers.items()}
        assets = {label: self._state(label, now, powers.get(label)) for label in self._stateful}
        means = {x.point.use.name: x.take_mean("dispatch", self._shortest) for x in self._series}
        return Observation(
            {"assets": {label: state for label, state in assets.items() if state}},
            {name: mean for name, mean in means.items() if mean},
            self.meter.take_mean("dispatch", self._shortest) if self.meter else None,
            [each for x in (*self._series, self.meter) if x for each in self._rejected(x)],
            powers={label: mean for label, mean in powers.items() if mean},
        )

    def _rejected(self, sensor: Sensor) -> list[Rejected]:
        """Of a total, the reading is the rate that it would have made."""
        name, unit = None if sensor is self.meter else sensor.point.use.name, sensor.dimension.unit
        span, found = max(self._poll, dt.timedelta(seconds=1)), []
        while sensor.rejected:
            time, value = sample = sensor.rejected.popleft()
            if sensor.point.is_total and sensor.latest:
                value = (value - sensor.latest.value) / hours(span)
            found.append(
                Rejected(name, Mean(time - span, time, value, unit), sensor.why_not(sample))
            )
        return found

    def _state(self, label: str, now: dt.datetime, power: Mean | None) -> dict[str, str]:
        """One asset's part of dispatch's state."""
        state, times = {}, []
        for key, zones in self.of(label).items():
            samples = [zone.latest for zone in zones if zone.latest and zone.is_fresh(now)]
            if key == "power":
                value = power.value if power else None
            else:
                value = fmean(sample.value for sample in samples) if samples else None
            if value is not None and len(samples) == len(zones):
                state[key] = f"{value:.6f} {zones[0].dimension.unit}".strip()
                times += [sample.time for sample in samples]
        return state | {"time": min(times).isoformat(timespec="seconds")} if state else {}


def _validator(spec: Spec, point: FieldPoint, asset: Asset | None) -> Validator:
    if point.use.keys == ("meter",):
        return _meter_validator(spec, point)
    dimension = point.unit.dimension.per_hour if point.is_total else point.unit.dimension
    if asset is None:
        bounds = plausibility.series_bounds(spec, point.use.name)
    else:
        bounds = plausibility.reading_bounds(spec, asset, dimension, point.use.name)
    if point.is_total:
        least = -asset.most_delivered if asset and plausibility.is_two_way(asset) else 0.0
        return TotalValidator(point, Range(least, bounds.high), must_count=False)
    if dimension is Dimension.TEMPERATURE and (asset is None or asset.is_room):
        return StateValidator(point, bounds, *_AIR)
    if dimension is Dimension.FRACTION and asset and asset.soc_rate(0) is not None:
        return StateValidator(point, bounds, _SOC_SLACK, 2 * plausibility.fastest_soc_rate(asset))
    return Validator(point, bounds)


def _meter_validator(spec: Spec, point: FieldPoint) -> Validator:
    most, generation = plausibility.meter_bound(spec), plausibility.generation(spec)
    if point.is_total:
        return TotalValidator(point, Range(-generation, most), must_count=True)
    charging = sum(plausibility.power_range(each.asset).high for each in spec.declared())
    return PowerValidator(point, Range(-most, most), generation + charging + most / 100)
