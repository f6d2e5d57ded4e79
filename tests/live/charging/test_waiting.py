"""Who gets the room that comes free on a full feeder. One ampere on three phases is 0.69 kW."""

import pytest

from benchmarks.faults.chargers import KW_PER_AMP, spec_of
from dr_compiler.live.charging.keeping import stations_of
from dr_compiler.live.charging.memory import ChargingSession, StoredChargers
from dr_compiler.live.charging.messages import CurrentLimit
from dr_compiler.live.charging.profiles import ProfileRound
from dr_compiler.live.charging.sharing import Capacity
from dr_compiler.live.charging.vehicles import VehiclePlan
from tests.campuses import spec_from

NOW, EXPIRY = 10_000, 600


@pytest.fixture
def connectors(tmp_path):
    """Three that drc can steer, each with a default of 0 A."""
    spec = spec_from(spec_of(3, 14, tmp_path, default_current="0 A"))
    found = [x.connectors[1] for x in stations_of(spec, StoredChargers()).values()]
    for connector in found:
        connector.station.line, connector.station.is_on_time = object(), True
        connector.default, connector.has_default = 0.0, True
    return found


def sent(connectors, arrivals, amps):
    """The limits of one round on a feeder of so many amperes. The last charger is busy."""
    plugged = {
        x: ChargingSession(x.station.name, "id", 1, time, True, departure=2 * NOW, energy=20)
        for x, time in zip(connectors, arrivals, strict=True)
    }
    feeder = Capacity("feeder", frozenset({"cars"}), KW_PER_AMP * amps, KW_PER_AMP * amps)
    profiles = ProfileRound(connectors, [feeder], NOW, EXPIRY)
    changes = profiles.steering(VehiclePlan().wanted(plugged, NOW), connectors[:-1])
    return {str(x.connector): x.limit.amps for x in changes}


@pytest.mark.parametrize(("arrivals", "first"), [((1, 2, 0), "CP-01"), ((2, 1, 0), "CP-02")])
def test_room_for_one_goes_to_the_vehicle_that_came_first(connectors, arrivals, first):
    """Each is to get 6 A of 18 A, but the third may still draw 12 A."""
    connectors[2].limits = [CurrentLimit(12, NOW + EXPIRY)]
    assert sent(connectors, arrivals, 18) == {first: 6}


def test_a_vehicle_that_waits_goes_before_one_that_is_to_get_more(connectors):
    """Each is to get 8 A of 24 A. There are 8 A free, and the first would take two of them."""
    connectors[0].limits = [CurrentLimit(6, NOW + EXPIRY)]
    connectors[2].limits = [CurrentLimit(10, NOW + EXPIRY)]
    assert sent(connectors, (0, 1, 0), 24) == {"CP-02": 8}
