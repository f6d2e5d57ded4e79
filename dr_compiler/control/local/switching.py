"""Keeps equipment off, or else at its least power until its shortest run is over."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import raise_evenly
from dr_compiler.physics.switching import OFF_KW
from dr_compiler.site.site import Fleet, Site


class Switches:
    """Arrays are in kW, by scenario and asset. Power that is given back is left as it is."""

    def __init__(self, fleet: Fleet[Any]) -> None:
        self._rating, self._min_run = fleet.each(lambda x: (x.min_power, x.min_run or 0.0))
        self._ran, self._step = fleet.start("running"), fleet.site.timeline.step
        self.used = bool(self._rating.any())

    def begin(self, share: Array, headroom: Array) -> None:
        """For a step's `share` in which each can run, and the power that would complete it."""
        self._share, self._least = share, np.minimum(share * self._rating, headroom)

    @property
    def _in_run(self) -> np.ndarray:
        return (self._ran > 0) & (self._ran < self._min_run - 1e-6)

    def needed(self, power: Array) -> Array:
        """The least that each can draw, if it must draw this much and finish its run."""
        if not self.used:
            return power
        on = self._in_run | (power > OFF_KW / 10)
        return np.where(on, np.maximum(power, self._least), power)

    def allowed(self, power: Array, needed: Array) -> Array:
        """A power that is too low is left out, unless some is `needed`."""
        if not self.used:
            return power
        power = np.where(
            power > self._least - OFF_KW, np.maximum(power, self._least), power.clip(max=0)
        )
        needed = self.needed(needed)
        return np.where((needed > 0) & (self._rating > 0), np.maximum(power, needed), power)

    def rotated(self, power: Array, before: Array, urgency: Array) -> Array:
        """Those whose power is too low pool it for the most urgent. None passes its `before`."""
        if not (self.used and (low := (power > 0) & (power < self._least - 1e-9)).any()):
            return power
        order = np.argsort(np.where(self._in_run, -np.inf, -urgency), axis=1, kind="stable")
        queue = np.take_along_axis(low * self._least, order, axis=1).cumsum(axis=1)
        served = np.empty_like(low)
        pool = (low * power).sum(axis=1)
        np.put_along_axis(served, order, queue <= pool[:, None] + 1e-9, axis=1)
        rotated = (low & served) * self._least
        raise_evenly(rotated, (low & served) * before, 1.0, pool - rotated.sum(axis=1))
        return np.where(low, rotated, power)

    def finish(self, power: Array, *, lasts: np.ndarray | bool = True) -> None:
        if self.used:
            self._ran = (self._ran + self._step * self._share) * (power > 0) * lasts


def hours_running(site: Site, power: Array, least: float) -> Array:
    """After each step of a power by time, for how long it has been on."""
    steps = np.arange(1, len(power) + 1)
    last_off = np.maximum.accumulate(steps * (power < least / 2))
    return site.timeline.step * (steps - last_off).astype(float)
