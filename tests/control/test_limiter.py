"""How assets are shed for limits. A step is six hours, and the grid passes 100 kW."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dr_compiler.control.local import simulator
from dr_compiler.control.local.controller import Sacrifice
from dr_compiler.control.local.limiter import Direction, Limit
from dr_compiler.control.local.rules import rule_commands
from dr_compiler.physics import failures
from dr_compiler.site import build_site
from tests.campuses import (
    battery,
    car,
    content,
    load,
    panels,
    pump,
    random_campus,
    room,
    spec_from,
    tank,
    values,
    with_random_equipment,
)

HOT = {"weather": {"temperature": "34 degC"}}


def powers(assets, base=(0, 0, 0, 0), set_points=(), bands=(), *, managed=True, **keys):
    """Each asset's power by time, beside a load of `base`."""
    series = {"base": values(base, "kW")}
    site = build_site(spec_from(content(assets | {"base": load("base")}, series=series, **keys)))
    rules, plant = rule_commands(site), simulator.Simulator(site)
    bands = rules.bands | {a: np.tile(np.c_[band].T, 4) for a, band in dict(bands).items()}
    plant.run(replace(rules, bands=bands, set_points=dict(set_points), limits_import=managed), 4)
    outcome = plant.outcome(None)
    assert failures(outcome) == []
    return {
        label: replay.power[0, :, a]
        for fleet, replay in outcome.replays
        for a, label in enumerate(fleet.labels)
    }


@pytest.fixture
def limits(monkeypatch):
    """The limits that the simulator holds, in place of the site's."""
    held = []
    monkeypatch.setattr(simulator, "site_limits", lambda *_, **__: held)
    return held


def test_a_battery_that_does_not_follow_the_meter_is_bound_only_by_its_own_limits():
    held = battery(initial=0.4, follows_meter=False, inverter="4 kVA")
    assets = {"a": held, "b": battery(initial=0.5)}
    found = powers(assets, (98, 100, 101, 0), {"a": {"charge": [5, 5, 0, 0]}})
    assert found["a"] == approx([4, 2, 0, 0]) and found["b"] == approx([-2, -2, -1, 0])


def test_a_battery_stops_charging_and_then_discharges():
    found = powers({"a": battery(initial=0.5)}, (98, 104, 0, 0), {"a": {"charge": [5, 5, 0, 0]}})
    assert found["a"] == approx([2, -4, 0, 0])


@pytest.mark.parametrize(
    ("asset", "name"), [(car(capacity="600 kWh", departure_min=0.1), "charge"), (pump(60), "power")]
)
def test_what_gave_way_catches_up_as_soon_as_there_is_room(asset, name):
    found = powers({"a": asset}, (98, 97, 0, 0), {"a": {name: [10, 0, 0, 0]}})
    assert found["a"] == approx([2, 3, 5, 0])


def test_the_vehicle_that_can_wait_sheds_first():
    cars = {"late": car(departure_min=1), "soon": car(departure_min=1, parked="00:00-06:00")}
    found = powers(cars, (88, 0, 0, 0))
    assert (found["soon"][0], found["late"][0]) == approx((10, 2))


def test_storage_goes_before_targets_and_targets_before_temperatures():
    """The room needs 10 kW and the pump all of its 10. The battery has 5 kW for one step."""
    found = powers({"a": room(), "b": pump(240), "c": battery(initial=0.5)}, (85, 85, 95, 0), **HOT)
    assert found["c"] == approx([-5, 0, 0, 0])
    assert found["b"] == approx([10, 5, 0, 10])
    assert found["a"][:3] == approx([10, 10, 5])


def test_a_vehicle_discharges_only_what_it_can_make_up():
    """It is full, must leave so, and has one more step, in which it can charge 2 kW."""
    van = car(
        initial=1,
        departure_min=1,
        charge_power="2 kW",
        discharge_power="9 kW",
        parked="00:00-12:00",
    )
    found = powers({"a": van, "b": pump(240)}, (92, 0, 0, 0))
    assert (found["a"][:2], found["b"][0]) == (approx([-2, 2]), approx(10))


@pytest.mark.parametrize(
    ("dearest", "kw"), [(Sacrifice.SLACK, 12), (Sacrifice.RESERVE, 12), (Sacrifice.COMFORT, 10)]
)
def test_a_soft_limit_takes_a_zone_to_its_band_or_to_its_limit(limits, dearest, kw):
    """It takes 14 kW to hold 20 °C, 12 kW for 22 °C and 10 kW for 24 °C."""
    limits.append(Limit(np.zeros((1, 4)), dearest=dearest))
    orders = {"set_points": {"a": {"cooling": [14] * 4}}, "bands": {"a": (20, 22)}}
    assert powers({"a": room()}, **orders, **HOT)["a"] == approx([kw] * 4)


def test_a_tank_sheds_down_to_its_draw(limits):
    limits.append(Limit(np.zeros((1, 4)), dearest=Sacrifice.SLACK))
    assert powers({"a": tank(draw="2 kW")}, set_points={"a": {"power": [3] * 4}})["a"] == approx(2)


def test_others_make_room_for_a_heat_load():
    assets = {"a": tank(), "b": {"type": "heat_load", "power": "1 kW"}, "c": pump(60)}
    found = powers(assets, (95, 0, 0, 0))
    assert (found["a"][0], found["c"][0]) == approx((1, 4))


def test_a_surplus_is_stored_before_it_is_curtailed():
    found = powers({"a": panels(115), "b": battery(), "c": panels(5, curtailable=False)})
    assert found["b"] == approx([10, 0, 0, 0])
    assert found["a"] == approx([-105, -95, -95, -95])
    assert found["c"] == approx(-5)


def test_no_limit_is_held_at_the_expense_of_an_earlier_one(limits):
    inverter = Limit(np.full((1, 4), 8.0), Direction.FEED, frozenset("ab"))
    limits += [inverter, Limit(np.zeros((1, 4)))]
    assert powers({"a": panels(6), "b": battery(initial=1)}, (50,) * 4)["b"] == approx(-2)


def test_under_plain_rules_a_feeder_throttles_evenly_and_no_vehicle_discharges():
    cars = {
        "late": car(departure_min=1, initial=0.5, discharge_power="9 kW"),
        "soon": car(departure_min=1, parked="00:00-06:00"),
    }
    feeder = {"feeder": {"limit": "3 kW", "vehicles": list(cars)}}
    found = powers(cars, managed=False, chargers=feeder)
    assert (found["late"][0], found["soon"][0]) == approx((1, 2))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("managed", [False, True])
def test_giving_way_keeps_every_rating_and_circuit(seed, managed):
    site = build_site(spec_from(with_random_equipment(random_campus(seed, hard=True), seed)))
    plant = simulator.Simulator(site)
    plant.run(replace(rule_commands(site), limits_import=managed), len(site.timeline))
    outcome = plant.outcome(None)
    assert failures(outcome) == []
    assert all((abs(kw) < c.limit + 1e-6).all() for c, kw in outcome.circuit_power.items())
