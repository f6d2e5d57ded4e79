"""Reads, writes and releases single Modbus points. It remembers which commands are drc's."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.modbus.connection import ModbusConnection
from dr_compiler.live.drivers.modbus.control import Control, Enabler
from dr_compiler.live.drivers.modbus.sunspec.device import SunspecDevice
from dr_compiler.live.drivers.modbus.unit import ModbusUnit, RegisterSpan
from dr_compiler.spec.sections.links.modbus import Beat, Modbus, ModbusPoint


class ModbusClient:
    def __init__(self, link: Modbus) -> None:
        addresses = {device.address for device in link.devices.values()}
        self._connections = {x: ModbusConnection(x, 3600 * link.timeout) for x in addresses}
        read, written = (_by_device(link, written=way) for way in (False, True))
        self._devices = {
            name: _Device(
                ModbusUnit(self._connections[device.address], device),
                link.stale,
                read[name],
                written[name],
            )
            for name, device in link.devices.items()
        }

    def close(self) -> None:
        for connection in self._connections.values():
            connection.close()

    @contextmanager
    def one_pass(self, device: str) -> Iterator[None]:
        with self._devices[device].unit.one_pass():
            yield

    async def describe(self, device: str) -> list[str]:
        return await self._devices[device].sunspec.describe()

    async def read(self, device: str, point: ModbusPoint | Beat) -> float:
        own = self._devices[device]
        if isinstance(point, ModbusPoint):
            return await own.read(point)
        # A watchdog may count its register down, or clear it.
        if own.beat is not None or point.own is None:
            return own.beat or 0.0
        return await own.unit.number(point.own.cell)

    async def commanded(self, device: str, point: ModbusPoint | Beat) -> float | None:
        own = self._devices[device]
        return own.beat if isinstance(point, Beat) else await own.commanded(point)

    async def write(self, device: str, point: ModbusPoint | Beat, number: float) -> None:
        own = self._devices[device]
        await (own.pulse(point, number) if isinstance(point, Beat) else own.write(point, number))

    async def release(self, device: str, point: ModbusPoint | Beat) -> None:
        if isinstance(point, Beat):
            self._devices[device].beat = None
        else:
            await self._devices[device].release(point)


def _by_device(link: Modbus, *, written: bool) -> dict[str, list[ModbusPoint]]:
    points: dict[str, list[ModbusPoint]] = {name: [] for name in link.devices}
    for _, point in link.points(written=written):
        points[link.device_of(point)].append(point)
    return points


class _Device:
    def __init__(
        self, unit: ModbusUnit, stale: float, read: list[ModbusPoint], written: list[ModbusPoint]
    ) -> None:
        self.unit = unit
        named = [x for x in (*read, *written) if x.sunspec is None]
        cells = [x.cell for x in named] + [each.cell for x in named for each in x.enables]
        unit.expect(map(RegisterSpan.of, cells))
        self.sunspec = SunspecDevice(unit, stale, (x for x in (*read, *written) if x.sunspec))
        self.beat: float | None = None
        self._written, self._is_toggled = set(written), False
        self._given: dict[ModbusPoint, float] = {}

    async def read(self, point: ModbusPoint) -> float:
        if point in self._written:
            control = await self._control(point)
            if (given := self._given.get(point)) is not None:
                await control.check(given)
            return await control.number(given)
        if point.sunspec is not None:
            return await self.sunspec.read(point)
        if not math.isfinite(number := await self.unit.number(point.cell)):
            raise PointRefused("holds no number")
        return float(number)

    async def commanded(self, point: ModbusPoint) -> float | None:
        control, given = await self._control(point), self._given.get(point)
        if await control.is_idle(given, self._shared(point)):
            self._given.pop(point, None)
            return None
        return await control.number(given)

    async def write(self, point: ModbusPoint, number: float) -> None:
        control = await self._control(point)
        control.accept(number)
        await control.write(number)
        self._given[point] = number

    async def release(self, point: ModbusPoint) -> None:
        self._given.pop(point, None)
        await (await self._control(point)).release(self._shared(point))

    async def pulse(self, beat: Beat, number: float) -> None:
        if own := beat.own:
            self._is_toggled = not self._is_toggled
            count = float(self._is_toggled) if own.cell.is_bit else number
            await self.unit.put([(own.cell, count if own.value is None else own.value)])
        for point, given in self._given.items():
            if point.sunspec is not None:
                await (await self._control(point)).renew(given)
        self.beat = number

    async def _control(self, point: ModbusPoint) -> Control:
        if point.sunspec is None:
            return Control.at(self.unit, point)
        return await self.sunspec.control(point, is_given=point in self._given)

    def _shared(self, point: ModbusPoint) -> set[Enabler]:
        others = (x for x in self._given if x.enable and x != point) if point.enable else ()
        return {switch for x in others for switch in Control.at(self.unit, x).switches}
