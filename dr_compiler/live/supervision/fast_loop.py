"""Between two dispatches, batteries make up for what the rest of the site draws beyond its plan.

Without that, each step's error would raise the month's peak, and the next plan would use it.
"""

import datetime as dt
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dr_compiler.live.supervision.observation import Mean
from dr_compiler.live.supervision.plausibility import Range
from dr_compiler.live.supervision.points import hours
from dr_compiler.live.supervision.step_test import LAGS

_FILTER = 0.2
"""The weight of a new sample of the load, unless it stands out from the noise."""
_TREND = 4
"""It counts double once so many in a row lie on one side."""
_STANDS_OUT, _NOISE_POLLS = 1.5, 30
"""A sample stands out at this many times the second largest change in so many polls."""
_DEAD_BAND = 0.15
"""As a share of the change that a quarter of all polls pass."""
_RATE = 1 / 3
"""The share of their rating by which batteries leave the plan in a poll, or else in a minute."""
_CYCLE_POLLS = 15
"""A load that swings is averaged over so many, before a battery charges in its troughs."""
_LEAST_POLLS = 3
"""What was overdrawn is made up for over so many, however little is left of the step."""


class Step(NamedTuple):
    """What one dispatch asks of the import, in kW."""

    start: dt.datetime
    end: dt.datetime
    ceiling: float
    """On its mean."""
    band: Range
    """On its present value. Where the sides cross, the high one holds."""


class MeterSample(NamedTuple):
    imported: Mean
    batteries: float
    """Their part of it, with what the linked chargers were told to draw."""
    least_hours: float
    """What a total needs to count finely enough. If that is too long, the loop does nothing."""


class FastLoop:
    def __init__(self, poll: dt.timedelta) -> None:
        self._poll = hours(poll)
        self._seen: list[Mean] = []
        self._gathered: list[MeterSample] = []
        self._changes = deque[float](maxlen=_NOISE_POLLS)
        self._given = deque[float](maxlen=LAGS)
        self._sides = deque[bool](maxlen=_TREND)
        self._loads = deque[float](maxlen=_CYCLE_POLLS)
        self._filtered = self._load = 0.0
        self._until: dt.datetime | None = None
        """The end of the last sample that it acts on."""

    def add(self, sample: MeterSample, step: Step, *, hold: bool) -> None:
        """On `hold` its output stays as it is, so that it cannot wind up against a fault."""
        self._seen = [mean for mean in (*self._seen, sample.imported) if mean.end > step.start]
        self._gathered.append(sample)
        imported, start = sample.imported, self._gathered[0].imported.start
        spans = [hours(each.imported.end - each.imported.start) for each in self._gathered]
        if sample.least_hours > hours(step.end - step.start) / 3:
            self._gathered, self._until = [], None
        elif sum(spans) >= sample.least_hours:
            kw = [(each.imported.value, each.batteries) for each in self._gathered]
            mean, batteries = map(float, np.average(kw, axis=0, weights=spans))
            self._gathered = []
            self._take(replace(imported, start=start, value=mean), batteries, step.start, hold=hold)

    def band(self, step: Step) -> Range:
        """What the batteries may draw from now on."""
        if self._until is None:
            return Range()
        band = step.band if self._until > step.start else Range()
        ceiling = step.ceiling - self._made_up(step, self._until) - self._dead_band
        most = min(ceiling, band.high) - self._load
        usual = min(fmean(self._loads), self._load + self._noise / 2)
        return Range(band.low - self._load, min(most, max(ceiling - usual, 0)))

    def rate_limited(self, band: Range, planned: float, last: float, rating: float) -> Range:
        """Whatever lies between the plan and the last command is allowed at once."""
        most = rating * _RATE * max(60 * self._poll, 1)
        low, high = min(planned, last) - most, max(planned, last) + most
        return Range(min(band.low, high), max(band.high, low))

    @property
    def _dead_band(self) -> float:
        changes = sorted(self._changes)
        return _DEAD_BAND * changes[math.ceil(0.75 * len(changes)) - 1] if len(changes) > 3 else 0.0

    @property
    def _noise(self) -> float:
        return sorted([0.0, 0.0, *self._changes])[-2]

    def _take(self, imported: Mean, batteries: float, start: dt.datetime, *, hold: bool) -> None:
        self._given.append(batteries)
        load, before = imported.value - batteries, self._loads[-1] if self._loads else None
        # While the meter may not yet show a command, that must not pass for more load.
        possible = Range(imported.value - max(self._given), imported.value - min(self._given))
        load = load if before is None else possible.clip(before)
        if self._until is None or not hold:
            self._follow(load, at_once=self._until is None)
            self._until = imported.end
        # What changes with the step was commanded, and is no noise.
        if before is not None and imported.start > start:
            self._changes.append(abs(load - before))
        self._loads.append(load)

    def _follow(self, load: float, *, at_once: bool) -> None:
        stands_out = abs(load - self._filtered) > _STANDS_OUT * self._noise
        self._sides.append(load > self._filtered)
        is_trend = len(self._sides) == _TREND and len(set(self._sides)) == 1
        weight = 1 if at_once or stands_out else _FILTER * (1 + is_trend)
        self._filtered += weight * (load - self._filtered)
        self._load = Range(self._filtered - self._dead_band, self._filtered + self._dead_band).clip(
            self._load
        )

    def _made_up(self, step: Step, until: dt.datetime) -> float:
        """The kW below the ceiling that bring the step's mean back to it."""
        overdrawn = sum(
            (mean.value - step.ceiling) * hours(mean.end - max(mean.start, step.start))
            for mean in self._seen
            if step.start < mean.end <= until
        )
        left = hours(step.end - until)
        least = min(_LEAST_POLLS * self._poll, hours(step.end - step.start) / 5)
        return max(overdrawn, 0) / max(left, least, self._poll) if left > 0 else 0.0


def within_band(
    planned: Mapping[str, float], ranges: Mapping[str, Range], band: Range
) -> dict[str, float]:
    """Each battery's net power. All stop charging before any discharges more, and the reverse."""
    given = {label: -kw for label, kw in planned.items()}
    given = _at_most(given, {label: -x.high for label, x in ranges.items()}, -min(band))
    drawn = {label: -kw for label, kw in given.items()}
    return _at_most(drawn, {label: x.low for label, x in ranges.items()}, band.high)


def _at_most(
    planned: Mapping[str, float], lowest: Mapping[str, float], most: float
) -> dict[str, float]:
    power = dict(planned)
    for floors in (dict.fromkeys(lowest, 0.0), lowest):
        spare = {label: max(kw - floors[label], 0) for label, kw in power.items()}
        if (excess := sum(power.values()) - most) > 0 and (total := sum(spare.values())):
            share = min(excess / total, 1)
            power = {label: kw - share * spare[label] for label, kw in power.items()}
    return power
