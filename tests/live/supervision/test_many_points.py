"""A floor with many zones, behind the supervisor alone."""

import asyncio
import datetime as dt
from unittest import mock

import pytest

from dr_compiler.live.drivers import Unheard
from dr_compiler.live.supervision.sensors import Sensor
from dr_compiler.live.supervision.supervisor import Supervisor
from tests.campuses import content, room, spec_from

NOW = dt.datetime(2025, 6, 11, 12, tzinfo=dt.UTC)


class Floor:
    """It is the driver too. `faults` are by the zone's number."""

    def __init__(self, zones, faults=()):
        self.faults, self.held = dict(faults), {}
        sensors, set_points = (
            [{"object": f"{kind}{n}", "unit": "degC"} for n in range(zones)]
            for kind in ("AI", "AV")
        )
        bacnet = {
            "address": "127.0.0.1:0",
            "priority": 12,
            "devices": {"floor": {"address": "127.0.0.1"}},
            "assets": {
                "zones": {"read": {"temperature": sensors}, "write": {"cooling": set_points}}
            },
        }
        whole = content({"zones": room()}, prices=[0.1] * 96, links={"bacnet": bacnet})
        spec = spec_from(whole | {"weather": {"temperature": "30 degC"}})
        self.supervisor = Supervisor(spec, {"bacnet": self}, lambda: NOW, control=True)

    async def run(self):
        await self.supervisor.poll()
        set_points = [{"asset": "zones", "thermostat": {"cooling": 24.0}}]
        answer = {"time": NOW.isoformat(), "minutes": 15, "set_points": set_points}
        await self.supervisor.follow(answer)

    async def read(self, device, point):
        kind, number = point.object
        if kind == "analog-input" and number in self.faults:
            raise Unheard(self.faults[number])
        return self.held.get(point) or 23.0

    async def commanded(self, device, point):
        return self.held.get(point)

    async def write(self, device, point, number):
        self.held[point] = number


def test_twice_the_zones_take_no_more_than_twice_the_checks():
    def checks(zones):
        with mock.patch.object(Sensor, "is_fresh", autospec=True, return_value=True) as is_fresh:
            asyncio.run((floor := Floor(zones)).run())
        assert len(floor.held) == zones
        return is_fresh.call_count

    assert 0 < checks(20) <= 2 * checks(10)


@pytest.mark.parametrize(("silent", "sentences"), [(5, 5), (6, 1), (30, 1)])
def test_many_points_with_one_fault_share_a_sentence(silent, sentences):
    floor = Floor(31, dict.fromkeys(range(silent), "has had no message") | {30: "holds 'NaN'"})
    asyncio.run(floor.supervisor.poll())
    *said, other = floor.supervisor.problems
    assert other == "analog-input:30 on 'floor' (zones: temperature) holds 'NaN'."
    assert len(said) == sentences and all(x.endswith("has had no message.") for x in said)
    assert said[0].startswith(f"Each of {silent} points on 'floor' (analog-input:0") == (silent > 5)
