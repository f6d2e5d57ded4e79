"""Holds the meter against what the batteries are told, and says when to test that."""

import datetime as dt
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.live.supervision.observation import Distrust
from dr_compiler.live.supervision.sensors import STUCK_POLLS
from dr_compiler.live.supervision.step_test import Gain, Poll, gain_in, noise_of, step_size
from dr_compiler.live.supervision.validation import Trail
from dr_compiler.phrases import figure

_LASTS = 4
"""The polls for which a symptom must last."""
_REPEATS = 6
_MEMORY = 120
_LONGEST = dt.timedelta(days=1)
"""So far back at most are readings doubted, if nothing shows when the meter failed."""
_REST, _ROUTINE = 30, 240
"""The polls after a confirmation before a hint at a fault, or a mere command, leads to a test."""
_EXCESS = 5
"""A load that is so many times its forecast is not believed."""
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
class _Streak:
    polls: int = 0
    is_excused: bool = False
    """A step test has shown that it is true, for as long as it lasts."""

    def count(self, holds: bool) -> None:
        self.polls, self.is_excused = (self.polls + 1) * holds, self.is_excused and holds

    def lasts(self, polls: int) -> bool:
        return self.polls >= polls and not self.is_excused


class MeterCheck:
    def __init__(self, *, is_total: bool) -> None:
        self._is_total = is_total
        self.stuck: Distrust | None = None
        self.polls: list[Poll] = []
        self._seen, self._shifts = deque[Situation](maxlen=_MEMORY), deque[float](maxlen=_MEMORY)
        self._trail = Trail()
        self._stuck, self._export, self._excess, self._missed = (_Streak() for _ in range(4))
        self._unconfirmed = _ROUTINE
        """The polls since the meter was last seen to follow a command."""
        self._trusted_until: dt.datetime | None = None
        self._shifted_at: dt.datetime | None = None
        """When the rest of the site last seemed to change more abruptly than it is known to."""
        self._is_shift_tested = True

    @property
    def latest(self) -> Situation:
        return self._seen[-1]

    @property
    def is_suspect(self) -> bool:
        """Whether its readings look false by themselves."""
        return self._stuck.lasts(1) or any(x.lasts(_LASTS) for x in (self._export, self._excess))

    @property
    def problems(self) -> list[str]:
        found = {
            "an export that nothing on the site can give. Check its sign.": self._export,
            f"over {_EXCESS} times the load that is expected. Check its scale.": self._excess,
        }
        return [f"The meter shows {text}" for text, x in found.items() if x.lasts(STUCK_POLLS)]

    @property
    def doubted_since(self) -> dt.datetime:
        """From when on its readings are false, if it is at fault."""
        if self._stuck.polls:
            return self._seen[max(len(self._seen) - self._trail.repeats - 2, 0)].time
        return self._shifted_at or max(
            self._trusted_until or self.latest.time, self.latest.time - _LONGEST
        )

    def add(self, now: Situation) -> None:
        self._seen.append(now)
        self.polls = [each.poll for each in self._seen]
        self._trusted_until = self._trusted_until or now.time
        self._trail.add(now.poll.imported)
        self._unconfirmed += 1
        self._stuck.count(self._trail.stuck_for >= _REPEATS or self._stays_at_zero(now))
        self._export.count(self._exports_without_source(now))
        self._excess.count(self._is_excessive(now))
        self._missed.count(now.misses_target)
        if not self._trail.repeats:
            self.stuck = None
        elif self._stuck.lasts(STUCK_POLLS - _REPEATS + 1) and not self.stuck:
            why = f"The meter is stuck at {figure(now.poll.imported)} kW."
            self.stuck = Distrust(self.doubted_since, why)
        self._note_shift()

    def step_for(self, rating: float) -> float:
        return step_size(rating, _noise_in(self.polls), self.latest.poll.rounding)

    def wants_test(self) -> bool:
        gains = self._gains()
        if any(gain.is_right for gain in gains):
            self.confirm()
            return False
        if self._is_total and not self.latest.poll.imported and not self.is_suspect:
            return False
        is_hinted = self._missed.lasts(_LASTS) or any(gain.is_wrong for gain in gains)
        is_commanded = any(poll.commanded for poll in self.polls[-2 * _LASTS :])
        is_calm = self.step_for(self.latest.rating) <= 0.3 * self.latest.rating
        is_steady = len(self.polls) >= _LASTS and all(x.commanded for x in self.polls[-_LASTS:])
        return (
            self.is_suspect
            or (not self._is_shift_tested and (is_commanded or self._missed.lasts(_LASTS)))
            or (is_hinted and self._unconfirmed >= _REST)
            or (is_steady and is_calm and self._unconfirmed >= _ROUTINE)
        )

    def confirm(self) -> None:
        self._shifted_at = None
        self._trusted_until = self.latest.time
        self.rest()

    def rest(self) -> None:
        """After a test that found nothing wrong."""
        self._unconfirmed, self._is_shift_tested = 0, True
        for streak in (self._stuck, self._export, self._excess, self._missed):
            streak.is_excused = streak.polls >= _LASTS

    def is_at_fault(self, gain: Gain) -> bool:
        """Or else the batteries are. The one is blamed whose fault leaves the likelier load."""
        if self._trail.repeats >= _REPEATS or gain.value > 2 or self._excess.lasts(_LASTS):
            return True
        if (expected := self.latest.expected_load) is None or abs(gain.value) < 0.05:
            return False
        imported, commanded, _ = np.mean(self.polls[-2 * _LASTS :], axis=0)
        by_meter, by_batteries = (
            imported / gain.value - commanded,
            imported - gain.value * commanded,
        )
        return bool(abs(by_meter - expected) < abs(by_batteries - expected))

    def _gains(self) -> list[Gain]:
        """By the commands' own moves. They can show that all is well, but only hint at a fault."""
        least = step_size(self.latest.rating) / 2
        return [
            gain_in(self.polls, last)
            for last in (_LASTS, 2 * _LASTS)
            if len(self.polls) > last
            and np.ptp([x.commanded for x in self.polls[-last - 1 :]]) >= least > 0
        ]

    def _stays_at_zero(self, now: Situation) -> bool:
        """Panels may rightly keep a register of imports at rest."""
        if now.poll.imported or now.expected_load is None or self._trail.repeats < _REPEATS:
            return False
        least = now.expected_load - now.generation * self._is_total
        one_count = math.sqrt(6) * now.poll.rounding
        return (least + now.poll.commanded) * self._trail.repeats > _COUNTS * one_count + 1e-6

    def _exports_without_source(self, now: Situation) -> bool:
        """A load that dispatch expects to be negative has panels behind its own meter."""
        least = -1.2 * now.generation - 0.1 * now.rating - 3 * now.poll.rounding
        return now.poll.imported < 0 and now.load < least <= (now.expected_load or 0)

    def _is_excessive(self, now: Situation) -> bool:
        if now.expected_load is None or now.expected_load <= 0:
            return False
        return (
            now.load
            > _EXCESS * now.expected_load + now.generation + now.rating + 3 * now.poll.rounding
        )

    def _note_shift(self) -> None:
        if len(self._seen) <= _LASTS:
            return
        loads = [each.load for each in list(self._seen)[-2 * _LASTS :]]
        before, after = loads[:-_LASTS], loads[-_LASTS:]
        shift = max(min(after) - max(before), min(before) - max(after), 0)
        usual = max(1.5 * max(self._shifts, default=0), 2 * _noise_in(self.polls[:-_LASTS]))
        if shift > max(usual, step_size(self.latest.rating, 0, self.latest.poll.rounding) / 2):
            self._shifted_at = self._shifted_at or self._seen[-_LASTS - 1].time
            self._is_shift_tested = False
        self._shifts.append(shift)


def _noise_in(polls: list[Poll]) -> float:
    """Of the rest of the site, whether or not the batteries follow their commands."""
    imported, commanded, _ = np.array(polls[-3 * _LASTS :]).T
    return min(noise_of(np.diff(x)) for x in (imported - commanded, imported))
