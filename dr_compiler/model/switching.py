"""Equipment that is off, or else draws at least some power for at least some time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import FleetBuilder
from dr_compiler.model.terms import TIME, Terms, previous
from dr_compiler.site.plan import Rank

_ROUNDING = 1e-6
_A_STEP_LATER = 0.25


@dataclass(frozen=True, eq=False)
class Task:
    """The energy that an asset is to draw in the period that a step belongs to, in kWh."""

    needed: Array
    room: Array
    """The most that it can take."""
    room_after: Terms
    """What is left of that when the step ends."""
    most_room: Array
    """An upper bound on `room_after`."""


class Switching:
    """`share` is the part of each step in which an asset can run, and `most` its rating.

    A run does not last into a step that `begins` anew, such as the next vehicle's first.
    """

    def __init__(
        self, b: FleetBuilder[Any], share: Array, most: Array, begins: np.ndarray | bool = False
    ) -> None:
        self._b, self._most = b, most
        self._least, min_run = b.each(lambda x: (x.min_power, x.min_run or 0.0))
        self._share = np.broadcast_to(share * (self._least > 0), b.fleet.shape)
        self._open = self._share > 0
        self._follows = self._open & _earlier(self._open, 1) & ~np.asarray(begins)
        self._ends = self._open & ~np.roll(self._follows, -1, TIME)
        self._until, length = self._hours_open()
        self._run = np.minimum(min_run, length)
        ran = b.start("running")
        first = np.cumsum(~self._follows, TIME) == 1
        self._was_on = (ran > 0) & (np.arange(first.shape[TIME]) == 0)[:, None]
        self._owed = np.where(first & (ran > 0), np.maximum(min_run - ran, 0), np.nan)
        """The hours that are left of a run that is under way when the horizon starts."""

    def uneven(self, needed: Array, room: Array) -> np.ndarray:
        """Where whole steps cannot make up an energy between these two."""
        step = self._b.step
        run = np.where(np.isnan(self._owed), self._run, self._owed)
        steps = np.ceil(np.maximum(needed / np.maximum(self._most, _ROUNDING), run) / step - 1e-9)
        wanted = (needed > _ROUNDING) | (self._owed > 0)
        return np.asarray(self._open & wanted & (steps * step * self._least > room + _ROUNDING))

    def constrain(self, power: Terms, task: Task) -> None:
        b, uneven = self._b, self.uneven(task.needed, task.room)
        on, done = b.binary("on", self._open), b.binary("done", uneven)
        most, least = self._share * self._most, self._share * self._least
        b.constrain("if_on", power <= most * on, "It draws only while it is on.", self._open)
        enough = power >= least * (on - done)
        b.constrain("min_power", enough, "While on, it draws its least power.", self._open)
        complete = task.room_after <= task.most_room * (1 - done)
        b.constrain("if_done", complete, "It is done only with all of its energy.", uneven)
        # Spread evenly it could not be switched, so where all else is equal it runs early.
        b.draft.move_penalties.append(
            power * (_A_STEP_LATER * self._open.cumsum(TIME) * self._open)
        )
        if (timed := self._run > 0).any():
            self._keep_running(on, done, timed)

    def _keep_running(self, on: Terms, done: Terms, timed: np.ndarray) -> None:
        b, since = self._b, self._until - self._b.step * self._share
        starts = b.variable("start", 0, 1, where=timed)
        rises = starts >= on - previous(on, 0.0) * self._follows - self._was_on * 1.0
        b.constrain("starting", rises, "It starts when it goes from off to on.", timed)

        recent = self._starts_within(starts, since, since)
        b.constrain("min_run", recent <= on + done, "Once started, it stays on.", timed)
        unfinished = self._starts_within(starts, since, self._until)
        meaning = "It starts no run that it has no time to finish."
        b.constrain("last_run", unfinished <= done, meaning, timed & self._ends)

        owed = timed & (since < self._owed - _ROUNDING)
        cut = b.breach("cut_short", Rank.TARGET, b.step, where=owed)
        goes_on = self._share * self._least * (1 - on - done) <= cut
        b.constrain("first_run", goes_on, "A run that is under way is finished.", owed)

    def _starts_within(self, starts: Terms, since: Array, moment: Array) -> Terms:
        """The starts whose shortest run is not over at that moment of each step."""
        steps, total, lasts = np.arange(since.shape[TIME]), Terms(0.0), self._open
        for lag in range(len(steps)):
            lasts = lasts & (moment - _earlier(since, lag) < self._run - _ROUNDING)
            if not lasts.any():
                break
            total += starts.take(steps - lag, TIME) * lasts
            lasts = lasts & _earlier(self._follows, lag)
        return total

    def _hours_open(self) -> tuple[Array, Array]:
        """Of the stretch that each step is in: the hours up to the step's end, and all."""
        hours = self._b.step * self._share
        total = hours.cumsum(TIME)
        before = np.maximum.accumulate(np.where(self._follows, 0, total - hours), TIME)
        by_its_end = np.where(self._ends, total, np.inf)[:, ::-1]
        after = np.minimum.accumulate(by_its_end, TIME)[:, ::-1]
        return total - before, np.where(self._open, after - before, 0)


def _earlier(values: np.ndarray, steps: int) -> np.ndarray:
    """The values so many steps earlier, and zero before the horizon."""
    shifted = np.zeros_like(values)
    shifted[:, steps:] = values[:, : values.shape[TIME] - steps]
    return shifted
