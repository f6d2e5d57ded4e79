"""Two ways to put a plant behind the service: over BACnet on loopback, or in memory."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from unittest import mock

from bacpypes3.errors import PropertyError

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import OUTPUTS, PRIORITY
from benchmarks.live_week.device import Device
from dr_compiler.live import drivers


class InMemory:
    """A driver with no protocol, with which a run takes a fraction of the time."""

    address = "127.0.0.1"

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def show(self) -> None:
        pass

    def close(self) -> None:
        pass

    async def read(self, device, point) -> float:
        return float(self._plant.present(_name(point)))

    async def commanded(self, device, point) -> float | None:
        return self._plant.held[_name(point)]

    async def write(self, device, point, number) -> None:
        if not self._plant.write(_name(point), number):
            raise drivers.PointRefused("gives the error write-access-denied")

    async def release(self, device, point) -> None:
        await self.write(device, point, None)


class OverBacnet(Device):
    def __init__(self, plant: Plant) -> None:
        names = [*plant.shown, *OUTPUTS]
        super().__init__({name: ("no-units", plant.present(name)) for name in names})
        self._plant = plant
        for name in OUTPUTS:
            vars(self.objects[name])["write_property"] = self._writer(name)

    def show(self) -> None:
        for name, value in self._plant.shown.items():
            super().show(name, float(value))
        for name, value in self._plant.held.items():
            self.hold(name, PRIORITY, value)

    def _writer(self, name: str):
        write = self.objects[name].write_property

        async def through_the_plant(attribute, value, index=None, priority=None) -> None:
            number = float(value) if isinstance(value, float) else None
            if not self._plant.write(name, number):
                raise PropertyError("writeAccessDenied")
            if self._plant.held[name] == number:
                await write(attribute, value, index, priority)

        return through_the_plant


@contextmanager
def wired(plant: Plant, *, bacnet: bool) -> Iterator[InMemory | OverBacnet]:
    """Call `show` on it whenever the plant has advanced."""
    if bacnet:
        with closing(OverBacnet(plant)) as device:
            yield device
    else:
        with mock.patch.object(
            drivers, "connect", return_value={"bacnet": InMemory(plant)}
        ) as made:
            yield made.return_value["bacnet"]


def _name(point) -> str:
    return f"{'AI' if point.object.type == 'analog-input' else 'AV'}{point.object.instance}"
