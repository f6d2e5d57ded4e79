"""The office in EnergyPlus and a battery, behind BACnet points. Nothing here knows of a limit."""

import datetime as dt
from collections import deque
from pathlib import Path

from benchmarks.live_week.device import Device
from benchmarks.live_week.site import BUILDING, CAPACITY, EFFICIENCY, POLL_MINUTES, PRIORITY, RATING
from dr_compiler.emulator import BuildingFiles, EmulatedBuilding, ZoneSetPoints

_POINTS = {
    "AI1": ("degrees-fahrenheit", 0),
    "AI2": ("watts", 0),
    "AI3": ("percent", 0),
    "AI4": ("kilowatts", 0),
    "AI5": ("kilowatt-hours", 0),
    "AV1": ("degrees-fahrenheit", 75),
    "AV2": ("kilowatts", 0),
    "AV9": ("no-units", 0),
}
_COOLING, _DISCHARGE, _HEARTBEAT = _WRITTEN = "AV1", "AV2", "AV9"
_STEP, _HOURS = dt.timedelta(minutes=15), POLL_MINUTES / 60
_PATIENCE = 5
"""The polls for which the watchdog waits."""


class Office:
    def __init__(self, start: dt.datetime, end: dt.datetime) -> None:
        self._building = EmulatedBuilding(BuildingFiles.named(*map(Path, BUILDING)), start, end)
        self._device, self._now = Device(_POINTS), start
        self._stored, self._imported = CAPACITY / 2, 0.0
        self._beats: deque[float | None] = deque(maxlen=_PATIENCE + 1)
        self._show()

    def address(self) -> str:
        return self._device.address

    def connect(self, connected: bool) -> None:
        self._device.connected = connected

    def is_commanded(self) -> bool:
        return any(self._device.held(name, PRIORITY) is not None for name in _WRITTEN)

    def advance(self) -> dict:
        """Runs until the next poll, and tells what happened. EnergyPlus takes longer steps."""
        self._watch_heartbeat()
        if self._now == (building := self._building).time:
            cooling = self._device.held(_COOLING, PRIORITY)
            building.write(ZoneSetPoints(None, cooling and round((cooling - 32) / 1.8, 2)))
            building.advance(building.time + _STEP)
        self._now += dt.timedelta(hours=_HOURS)
        read, battery = building.read(), self._charge(-self._device.present(_DISCHARGE))
        imported = read.hvac + read.other + battery
        self._imported += _HOURS * max(imported, 0)
        self._show()
        step = {"import": imported, "battery": battery, "stored": self._stored}
        return step | {"indoor": read.indoor, "commanded": self.is_commanded()}

    def close(self) -> None:
        self._device.close()
        self._building.close()

    def _watch_heartbeat(self) -> None:
        """As docs/guides/equipment.md asks of a device."""
        self._beats.append(self._device.held(_HEARTBEAT, PRIORITY))
        if len(self._beats) > _PATIENCE and len(set(self._beats)) == 1:
            for name in _WRITTEN:
                self._device.hold(name, PRIORITY, None)

    def _charge(self, asked: float) -> float:
        most_in = min(RATING, (CAPACITY - self._stored) / EFFICIENCY / _HOURS)
        most_out = min(RATING, self._stored * EFFICIENCY / _HOURS)
        power = min(max(asked, -most_out), most_in)
        self._stored += _HOURS * (power * EFFICIENCY if power > 0 else power / EFFICIENCY)
        return power

    def _show(self) -> None:
        read = self._building.read()
        charge = min(max(100 * self._stored / CAPACITY, 0), 100)
        values = 1.8 * read.indoor + 32, 1000 * read.hvac, charge, read.other, self._imported
        for name, value in zip(_POINTS, values, strict=False):
            self._device.show(name, float(value))
