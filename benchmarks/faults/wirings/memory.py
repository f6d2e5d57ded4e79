"""A driver with no protocol, with which a run takes a fraction of the time."""

from unittest import mock

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import Site
from benchmarks.faults.wirings import Wiring
from benchmarks.faults.wirings.bacnet import links_to
from dr_compiler.live import drivers


class _Driver:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    async def read(self, device, point) -> float:
        return float(self._plant.present(_name(point)))

    async def commanded(self, device, point) -> float | None:
        return self._plant.held[_name(point)]

    async def write(self, device, point, number) -> None:
        if not self._plant.write(_name(point), number):
            raise drivers.PointRefused("gives the error write-access-denied")

    async def release(self, device, point) -> None:
        await self.write(device, point, None)

    def close(self) -> None:
        pass


class Wired(Wiring):
    """It takes the place of BACnet's driver."""

    def __init__(self, site: Site, plant: Plant) -> None:
        super().__init__(site, plant)
        self._patch = mock.patch.object(drivers, "connect", return_value={"bacnet": _Driver(plant)})
        self._patch.start()

    def links(self) -> dict:
        return links_to("127.0.0.1", self.site)

    def close(self) -> None:
        self._patch.stop()


def _name(point) -> str:
    return f"{'AI' if point.object.type == 'analog-input' else 'AV'}{point.object.instance}"
