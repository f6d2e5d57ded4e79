"""The office in EnergyPlus behind BACnet points, with its SunSpec battery and its OCPP chargers.

Nothing here knows of a limit.
"""

import datetime as dt
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from benchmarks.live_week.car_park import OfficeCarPark
from benchmarks.live_week.clock import SharedClock
from benchmarks.live_week.device import Device
from benchmarks.live_week.site import (
    BUILDING,
    CAPACITY,
    CHARGERS,
    EFFICIENCY,
    POLL_MINUTES,
    PRIORITY,
    RATING,
    Visit,
)
from dr_compiler.emulator import BuildingFiles, EmulatedBuilding, ZoneSetPoints
from dr_compiler.live.simulated.battery import SimulatedBattery

_POINTS = {
    "AI1": ("degrees-fahrenheit", 0),
    "AI2": ("watts", 0),
    "AI4": ("kilowatts", 0),
    "AI5": ("kilowatt-hours", 0),
    "AV1": ("degrees-fahrenheit", 75),
    "AV9": ("no-units", 0),
}
_COOLING, _HEARTBEAT = _WRITTEN = "AV1", "AV9"
_STEP, _HOURS = dt.timedelta(minutes=15), POLL_MINUTES / 60
_PATIENCE = 5
"""The polls for which the watchdog waits."""


class Office:
    def __init__(self, clock: SharedClock, end: dt.datetime, visits: Sequence[Visit]) -> None:
        files = BuildingFiles.named(*map(Path, BUILDING))
        self._building, self._clock = EmulatedBuilding(files, clock.now(), end), clock
        self._device, self._cars = Device(_POINTS), OfficeCarPark(clock.now, visits)
        self._battery = SimulatedBattery(
            clock.now, capacity=CAPACITY, rating=RATING, efficiency=EFFICIENCY
        )
        self.come_and_go, self.cut_off_chargers = self._cars.come_and_go, self._cars.cut_off
        self._imported = 0.0
        self._beats: deque[float | None] = deque(maxlen=_PATIENCE + 1)
        self._show()

    def addresses(self) -> tuple[str, str]:
        return self._device.address, self._battery.address

    def connect(self, connected: bool) -> None:
        """All of the equipment."""
        self._device.connected = connected
        (self._battery.reconnect if connected else self._battery.disconnect)()
        self._cars.cut_off(0 if connected else len(CHARGERS))

    def is_commanded(self) -> bool:
        return any(self._device.held(name, PRIORITY) is not None for name in _WRITTEN)

    def advance(self) -> dict:
        """Moves the clock to the next poll, and tells what happened.

        EnergyPlus takes longer steps.
        """
        self._watch_heartbeat()
        self._cars.watch()
        if self._clock.now() == (building := self._building).time:
            cooling = self._device.held(_COOLING, PRIORITY)
            building.write(ZoneSetPoints(None, cooling and round((cooling - 32) / 1.8, 2)))
            building.advance(building.time + _STEP)
        drawn = self._battery.drawn
        self._clock.advance(POLL_MINUTES)
        read, battery = building.read(), (self._battery.drawn - drawn) / _HOURS
        cars = self._cars.advance(_HOURS)
        imported = read.hvac + read.other + battery + cars["cars"]
        self._imported += _HOURS * max(imported, 0)
        self._show()
        step = {"import": imported, "battery": battery, "soc": self._battery.soc} | cars
        return step | {"indoor": read.indoor, "commanded": self.is_commanded()}

    def close(self) -> None:
        for part in (self._cars, self._battery, self._device, self._building):
            part.close()

    def _watch_heartbeat(self) -> None:
        """As docs/guides/equipment.md asks of a device."""
        self._beats.append(self._device.held(_HEARTBEAT, PRIORITY))
        if len(self._beats) > _PATIENCE and len(set(self._beats)) == 1:
            for name in _WRITTEN:
                self._device.hold(name, PRIORITY, None)

    def _show(self) -> None:
        read = self._building.read()
        values = 1.8 * read.indoor + 32, 1000 * read.hvac, read.other, self._imported
        for name, value in zip(_POINTS, values, strict=False):
            self._device.show(name, float(value))
