"""The floors' devices. Each zone's temperature wanders a little around 23 °C."""

import random
from collections.abc import Sequence
from contextlib import ExitStack, closing

from benchmarks.large_site.site import SENSORS, SET_POINTS, floors
from benchmarks.live_week.device import Device
from benchmarks.mosquitto import Broker, Peer
from dr_compiler.live.simulated.modbus import ModbusServer, live_device


def _temperature() -> float:
    return round(random.uniform(22.9, 23.1), 2)


class _Registers:
    def __init__(self) -> None:
        self._written = [0] * (SET_POINTS + 1)

    def read(self) -> list[int]:
        return self._written + [round(100 * _temperature()) for _ in range(SENSORS)]

    def write(self, address: int, words: Sequence[int]) -> bool:
        self._written[address : address + len(words)] = words
        return True


class Floors:
    def __init__(self, stack: ExitStack) -> None:
        def kept(server):
            return stack.enter_context(closing(server))

        points = {f"AI{n}": ("degrees-celsius", 23) for n in range(SENSORS)}
        points |= {f"AV{n}": ("degrees-celsius", 24) for n in range(SET_POINTS)}
        points[f"AV{SET_POINTS}"] = "no-units", 0
        self._bacnet = {name: kept(Device(points)) for name in floors("bacnet")}
        self.addresses = {name: device.address for name, device in self._bacnet.items()}
        for name in floors("modbus"):
            own = _Registers()
            self.addresses[name] = kept(
                ModbusServer(live_device(1, 0, own.read, own.write))
            ).address
        broker = kept(Broker())
        self._peer, self.addresses["broker"] = kept(Peer(broker)), broker.url

    def measure(self, zone: int) -> None:
        """On each floor. Those on Modbus measure when they are asked."""
        for device in self._bacnet.values():
            device.show(f"AI{zone}", _temperature())
        for name in floors("mqtt"):
            self._peer.publish(f"{name}/zone/{zone}", _temperature())
