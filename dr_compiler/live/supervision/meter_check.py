"""Holds the meter against what the batteries are told, and says when to test that."""

import datetime as dt
from collections import deque

import numpy as np

from dr_compiler.live.supervision.meter_symptoms import LASTS, Situation, Streak, Symptoms
from dr_compiler.live.supervision.observation import Distrust
from dr_compiler.live.supervision.step_test import LAGS, Gain, Poll, gain_in, noise_of, step_size

_MEMORY = 120
_COARSE = 0.3
"""A meter whose count is over this share of the batteries' rating cannot show a step."""
_LONGEST = dt.timedelta(days=1)
"""So far back at most are the readings of a faulty meter suspect."""
_REST, _ROUTINE = 30, 240
"""The polls after a test before a hint at a fault, or a mere command, leads to another."""


class MeterCheck:
    def __init__(self, *, is_total: bool) -> None:
        self._is_total, self.symptoms = is_total, Symptoms(is_total=is_total)
        self.distrust: Distrust | None = None
        """By its symptoms alone."""
        self.polls: list[Poll] = []
        self._seen, self._shifts = deque[Situation](maxlen=_MEMORY), deque[float](maxlen=_MEMORY)
        self._missed, self._untested = Streak(), _ROUTINE
        self._trusted_until: dt.datetime | None = None
        """When it was last seen to follow a command."""
        self._shifted_at: dt.datetime | None = None
        """When, since then, the load seemed to change more abruptly than it is known to."""
        self._is_shift_tested = self._sees_nudges = True

    @property
    def latest(self) -> Situation:
        return self._seen[-1]

    @property
    def suspect_since(self) -> dt.datetime:
        """From when on its readings are false, if it is at fault."""
        since = self._shifted_at or self._trusted_until or self.latest.time
        if polls := self.symptoms.polls:
            began = self._seen[max(len(self._seen) - polls - 1, 0)].time
            is_shift_near = self._shifted_at and began - since < dt.timedelta(hours=1)
            since = min(since, began) if is_shift_near else began
        return max(since, self.latest.time - _LONGEST)

    @property
    def unseen_export(self) -> float:
        """The kW that batteries export by dispatch's forecast, while a total stands still."""
        poll, expected = self.latest.poll, self.latest.expected_load
        if not self._is_total or poll.imported or expected is None or self.symptoms.is_suspect:
            return 0.0
        return max(-poll.commanded - max(expected, 0), 0)

    def add(self, now: Situation) -> None:
        self._seen.append(now)
        self.polls = [each.poll for each in self._seen]
        self._trusted_until, self._untested = self._trusted_until or now.time, self._untested + 1
        was_nudged = self.wants_nudge
        self.symptoms.add(now)
        self._sees_nudges |= was_nudged and not self.symptoms.steady_for
        self._missed.count(now.misses_target)
        self._note_shift()
        why = self.symptoms.fault
        self.distrust = None if why is None else self.distrust or Distrust(self.suspect_since, why)

    def step_for(self, rating: float) -> float:
        return step_size(rating, _noise_in(self.polls), self.latest.poll.resolution)

    def wants_test(self) -> bool:
        gains, now = self._gains(), self.latest
        if any(gain.is_right for gain in gains):
            self.begin_test()
            self.passed(is_proven=True)
            return False
        if now.poll.resolution > _COARSE * now.rating:
            return False
        is_at_rest = self._is_total and not now.poll.imported
        return self.symptoms.is_suspect or (not is_at_rest and self._is_uncertain(gains))

    @property
    def wants_nudge(self) -> bool:
        """A meter that is steady, and not stuck, shows the least change of a command."""
        return 0 < self.symptoms.steady_for <= LAGS

    def begin_test(self) -> None:
        self._is_shift_tested = True

    def passed(self, *, is_proven: bool) -> None:
        """After a test that found nothing wrong. It says nothing of a shift since it began."""
        self._untested = 0
        self._missed.excuse()
        if is_proven and self._is_shift_tested:
            self._shifted_at, self._trusted_until = None, self.latest.time
            self.symptoms.excuse()

    def is_at_fault(self, gain: Gain) -> bool:
        """Or else the batteries are. The one is blamed whose fault leaves the likelier load."""
        earlier = [each.poll for each in self._seen if each.time <= self.suspect_since]
        has_gone_quiet = len(earlier) > LASTS and _noise_in(earlier) > 3 * _noise_in(self.polls)
        if gain.value > 2 or has_gone_quiet or self.symptoms.accuses_the_meter:
            return True
        if (expected := self.latest.expected_load) is None or abs(gain.value) < 0.05:
            return False
        imported, commanded, *_ = np.mean(self.polls[-2 * LASTS :], axis=0)
        by_meter = imported / gain.value - commanded
        return bool(abs(by_meter - expected) < abs(imported - gain.value * commanded - expected))

    def _is_uncertain(self, gains: list[Gain]) -> bool:
        if self.symptoms.steady_for > LAGS and (self._untested >= 2 * _REST or self._sees_nudges):
            self._sees_nudges = False
            return True
        commanded = [bool(poll.commanded) for poll in self.polls[-2 * LASTS :]]
        if not self._is_shift_tested and (any(commanded) or self.symptoms.is_low):
            return True
        if self._missed.lasts() or self.symptoms.is_low or any(gain.is_wrong for gain in gains):
            return self._untested >= _REST
        is_steady = self.step_for(self.latest.rating) <= 0.3 * self.latest.rating
        return is_steady and sum(commanded[-LASTS:]) == LASTS and self._untested >= _ROUTINE

    def _gains(self) -> list[Gain]:
        """By the commands' own moves. They can show that all is well, but only hint at a fault."""
        least = step_size(self.latest.rating) / 2
        return [
            gain_in(self.polls, last)
            for last in (LASTS, 2 * LASTS)
            if len(self.polls) > last
            and np.ptp([poll.commanded for poll in self.polls[-last - 1 :]]) >= least > 0
        ]

    def _note_shift(self) -> None:
        if len(self._seen) <= LASTS:
            return
        now, loads = self.latest, [each.load for each in list(self._seen)[-2 * LASTS :]]
        before, after = loads[:-LASTS], loads[-LASTS:]
        shift = max(min(after) - max(before), min(before) - max(after), 0)
        usual = max(1.5 * max(self._shifts, default=0), 2 * _noise_in(self.polls[:-LASTS]))
        if shift > max(usual, step_size(now.rating, 0, now.poll.resolution) / 2):
            self._shifted_at = self._shifted_at or self._seen[-LASTS - 1].time
            self._is_shift_tested = False
        self._shifts.append(shift)


def _noise_in(polls: list[Poll]) -> float:
    """Of the rest of the site, whether or not the batteries follow their commands."""
    imported, commanded, *_ = np.array(polls[-3 * LASTS :]).T
    return min(noise_of(np.diff(x)) for x in (imported - commanded, imported))
