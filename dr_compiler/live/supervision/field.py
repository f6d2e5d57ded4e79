"""Talks to the devices: reads sensors, and makes each output hold a value or nothing."""

import asyncio
import datetime as dt
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial

from dr_compiler.live.drivers import (
    Batching,
    Driver,
    Heard,
    NotOffered,
    PointRefused,
    Silence,
    Unheard,
)
from dr_compiler.live.supervision.points import FieldDevice, FieldPoint
from dr_compiler.live.supervision.sensors import Sensor
from dr_compiler.live.supervision.sharing import Sharing, whose_while_monitoring
from dr_compiler.phrases import figure, listed

_UNCHANGED, _READ_BACK = 1e-4, 0.051
"""In K or kW. A device may round what it is given to a tenth."""
_MOST_APART = 5

_Job = tuple[FieldPoint, Callable[[], Awaitable[None]]]


class Field:
    """Without `control` it writes nothing. Numbers are the devices' own."""

    def __init__(self, drivers: Mapping[str, Driver], *, control: bool) -> None:
        self._drivers, self._control = drivers, control
        self.silent: set[FieldDevice] = set()
        """They are asked nothing more until `retry`."""
        self.faults: dict[FieldPoint, str] = {}
        self.overruled: dict[FieldPoint, str] = {}
        self.numbers: dict[FieldPoint, tuple[dt.datetime, float]] = {}
        """When each point was last read, by the machine's clock, and what it showed."""
        self.held: dict[FieldPoint, float | None] = {}
        """What each output is known to hold of drc's."""
        self.awaited: set[FieldPoint] = set()
        """Those that send by themselves, and had nothing new when they were last sampled."""
        self.heard: dict[FieldPoint, Heard] = {}
        """The last message of each that has been sampled."""
        self.sharing = Sharing()
        self._causes: dict[FieldDevice, str] = {}

    def close(self) -> None:
        for driver in self._drivers.values():
            driver.close()

    def retry(self) -> None:
        self.silent.clear()

    def silence(self, device: FieldDevice) -> str:
        text = f"The device '{device.name}' at {device.location} does not answer."
        return f"{text} {self._causes.get(device, '')}".strip()

    def problems(self) -> Iterator[str]:
        """Many points of a device that have the same fault share a sentence."""
        alike: dict[tuple[FieldDevice, str], list[FieldPoint]] = {}
        for point, text in self.faults.items():
            alike.setdefault((point.device, text.removeprefix(f"{point} ")), []).append(point)
        for (device, fault), points in alike.items():
            if len(points) <= _MOST_APART:
                yield from (self.faults[point] for point in points)
            else:
                names = listed([point.spec.location for point in points], 3)
                yield f"Each of {len(points)} points on '{device.name}' ({names}) {fault}"

    def has(self, point: FieldPoint, number: float | None) -> bool:
        return point in self.held and point.agree(self.held[point], number, _READ_BACK)

    async def sample(self, sensors: Iterable[Sensor], now: dt.datetime) -> None:
        began = time.monotonic()
        await self._each([(x.point, partial(self._sample, x, now, began)) for x in sensors])

    async def hold(self, numbers: Mapping[FieldPoint, float | None]) -> None:
        """In this order on each device. None releases a point."""
        await self._each([(point, partial(self._hold, point, x)) for point, x in numbers.items()])

    async def _sample(self, sensor: Sensor, now: dt.datetime, began: float) -> None:
        self.awaited.discard(point := sensor.point)
        try:
            value = await self._read(point)
        except Unheard:
            self.awaited.add(point)
            raise
        except NotOffered:
            if sensor.latest is not None:
                raise
            sensor.is_offered = False
            return
        sensor.is_offered = True
        if not isinstance(value, Heard):
            sensor.add(now, value)
        elif value == self.heard.get(point):
            self.awaited.add(point)
        else:
            self.heard[point] = value
            sensor.add(now - dt.timedelta(seconds=max(began - value.at, 0)), value.number)

    async def _hold(self, point: FieldPoint, number: float | None) -> None:
        self.overruled.pop(point, None)
        before = self.held.get(point)
        try:
            held = await self._commanded(point)
        except Unheard:
            if self._control:
                await self._change(point, number)
            held = self.held.setdefault(point, None)
        except NotOffered:
            if before is not None or (self._control and number is not None):
                raise
            self.held[point] = None
            return
        self.sharing.note(point, kept=before is None or point.agree(before, held, _READ_BACK))
        if not self._control and held is not None:
            raise PointRefused(f"holds {figure(held)}{whose_while_monitoring(point)}")
        if self._control and number is not None:
            await self._command(point, held, number)
            return
        # The release comes first, so that nothing that is wrong with the point can block it.
        if held is not None:
            await self._change(point, None)
        if self._control:
            self.sharing.leave(point)
        await self._present(point)

    async def _command(self, point: FieldPoint, held: float | None, number: float) -> None:
        present = await self._present(point)
        if not point.agree(held, number, _UNCHANGED):
            await self._change(point, number)
            present = await self._present(point)
        if present is not None and not point.agree(present, number, _READ_BACK):
            stands = f"stands at {figure(present)} for {figure(number)}"
            self.overruled[point] = f"{point} is overruled, and {stands}."

    async def _change(self, point: FieldPoint, number: float | None) -> None:
        """A device that is busy for a moment gets a second chance."""
        try:
            await self._try_to_change(point, number)
        except PointRefused:
            await self._try_to_change(point, number)

    async def _try_to_change(self, point: FieldPoint, number: float | None) -> None:
        driver, where = self._drivers[point.device.driver], (point.device.name, point.spec)
        self.sharing.take(point)
        await (driver.release(*where) if number is None else driver.write(*where, number))
        held = await self._commanded(point)
        if not self.has(point, number):
            raise PointRefused(f"was given {_shown(number)}, and reads back as {_shown(held)}")
        self.sharing.confirm(point)

    async def _commanded(self, point: FieldPoint) -> float | None:
        driver = self._drivers[point.device.driver]
        held = await driver.commanded(point.device.name, point.spec)
        self.held[point] = held = None if self.sharing.is_left(point) else held
        return held

    async def _present(self, point: FieldPoint) -> float | None:
        """What an output stands at, if its device says so."""
        try:
            await self._read(point)
        except Unheard:
            return None
        return self.numbers[point][1]

    async def _read(self, point: FieldPoint) -> float | Heard:
        value = await self._drivers[point.device.driver].read(point.device.name, point.spec)
        number, at = value if isinstance(value, Heard) else (value, time.monotonic())
        age = dt.timedelta(seconds=time.monotonic() - at)
        self.numbers[point] = dt.datetime.now(dt.UTC) - age, number
        return value

    async def _each(self, jobs: Iterable[_Job]) -> None:
        """Devices side by side, but one request at a time to each, as small ones need it."""
        by_device: dict[FieldDevice, list[_Job]] = {}
        for job in jobs:
            by_device.setdefault(job[0].device, []).append(job)
        await asyncio.gather(*(self._pass(*each) for each in by_device.items()))

    async def _pass(self, device: FieldDevice, jobs: Iterable[_Job]) -> None:
        driver = self._drivers[device.driver]
        with driver.one_pass(device.name) if isinstance(driver, Batching) else nullcontext():
            await self._in_turn(device, jobs)

    async def _in_turn(self, device: FieldDevice, jobs: Iterable[_Job]) -> None:
        for point, job in jobs:
            if device in self.silent:
                return
            try:
                await job()
                self.faults.pop(point, None)
            except PointRefused as refusal:
                self.faults[point] = f"{point} {refusal}."
            except Silence as silence:
                self.silent.add(device)
                self._causes[device] = str(silence)
                self.held = {x: held for x, held in self.held.items() if x.device != device}


def _shown(number: float | None) -> str:
    return "nothing" if number is None else figure(number)
