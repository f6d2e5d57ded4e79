"""Steps batteries up and down by a little, to see by how much the meter follows.

The fast loop's own moves cannot prove a fault: they answer the load, and so go with it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.live.supervision.plausibility import Range

PATTERN = (1, 1, 0, 0, 1, 0, 0, 1, 1, 1, 1, 0, 0)
"""At which polls the step is on. No load that cycles evenly fits its edges or its length."""
LAGS = 3
"""The meter may show a command at the next poll, or up to two later."""
RIGHT, _WRONG = Range(0.8, 1.25), Range(0.35, 2)
"""The meter's kW for each kW commanded is right within the first, and wrong outside the second."""

_RESPONSES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0], [0, 0.5, 0.5]])
"""The shares of a command that a sound plant may show at each of those polls."""
_EARLIEST = 4, 8
"""The polls after which a test can be passed, and failed."""
_ROUNDS = 3
"""How often the pattern is run at most, while a gain that is uncertain is not yet proven."""
_SHARES, _NOISES = Range(0.2, 0.6), 8
"""The step is so many times the noise, but within those shares of the rating."""
_SURE, _LIKELY = 4.5, 1.5
"""In standard errors."""
_NOISE_POLLS, _LONGEST_CYCLE = 30, 12


class Poll(NamedTuple):
    """In kW."""

    imported: float
    commanded: float
    """Of the batteries, since the poll before."""
    resolution: float
    """The meter's."""
    charging: float = 0.0
    """What the chargers were told."""


class Gain(NamedTuple):
    """The meter's kW for each kW commanded."""

    value: float
    error: float
    evidence: float
    """By how many standard errors it fits better than any response of a sound plant."""

    @property
    def is_right(self) -> bool:
        return abs(self.value - 1) + 2 * self.error < 0.55

    @property
    def is_wrong(self) -> bool:
        return not _WRONG.holds(self.value) and self.evidence > _SURE

    @property
    def looks_wrong(self) -> bool:
        return not _WRONG.holds(self.value) and self.evidence > _LIKELY

    def finding(self) -> str:
        if not self.looks_wrong:
            return "the meter did not clearly follow"
        cause = "a scale is wrong, or the battery does not follow its commands"
        if self.value < -0.5:
            cause = "the sign of the meter or of the battery is reversed"
        elif not self.value and not self.error:
            cause = "the meter is stuck, or the battery does not follow its commands"
        moved = round(self.value, 1) + 0.0
        return f"the meter moved by {moved:.1f} kW for each kW commanded: {cause}"


def gain_in(polls: Sequence[Poll], last: int) -> Gain:
    """By least squares on the changes in the `last` so many, for the response that fits best.

    Those before give the noise too, since a few polls may be quiet by chance.
    """
    imported, commanded, counts, charging = np.array(polls[-_NOISE_POLLS - last - 1 :]).T
    last = min(last, len(imported) - 1)
    if np.ptp(imported[-last - 1 :]) == 0 and np.ptp(commanded[-last - 1 :]) > 1.8 * counts[-1]:
        return Gain(0.0, 0.0, math.inf)
    cycle = _cycle_of(imported, commanded)
    changes, *told = (x[cycle:] - x[:-cycle] for x in (imported, commanded, charging))
    last = min(last, len(changes))
    due, of_chargers = map(_responses_to, told)
    # A battery is told to offset the chargers, and the meter then rightly stands still.
    x, y = (_apart_from(of_chargers[:, -last:], each[..., -last:]) for each in (due, changes))
    spreads = np.maximum(np.linalg.norm(x, axis=1), 1e-9)
    gains = (x * y).sum(axis=1) / spreads**2
    free, sound = (((y - g[:, None] * x) ** 2).sum(axis=1) for g in (gains, gains.clip(*RIGHT)))
    best = int(free.argmin())
    before = noise_of((changes - gains[best] * due[best])[:-last])
    floor, during = max(counts[-1] / math.sqrt(3), 1e-9), math.sqrt(free[best] / max(last - 1, 1))
    noise = max(during, math.sqrt(2) * before, floor)
    # No load cancels a whole pattern by chance, and a meter that fails may lose its noise too.
    least = min(noise, max(2 * during, floor)) if last >= len(PATTERN) else noise
    evidence = math.sqrt(max(sound.min() - free[best], 0)) / least
    return Gain(float(gains[best]), float(noise / spreads[best]), float(evidence))


def _responses_to(steps: Array) -> Array:
    return np.array([np.convolve(steps, shares)[: len(steps)] for shares in _RESPONSES])


def _apart_from(causes: Array, values: Array) -> Array:
    """For each row of `causes`, what no multiple of it explains."""
    sizes = np.maximum(np.linalg.norm(causes, axis=1, keepdims=True), 1e-9)
    unexplained: Array = values - causes * (causes * values).sum(axis=1, keepdims=True) / sizes**2
    return unexplained


def _cycle_of(imported: Array, commanded: Array) -> int:
    """The polls over which changes are taken. A load that repeats after so many drops out."""
    loads = imported - np.array([[1], [0], [-1]]) * commanded
    cycles = [n for n in range(1, _LONGEST_CYCLE + 1) if n == 1 or 3 * n + 4 <= len(imported)]
    spreads = [np.abs(loads[:, n:] - loads[:, :-n]).mean(axis=1).min() for n in cycles]
    return next((n for n, x in zip(cycles, spreads, strict=True) if x < spreads[0] / 2), 1)


def noise_of(changes: Array) -> float:
    """The standard deviation of a signal that has these, leaving out a rare step of its level."""
    kept = np.sort(np.abs(changes))[: len(changes) - math.ceil(len(changes) / 15)]
    return math.sqrt(np.mean(kept**2) / 2) if len(kept) else 0.0


def step_size(rating: float, noise: float = 0.0, count: float = 0.0) -> float:
    """It is at least two of the meter's counts, if that is small enough."""
    return Range(*(rating * share for share in _SHARES)).clip(max(_NOISES * noise, 2.05 * count))


@dataclass
class StepTest:
    ranges: Mapping[str, Range]
    """The batteries under test, and the power that each can surely follow."""
    step: float
    """In kW, for all of them together."""
    around_zero: bool = False
    """So it is for batteries that may be doing harm."""
    is_retry: bool = False
    may_charge: bool = True
    polls: int = 0

    def power(self, base: float, possible: Range) -> float:
        """Of all together, where they would else be told `base`."""
        base = base if self.may_charge else min(base, 0)
        if self.around_zero:
            ends = Range(possible.low - min(self.step, 0), possible.high - max(self.step, 0))
            base = ends.clip(-self.step / 2)
        return base + self.step * PATTERN[self.polls % len(PATTERN)]

    def gain(self, polls: Sequence[Poll]) -> Gain | None:
        """Call it at each poll. None while the test goes on."""
        self.polls += 1
        gain, (rounds, within) = gain_in(polls, self.polls), divmod(self.polls, len(PATTERN))
        may_pass, may_fail = (self.polls >= earliest for earliest in _EARLIEST)
        self.around_zero |= may_fail and gain.looks_wrong and gain.value < -0.5
        is_over = not within and (rounds >= _ROUNDS or not (gain.looks_wrong or self.is_retry))
        is_enough = rounds > 0 or gain.evidence > 2 * _SURE
        is_clear = (may_pass and gain.is_right) or (may_fail and gain.is_wrong and is_enough)
        return gain if is_clear or is_over else None
