"""The plant as one BACnet device."""

from bacpypes3.errors import PropertyError

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import HEARTBEAT, OUTPUTS, Site
from benchmarks.faults.wirings import Wiring
from benchmarks.live_week.device import Device

_PRIORITY = 12


def links_to(address: str, site: Site) -> dict:
    own = {"address": "127.0.0.1:0", "priority": _PRIORITY}
    devices = {"plant": {"address": address, "heartbeat": HEARTBEAT}}
    return {"bacnet": site.link(lambda name: {"object": name}) | own | {"devices": devices}}


class Wired(Wiring):
    def __init__(self, site: Site, plant: Plant) -> None:
        super().__init__(site, plant)
        names = [*plant.shown, *OUTPUTS]
        self._device = Device({name: ("no-units", plant.present(name)) for name in names})
        for name in OUTPUTS:
            vars(self._device.objects[name])["write_property"] = self._writer(name)

    def links(self) -> dict:
        return links_to(self._device.address, self.site)

    def show(self) -> None:
        for name, value in self.plant.shown.items():
            self._device.show(name, float(value))
        for name, value in self.plant.held.items():
            self._device.hold(name, _PRIORITY, value)

    def close(self) -> None:
        self._device.close()

    def _writer(self, name: str):
        write = self._device.objects[name].write_property

        async def through_the_plant(attribute, value, index=None, priority=None) -> None:
            number = float(value) if isinstance(value, float) else None
            if not self.plant.write(name, number):
                raise PropertyError("writeAccessDenied")
            if self.plant.held[name] == number:
                await write(attribute, value, index, priority)

        return through_the_plant
