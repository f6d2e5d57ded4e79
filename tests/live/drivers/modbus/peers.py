"""Devices behind pymodbus's server: plain registers, and pysunspec2's own device model."""

import struct

from pymodbus.constants import ExcCodes
from pymodbus.simulator import DataType, SimData, SimDevice
from sunspec2.device import Device, Model

from dr_compiler.live.simulated.modbus import ModbusServer, live_device
from tests.campuses import battery, content, load, panels, spec_from


class Registers:
    """Set `words`. `refuses` gives an exception's code for a request, and `loses` drops a write."""

    def __init__(self, unit_id=1, size=100):
        self.words, self.reads, self.writes, self.functions = [0] * size, [], [], set()
        self.refuses, self.loses = lambda address, count, given: None, lambda address: False
        data = SimData(0, count=size, values=0, datatype=DataType.REGISTERS)
        self.device = SimDevice(unit_id, [data], action=self._act)

    def show(self, address, code, number):
        data = struct.pack(code, number)
        self.words[address : address + len(data) // 2] = struct.unpack(f">{len(data) // 2}H", data)

    def signed(self, address):
        return struct.unpack(">h", self.words[address].to_bytes(2))[0]

    def written(self, address):
        return [words[0] for at, words in self.writes if at == address]

    async def _act(self, function, first, address, count, registers, given):
        self.functions.add(function)
        if code := self.refuses(address, count, given):
            return ExcCodes(code)
        if given is None:
            self.reads.append((address, count))
            registers[: len(self.words)] = self.words
        else:
            self.writes.append((address, list(given)))
            if not self.loses(address):
                self.words[address : address + count] = given
        return None


class Sunspec:
    """`models` has the counts of each model's implemented points. pysunspec2 lays them out."""

    def __init__(self, models, base=40000, end=True):
        self.base, self.writes, self._end = base, [], b"\xff\xff\0\0" * end
        self.install(models)
        self.server = ModbusServer(live_device(1, base, self.words, self._write))
        self.address, self.close = self.server.address, self.server.close

    def install(self, models):
        self._device = Device()
        for model_id, points in ({1: {"Mn": "Maker", "Md": "Unit 5"}} | models).items():
            model = Model(model_id, data=points)
            model.ID.value, model.L.value = model_id, len(model.get_mb()) // 2 - 2
            self._device.add_model(model)

    def __getitem__(self, model_id):
        return self._device.models[model_id][0]

    def words(self):
        data = b"SunS" + self._device.get_mb() + self._end
        return struct.unpack(f">{len(data) // 2}H", data)

    def _write(self, address, words):
        start, data = self.base + 2, struct.pack(f">{len(words)}H", *words)
        for model in self._device.model_list:
            for name, point in model.points.items():
                if 0 <= (offset := start + point.offset - address) < len(words):
                    if point.pdef.get("access") != "RW" or point.value is None:
                        return False
                    point.set_mb(data[2 * offset :])
                    self.writes.append(name)
            start += model.L.value + 2
        return True


def whole(address, device=(), **link):
    assets = {"rest": load(), "battery": battery(), "solar": panels(20)}
    devices = {"inverter": {"address": address, **dict(device)}}
    modbus = {"devices": devices, "poll": "10 min", "stale": "20 min", "timeout": "20 s"} | link
    return content(assets, prices=[0.1] * 96, links={"modbus": modbus})


def site(*arguments, **keys):
    return spec_from(whole(*arguments, **keys))


def command(links, clock, power=6.0, output=None):
    set_points = [
        {"asset": "battery", "power_kw": power, "controls_kw": {}},
        {"asset": "solar", "power_kw": -5.0, "controls_kw": {"output": output}},
    ]
    links.read()
    links.write({"time": clock().isoformat(), "minutes": 15, "set_points": set_points})


def shown(links):
    links.read()
    return {(x.label, x.key): x.value for x in links.readings() if x.is_live}


def said(links):
    return " ".join(links.problems())
