"""Logs an emulated building as its controls would, and moves its set points to learn from."""

import datetime as dt
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from dr_compiler.emulator.building import (
    BuildingFiles,
    BuildingSensors,
    EmulatedBuilding,
    ZoneSetPoints,
)

STEP = dt.timedelta(minutes=15)
_HOLDS = (4, 21)
"""The least and the most steps for which a set point is held."""
_AGAIN = 0.25
"""The chance that a set point is moved twice in a row, or during the setback."""
_HEATING_BELOW = 12.0
"""The mean outdoor temperature of a day, in °C, below which the heating set point is moved."""


class Excitation:
    """Holds random set points between the building's own for occupied hours.

    It moves only the one that is at work, so that heating and cooling do not fight.
    """

    def __init__(self) -> None:
        self._random, self._steps_left = np.random.default_rng(0), 0
        self._low, self._high = -np.inf, np.inf
        self._outdoor = deque[float](maxlen=round(dt.timedelta(days=1) / STEP))
        self._held = self._scheduled = ZoneSetPoints()

    def next(self, sensors: BuildingSensors) -> ZoneSetPoints:
        heating, cooling = sensors.scheduled
        self._low = max(self._low, -np.inf if heating is None else heating)
        self._high = min(self._high, np.inf if cooling is None else cooling)
        self._outdoor.append(sensors.outdoor)
        if not self._steps_left or sensors.scheduled != self._scheduled:
            self._steps_left, self._held = int(self._random.integers(*_HOLDS)), self._drawn(sensors)
        self._steps_left, self._scheduled = self._steps_left - 1, sensors.scheduled
        return self._held

    def _drawn(self, sensors: BuildingSensors) -> ZoneSetPoints:
        is_set_back = sensors.scheduled != (self._low, self._high)
        if (is_set_back or self._held != ZoneSetPoints()) and self._random.random() > _AGAIN:
            return ZoneSetPoints()
        # Until the building has shown an occupied day, its band is that of the setback.
        width = min(self._high - self._low - 0.5, 3.0)
        shift = round(width * self._random.uniform(0.3, 1), 1)
        if np.mean(self._outdoor) < _HEATING_BELOW:
            return ZoneSetPoints(heating=self._low + shift if np.isfinite(self._low) else None)
        return ZoneSetPoints(cooling=self._high - shift if np.isfinite(self._high) else None)


def log_building(
    building: BuildingFiles,
    start: dt.datetime,
    end: dt.datetime,
    *,
    excite: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> list[dict[str, Any]]:
    """A row for each step: the temperatures inside when it starts, and the means over it."""
    rows, excitation = [], Excitation()
    with EmulatedBuilding(building, start, end) as emulated:
        while emulated.time < end:
            time, before = emulated.time.astimezone(start.tzinfo), emulated.read()
            progress(f"Emulating {time.date()}")
            if excite:
                emulated.write(excitation.next(before))
            emulated.advance(emulated.time + STEP)
            after = emulated.read()
            rows.append(
                {
                    "time": time.isoformat(),
                    "indoor (degC)": before.indoor,
                    "outdoor (degC)": after.outdoor,
                    "sun (W/m^2)": after.sun,
                    "hvac (kW)": after.hvac,
                    "other (kW)": after.other,
                    "warmest (degC)": float(before.zones.max()),
                    "coldest (degC)": float(before.zones.min()),
                    "fuel (kW)": after.fuel,
                    "dew_point (degC)": after.dew_point,
                }
            )
    return rows
