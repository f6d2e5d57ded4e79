"""The plant as one Modbus device, whose commands have a resolution of a tenth."""

import struct

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import HEARTBEAT, OUTPUTS, Site
from benchmarks.faults.wirings import Wiring
from dr_compiler.live.simulated.modbus import ModbusServer, live_device

_SCALE = 0.1


class Wired(Wiring):
    """A zero releases a command. The readings follow the commands' registers."""

    def __init__(self, site: Site, plant: Plant) -> None:
        super().__init__(site, plant)
        self._inputs = list(plant.shown)
        self._server = ModbusServer(live_device(1, 0, self._read, self._write))

    def links(self) -> dict:
        heartbeat = {"register": OUTPUTS.index(HEARTBEAT)}
        devices = {"plant": {"address": self._server.address, "heartbeat": heartbeat}}
        return {"modbus": self.site.link(self._keys) | {"devices": devices}}

    def close(self) -> None:
        self._server.close()

    def _keys(self, name: str) -> dict:
        if name in OUTPUTS:
            return {
                "register": OUTPUTS.index(name),
                "format": "int16",
                "scale": _SCALE,
                "release": 0,
            }
        return {"register": len(OUTPUTS) + 4 * self._inputs.index(name), "format": "float64"}

    def _read(self) -> tuple[int, ...]:
        counts = [round((self.plant.held[name] or 0) / _SCALE) for name in OUTPUTS[:-1]]
        counts.append(round(self.plant.held[HEARTBEAT] or 0))
        shown = [self.plant.shown[name] for name in self._inputs]
        data = struct.pack(f">{len(counts)}h{len(shown)}d", *counts, *shown)
        return struct.unpack(f">{len(data) // 2}H", data)

    def _write(self, address: int, words) -> bool:
        name, (count,) = OUTPUTS[address], struct.unpack(">h", words[0].to_bytes(2))
        return self.plant.write(name, count * (1 if name == HEARTBEAT else _SCALE) or None)
