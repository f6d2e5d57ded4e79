"""Steps batteries up and down by a little, to see by how much the meter follows.

The fast loop's own moves cannot prove a fault: they answer the load, and so go with it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.live.supervision.plausibility import Range

PATTERN = (1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 1, 0)
"""At which polls the step is on. No load that cycles evenly looks like it."""

_EARLIEST = 9
"""A fault is not found before the fourth edge, since a load may share fewer by chance."""
_ROUNDS = 3
"""How often it is run at most, while the gain looks wrong and is not yet proven so."""
LAGS = 3
"""The meter may show a command at the next poll, or up to two later."""
_LEAST, _MOST, _NOISES = 0.2, 0.6, 5
"""The step is so many times the noise, but within those shares of the rating."""
RIGHT, _WRONG = Range(0.8, 1.25), Range(0.35, 2)
"""The meter's kW for each kW commanded is right within the first, and wrong outside the second."""
_SURE = 4.5
"""The standard errors that prove a fault."""
_NOISE_POLLS = 30


class Poll(NamedTuple):
    """In kW."""

    imported: float
    commanded: float
    """Of the batteries, since the poll before."""
    rounding: float
    """The standard deviation that the meter's resolution alone gives."""


class Gain(NamedTuple):
    """The meter's kW for each kW commanded."""

    value: float
    error: float

    @property
    def is_right(self) -> bool:
        return abs(self.value - 1) + 2 * self.error < 0.55

    @property
    def is_wrong(self) -> bool:
        return self._is_off_by(_SURE)

    @property
    def looks_wrong(self) -> bool:
        return self._is_off_by(1)

    @property
    def can_tell(self) -> bool:
        """Whether the noise would have let a right gain show."""
        return self.error < 0.25

    def finding(self) -> str:
        if not self.looks_wrong:
            return "the meter did not clearly follow"
        cause = "a scale is wrong, or the battery does not follow its commands"
        if self.value < -0.5:
            cause = "the sign of the meter or of the battery is reversed"
        elif not self.value and not self.error:
            cause = "the meter is stuck, or the battery does not follow its commands"
        return (
            f"the meter moved by {round(self.value, 1) + 0.0:.1f} kW for each kW commanded: {cause}"
        )

    def _is_off_by(self, errors: float) -> bool:
        distance = abs(self.value - RIGHT.clip(self.value))
        return not _WRONG.holds(self.value) and distance > errors * self.error


def gain_in(polls: Sequence[Poll], last: int) -> Gain:
    """Of the `last` so many, by least squares at the lag that fits best.

    Those before give the noise too, since a few polls may be calm by chance.
    """
    imported, commanded, rounding = np.array(polls[-_NOISE_POLLS - last :]).T
    if np.ptp(imported[-last:]) == 0:
        return Gain(0.0, 0.0 if np.ptp(commanded[-last:]) >= _SURE * rounding[-1] else math.inf)
    fits = [_fit(imported, _lagged(commanded, lag), last) for lag in range(LAGS)]
    value, residual, spread, lagged = min(fits, key=lambda fit: fit[1])
    deviation = max(residual, noise_of(imported - value * lagged), rounding[-1])
    return Gain(value, deviation / spread if spread else math.inf)


def noise_of(values: np.ndarray) -> float:
    """Their standard deviation from poll to poll, but for two steps of level."""
    changes = np.sort(np.abs(np.diff(values[-_NOISE_POLLS:])))[:-2]
    return float(np.sqrt(np.mean(changes**2) / 2)) if len(changes) else 0.0


def _lagged(values: np.ndarray, lag: int) -> np.ndarray:
    return values[np.maximum(np.arange(len(values)) - lag, 0)]


def _fit(
    imported: np.ndarray, commanded: np.ndarray, last: int
) -> tuple[float, float, float, np.ndarray]:
    """The gain, the residual, how far the commands spread, and those commands."""
    time = np.arange(last) - (last - 1) / 2
    # A short stretch cannot tell a drift of the load from the step.
    drift = time / np.linalg.norm(time) * (last > 6)
    x, y = (z - z.mean() - (z @ drift) * drift for z in (commanded[-last:], imported[-last:]))
    spread = float(np.linalg.norm(x))
    if spread < 1e-6:
        return 0.0, math.inf, 0.0, commanded
    value = float(x @ y) / spread**2
    freedom = last - 2 - (last > 6)
    return value, float(np.linalg.norm(y - value * x)) / math.sqrt(freedom), spread, commanded


def step_size(rating: float, noise: float) -> float:
    return Range(_LEAST * rating, _MOST * rating).clip(_NOISES * noise)


@dataclass
class StepTest:
    ranges: Mapping[str, Range]
    """The batteries under test, and the power that each can surely follow."""
    step: float
    """In kW, for all of them together."""
    polls: int = 0
    looks_reversed: bool = False
    """If so, the batteries may be doing harm, and the test goes on around zero."""

    @property
    def offset(self) -> float:
        return self.step * PATTERN[self.polls % len(PATTERN)]

    def gain(self, polls: Sequence[Poll]) -> Gain | None:
        """Call it at each poll. None while the test goes on."""
        self.polls += 1
        if self.polls < 5:
            return None
        gain, (rounds, within) = gain_in(polls, self.polls), divmod(self.polls, len(PATTERN))
        self.looks_reversed |= self.polls >= _EARLIEST and gain.looks_wrong and gain.value < -0.5
        is_over = not within and (rounds >= _ROUNDS or not gain.looks_wrong)
        return (
            gain
            if gain.is_right or is_over or (gain.is_wrong and self.polls >= _EARLIEST)
            else None
        )
