"""A state that comes in parts."""

import pytest

from tests.live.sites import BATTERY, CARS, hourly, on_a_tariff, site

CAR = {"asset": "cars", "soc": "40 %", "departure": "17:00"}
VAST = BATTERY | {"capacity": "1000 kWh"}


def measured(rig, time=None):
    rig.set_clock(time) if time else None
    rig.get("set-points")
    return rig.service.dispatched.measured


def test_each_program_reports_its_own_part(rig):
    rig.start(site({"cars": CARS})).put({"assets": {"battery": {"soc": "30 %"}}})
    rig.put({"vehicles": [CAR]})
    state = measured(rig.start())
    assert (state.readings["battery"], list(state.vehicles)) == ({"soc": 0.3}, ["cars[1]"])


def test_a_reading_that_comes_late_does_not_replace_a_newer_one(rig):
    rig.start(site()).put({"assets": {"battery": {"soc": "30 %"}}})
    rig.put({"time": "07:55", "assets": {"battery": {"soc": "90 %"}}})
    assert measured(rig).readings["battery"] == {"soc": 0.3}


def test_vehicles_stay_until_they_are_due_to_leave(rig):
    rig.start(site({"cars": CARS})).put({"vehicles": [CAR, CAR | {"departure": "11:00"}]})
    state = measured(rig, "12:00")
    assert [stay.departure for stay in state.vehicles.values()] == [17]
    assert "from 2025-06-11 08:00" in str(state.notices[-1])
    assert measured(rig, "2025-06-12T08:00").vehicles == {}


def test_what_counts_from_midnight_ends_there(rig):
    rig.start(site({"battery": BATTERY | {"cycles_per_day": 1}}), "23:50")
    rig.put({"assets": {"battery": {"soc": "30 %", "discharged": "20 kWh"}}})
    assert measured(rig).readings["battery"]["used"] == 20
    assert measured(rig, "2025-06-12T00:00").readings["battery"] == {"soc": 0.3}


@pytest.mark.parametrize(("reported", "drawn"), [("08:29", 9), ("08:10", 15)])
def test_the_meter_gives_the_running_interval_unless_that_was_just_reported(rig, reported, drawn):
    rig.start(on_a_tariff(), reported).put({"interval_energy": "9 kWh"})
    rig.post("grid_import", hourly("2025-06-11T08:00", [30], "kW") | {"interval": "10 min"})
    assert list(measured(rig, "08:30").drawn.values()) == [drawn]


@pytest.mark.parametrize(("reported", "last"), [("08:01", 9), ("07:59", 30)])
def test_the_meter_gives_the_last_import_unless_this_step_reported_it(rig, reported, last):
    rig.start(site(), reported).put({"last_import": "9 kW"})
    rig.set_clock("08:02")
    rig.post("grid_import", hourly("2025-06-11T06:00", [50, 30], "kW"))
    assert measured(rig, "08:05").last_import == last


def test_the_service_ramps_from_the_meters_last_step(rig):
    """The battery is large enough to hold any import that its power can reach."""
    keys = {"grid": {"limit": "100 kW", "ramp_cost": "10 USD/kW"}}
    keys["carbon"] = {"grid": "400 g/kWh", "price": "10 USD/t"}
    rig.start(on_a_tariff({"demand": []}, **keys) | {"assets": {"battery": VAST}})
    rig.put({"assets": {"battery": {"soc": "50 %"}}})
    rig.post("grid_import", hourly("2025-06-11T07:00", [3], "kW"))
    assert rig.get("set-points")["expected_import_kw"] == pytest.approx(3)
