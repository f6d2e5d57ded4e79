"""Decides which of a point's samples count: those in range, and a jump only once it has lasted."""

import datetime as dt
import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from dr_compiler.live.supervision.plausibility import Range
from dr_compiler.live.supervision.points import FieldPoint, hours

_LASTING = 3
"""The samples in a row that make a jump true."""
_NO_VALUE = {2**15 - 1, -(2**15), 2**16 - 1, 2**31 - 1, -(2**31), 2**32 - 1}
"""The ends of a register, which gateways show when they have no value."""
_DIGITS = 1000
"""The finest step that counts as a resolution is one in so many of the device's unit."""
_LIVELY = 20, 8, 6
"""Among so many samples, a noisy signal has so many values, and reverses so often."""
_SPIKE = 5
"""A power that is so many times all recent ones is a jump."""


class Sample(NamedTuple):
    time: dt.datetime
    value: float


class SampleVerdict(NamedTuple):
    """It may be on earlier samples too, or on none while a jump waits to be confirmed."""

    accepted: Sequence[Sample] = ()
    rejected: Sequence[Sample] = ()
    jumped: bool = False
    """Whether the first that is accepted does not continue the one before."""


class Validator:
    """For a value that may change at any speed."""

    def __init__(self, point: FieldPoint, bounds: Range) -> None:
        self._point, self._bounds = point, bounds
        self.latest: Sample | None = None
        self.waiting: list[Sample] = []
        self._steps = 0

    @property
    def resolution(self) -> float:
        """The step in which its values come. But for a total's, it is at most one of its unit."""
        steps = self._steps
        if self.latest and not (steps and self._point.is_total):
            number = self._point.for_device(self.latest.value)
            steps = math.gcd(steps or round(number * _DIGITS), _DIGITS)
        return self._point.size * steps / _DIGITS

    def add(self, time: dt.datetime, number: float) -> SampleVerdict:
        sample = Sample(time, round(self._point.from_device(number), 9))
        if not self._is_possible(sample, number):
            return SampleVerdict(rejected=[sample])
        if self.latest is None or self._follows(self.latest, sample):
            spike, self.waiting = self.waiting, []
            return SampleVerdict(self._accept([sample]), spike)
        lasts = bool(self.waiting) and self._follows(self.waiting[-1], sample)
        run, spike = (self.waiting, []) if lasts else ([], self.waiting)
        run = [*(each for each in run if each.time != time), sample]
        if self._is_confirmed(run):
            self.latest, self.waiting = None, []
            return SampleVerdict(self._accept(run), jumped=True)
        self.waiting = run[-_LASTING:]
        return SampleVerdict(rejected=[*spike, *run[:-_LASTING]])

    def _is_possible(self, sample: Sample, number: float) -> bool:
        is_near = self.latest and math.isclose(self.latest.value, sample.value, rel_tol=0.2)
        return self._bounds.holds(sample.value) and (number not in _NO_VALUE or bool(is_near))

    def _follows(self, before: Sample, sample: Sample) -> bool:
        return True

    def _is_confirmed(self, run: Sequence[Sample]) -> bool:
        return len(run) >= _LASTING

    def _accept(self, samples: list[Sample]) -> list[Sample]:
        for sample in samples:
            if self.latest is not None:
                steps = (sample.value - self.latest.value) / self._point.size * _DIGITS
                self._steps = math.gcd(self._steps, round(steps))
            self.latest = sample
        return samples


class StateValidator(Validator):
    """For a value that changes by at most `slack` and `speed` an hour."""

    def __init__(self, point: FieldPoint, bounds: Range, slack: float, speed: float) -> None:
        super().__init__(point, bounds)
        self._slack, self._speed = slack, speed

    def _follows(self, before: Sample, sample: Sample) -> bool:
        most = self._slack + self._speed * abs(hours(sample.time - before.time))
        return abs(sample.value - before.value) <= most


class PowerValidator(Validator):
    """For the meter in kW, on which `slack` kW can be switched by command."""

    def __init__(self, point: FieldPoint, bounds: Range, slack: float) -> None:
        super().__init__(point, bounds)
        self._slack, self._sizes = slack, deque[float](maxlen=60)

    def add(self, time: dt.datetime, number: float) -> SampleVerdict:
        verdict = super().add(time, number)
        self._sizes.extend(abs(sample.value) for sample in verdict.accepted)
        return verdict

    def _follows(self, before: Sample, sample: Sample) -> bool:
        usual = max([abs(before.value), *self._sizes])
        return len(self._sizes) < _LASTING or abs(sample.value) <= _SPIKE * usual + self._slack


class TotalValidator(Validator):
    """For a running total, whose rate lies within `bounds`. After a reset it starts anew.

    One that `must_count` is believed after a jump only once it has risen from there.
    """

    def __init__(self, point: FieldPoint, bounds: Range, *, must_count: bool) -> None:
        super().__init__(point, bounds)
        self._must_count = must_count

    def _is_possible(self, sample: Sample, number: float) -> bool:
        return True

    def _follows(self, before: Sample, sample: Sample) -> bool:
        span = max(hours(sample.time - before.time), 0)
        low, high = (x and x * span + math.copysign(2 * self.resolution, x) for x in self._bounds)
        return low <= round(sample.value - before.value, 9) <= high

    def _is_confirmed(self, run: Sequence[Sample]) -> bool:
        return run[-1].value > run[0].value or (len(run) >= _LASTING and not self._must_count)


class Trail:
    """A signal's last values, to tell one that is stuck from one that is merely steady."""

    def __init__(self) -> None:
        self._before = deque[float](maxlen=_LIVELY[0])
        self._jitter, self.repeats = 0.0, 0
        """How often the last value has come again."""

    def add(self, value: float, jitter: float = 0.0) -> None:
        """A steady signal may differ by `jitter`, as the rate of a total does by one count."""
        self._jitter = jitter
        if self._before and abs(value - self._before[-1]) <= 1.01 * jitter:
            self.repeats += 1
        else:
            repeated = [self._before[-1] for _ in range(min(self.repeats, _LIVELY[0]))]
            self._before.extend([*repeated, value])
            self.repeats = 0

    @property
    def stuck_for(self) -> int:
        """Its `repeats`, if it was noisy before them."""
        if not self.repeats:
            return 0
        changes = [later - earlier for earlier, later in pairwise(self._before)]
        reversals = sum(one * other < 0 for one, other in pairwise(changes))
        is_lively = len(set(self._before)) >= _LIVELY[1] and reversals >= _LIVELY[2]
        return self.repeats * (is_lively and median(map(abs, changes)) >= 4 * self._jitter)
