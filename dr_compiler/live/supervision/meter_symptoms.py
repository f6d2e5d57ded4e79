"""The ways in which the meter's readings look false by themselves, with no test."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import NamedTuple

from dr_compiler.live.supervision.sensors import STUCK_POLLS
from dr_compiler.live.supervision.step_test import Poll
from dr_compiler.live.supervision.validation import Trail
from dr_compiler.phrases import figure

LASTS = 4
"""The polls for which a symptom must last."""

_REPEATS = 6
_FACTOR = 5
"""A load that is so many times its forecast, or so small a part of it, is not believed."""
_COUNTS = 3
"""A total that lacks so many counts has stopped."""


class Situation(NamedTuple):
    """At one poll, in kW."""

    time: dt.datetime
    poll: Poll
    rating: float
    """Of the batteries that follow drc."""
    expected_load: float | None
    """What dispatch expects the rest of the site to draw."""
    generation: float
    """The most that the rest of the site can deliver."""
    misses_target: bool
    """Whether the import is beyond what the fast loop aims at."""

    @property
    def load(self) -> float:
        return self.poll.imported - self.poll.commanded


@dataclass
class Streak:
    polls: int = 0
    is_excused: bool = False
    """A step test has found nothing wrong, which holds for as long as the streak does."""
    _breaks: int = 0

    def count(self, holds: bool, *, bridging: int = 0) -> None:
        """It goes on across so many polls in a row at which it does not hold."""
        self._breaks = 0 if holds else self._breaks + 1
        goes_on = holds or (self.polls >= LASTS and self._breaks <= bridging)
        self.polls, self.is_excused = (self.polls + 1) * goes_on, self.is_excused and goes_on

    def lasts(self, polls: int = LASTS) -> bool:
        return self.polls >= polls and not self.is_excused

    def excuse(self) -> None:
        self.is_excused = self.polls >= LASTS


class Symptoms:
    def __init__(self, *, is_total: bool) -> None:
        self._is_total, self._trail, self._kw = is_total, Trail(), 0.0
        self._zeros, self._lacking = 0, 0.0
        self._stuck, self._export, self._high, self._low = (Streak() for _ in range(4))

    @property
    def is_suspect(self) -> bool:
        return self._stuck.lasts(1) or self._export.lasts() or self._high.lasts()

    @property
    def is_low(self) -> bool:
        """A site may really be closed, so this only calls for a test."""
        return self._low.lasts()

    @property
    def steady_for(self) -> int:
        """The polls by which one exact value has lasted longer than any real import should."""
        return 0 if self._is_total else max(self._trail.repeats - _REPEATS + 1, 0)

    @property
    def accuses_the_meter(self) -> bool:
        return self._trail.repeats >= _REPEATS or self._high.lasts() or self._low.lasts()

    @property
    def polls(self) -> int:
        """For how many it has been stuck or too high."""
        return self._trail.repeats + 1 if self._stuck.polls else self._high.polls

    @property
    def fault(self) -> str | None:
        """What has lasted too long to be true."""
        if self._stuck.lasts(STUCK_POLLS - _REPEATS + 1):
            return f"The meter is stuck at {figure(self._kw)} kW."
        if self._high.lasts(STUCK_POLLS):
            return f"The meter shows over {_FACTOR} times the load that the spec expects."
        return None

    @property
    def problems(self) -> list[str]:
        text = "The meter shows an export that nothing on the site can give. Check its sign."
        return [text] * self._export.lasts(STUCK_POLLS)

    def add(self, now: Situation) -> None:
        before, self._kw, expected = self._kw, now.poll.imported, now.expected_load
        self._trail.add(self._kw, now.poll.resolution * self._is_total)
        is_stuck = self._stays_at_zero(now) or self._trail.stuck_for >= _REPEATS
        self._stuck.count(is_stuck or bool(self._stuck.polls and self._kw == before))
        slack = 0.1 * now.rating + now.poll.resolution
        # A load that dispatch expects to be negative has panels behind its own meter.
        least = -1.2 * now.generation - slack
        self._export.count(self._kw < 0 and now.load < least <= (expected or 0), bridging=LASTS)
        most = (
            _FACTOR * expected + now.generation + now.rating
            if expected and expected > 0
            else math.inf
        )
        self._high.count(now.load > most + slack, bridging=STUCK_POLLS)
        due = (expected or 0) + now.poll.commanded
        self._low.count(expected is not None and 0 < self._kw < due / _FACTOR - now.poll.resolution)

    def excuse(self) -> None:
        for streak in (self._stuck, self._export, self._high, self._low):
            streak.excuse()

    def _stays_at_zero(self, now: Situation) -> bool:
        """Panels may rightly keep a register of imports at rest."""
        least = (now.expected_load or 0) + now.poll.commanded - now.generation * self._is_total
        is_zero = not now.poll.imported and now.expected_load is not None
        self._zeros, self._lacking = (
            (self._zeros + 1, self._lacking + least) if is_zero else (0, 0.0)
        )
        return self._zeros > _REPEATS and self._lacking > _COUNTS * now.poll.resolution + 1e-6
