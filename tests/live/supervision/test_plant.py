"""A plant's points behind the supervisor, with a meter that is over the peak's limit."""

import asyncio
import datetime as dt

from dr_compiler.live.supervision.commands import batteries_of
from dr_compiler.live.supervision.supervisor import Supervisor
from tests.campuses import spec_from, thermal_store
from tests.control.test_plant import chiller, on, plant
from tests.live.supervision.bench import START

METER, SOC, RUNNING = (f"analog-input:{n}" for n in range(3))
RATE, COLD, UNITS = (f"analog-value:{n}" for n in range(3))


def point(location, unit):
    return {"object": location, "unit": unit}


class Bms:
    def __init__(self):
        self.inputs, self.held, self.minutes = {METER: 90.0, SOC: 50.0, RUNNING: 2.0}, {}, 0
        assets = {
            "t": {"read": {"soc": point(SOC, "%")}, "write": {"rate": point(RATE, "kW")}},
            "c": {
                "read": {"units": point(RUNNING, "")},
                "write": {"cold": point(COLD, "kW"), "units": point(UNITS, "")},
            },
        }
        bacnet = {"address": "127.0.0.1:0", "priority": 12, "poll": "60 s", "stale": "3 min"}
        bacnet |= {"devices": {"bms": {"address": "127.0.0.1"}}, "meter": point(METER, "kW")}
        own = {"c": chiller(count=3, min_load=0.3), "t": thermal_store(), "a": on("chilled", 90)}
        self.spec = spec_from(plant(own, [0.1] * 24, links={"bacnet": bacnet | {"assets": assets}}))
        self.supervisor = Supervisor(self.spec, {"bacnet": self}, self.now, control=True)

    def now(self):
        return START + dt.timedelta(minutes=self.minutes)

    def follow(self, rate=40.0, cold=130.0, polls=3):
        points = [
            {"asset": "t", "power_kw": 0.0, "controls_kw": {"rate": rate}},
            {"asset": "c", "power_kw": cold / 5, "controls_kw": {"cold": cold}, "units": 2},
        ]
        answer = {"time": START.isoformat(), "minutes": 60, "peak_limit_kw": 50.0}

        async def run():
            for _ in range(polls):
                self.minutes += 1
                self.inputs[METER] = 90.0 + self.minutes % 3
                await self.supervisor.poll()
                await self.supervisor.follow(answer | {"set_points": points})
            return await self.supervisor.read()

        self.state = asyncio.run(run()).state["assets"]
        return [self.held.get(location) for location in (RATE, COLD, UNITS)]

    async def read(self, device, point):
        return (self.inputs | self.held).get(point.location) or 0.0

    async def commanded(self, device, point):
        return self.held.get(point.location)

    async def write(self, device, point, number):
        self.held[point.location] = number

    async def release(self, device, point):
        self.held[point.location] = None


def test_a_plant_gets_its_commands_and_no_fast_loop_moves_its_tank():
    bms = Bms()
    assert bms.follow() == [40, 130, 2]
    assert not batteries_of(bms.spec)
    assert float(bms.state["c"]["units"]) == 2


def test_commands_are_held_within_the_ratings_and_a_full_tank_is_not_charged():
    bms = Bms()
    assert bms.follow(rate=-150.0, cold=350.0) == [-100, 300, 2]
    assert "the spec's limit of 300 kW" in " ".join(bms.supervisor.problems)
    bms = Bms()
    bms.inputs[SOC] = 100.0
    assert bms.follow()[0] == 0


def test_what_reads_wrong_is_relinquished():
    bms = Bms()
    bms.follow()
    bms.inputs[RUNNING] = 7.0
    assert bms.follow(polls=5) == [40, None, None]
    bms = Bms()
    bms.follow()
    bms.inputs[SOC] = 140.0
    assert bms.follow(polls=5) == [None, 130, 2]
