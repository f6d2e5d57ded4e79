"""Thermal stores and zones on a plant's buses. A day has four steps of 6 h."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.physics import failures, replay_plan
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, room, solved, spec_from, thermal_store, values

CHEAP_THEN_DEAR = (0.1, 0.1, 0.3, 0.3)
PLANT = {
    "chiller": {"type": "chiller", "bus": "chilled", "max_cold": "200 kW", "cop": 5},
    "pump": {"type": "heat_pump", "bus": "hot", "max_heat": "200 kW", "cop": 4},
}
BUSES = {"chilled": {"carrier": "cold"}, "hot": {"carrier": "heat"}}
COOLED = {"cooled_by": {"bus": "chilled", "max": "50 kW"}}
HEATED = {"heated_by": {"bus": "hot", "max": "50 kW"}}
NO_UNIT = {"max_power": None, "cop": None}


def with_tank(bus="chilled", **keys):
    """50 kW of cold cost 48 a day, and each kWh that is made early saves 0.04."""
    assets = {"use": load("50 kW") | {"bus": bus}, "tank": thermal_store(bus=bus, **keys)}
    return content(PLANT | assets, CHEAP_THEN_DEAR, buses=BUSES)


def with_zones(assets, outdoor=(34, 34, 34, 34), **keys):
    """A `room` takes 20 kW of cold at 34 degC, and as much heat at 10 degC. A kWh costs 0.1."""
    series = {"outdoor": values(outdoor, "degC")}
    weather = {"temperature": "outdoor"}
    return content(PLANT | assets, series=series, weather=weather, buses=BUSES, **keys)


def cost(whole):
    found = drc.summary_of(solved(whole))
    assert found["breaches"] == []
    return found["expected_cost"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 48 - 0.04 * 300),
        ({"capacity": "900 kWh"}, 48 - 0.04 * 600),
        ({"charge_power": "10 kW"}, 48 - 0.04 * 120),
        ({"discharge_power": "5 kW"}, 48 - 0.04 * 60),
        ({"soc": [0, 0.5]}, 48 - 0.04 * 150),
        ({"initial": 1}, 48),
        ({"final": 0.5}, 48 + 0.02 * 150 - 0.04 * 150),
        ({"initial": 1, "final": "free"}, 48 - 0.06 * 300),
        ({"initial": 1, "final": "free", "soc": [0.5, 1]}, 48 - 0.06 * 150),
        ({"bus": "hot"}, 60 - 0.05 * 300),
    ],
)
def test_a_store_moves_what_its_keys_allow(keys, expected):
    assert cost(with_tank(**keys)) == approx(expected)


def test_a_store_that_leaks_is_filled_late_and_emptied_early():
    kept = math.exp(-0.06)
    filling = 300 * 0.01 / (1 - kept)
    expected = 48 + 6 * filling * (0.02 - 0.06 * kept)
    assert cost(with_tank(self_discharge="1 %/h")) == approx(expected)


@pytest.mark.parametrize(("bus", "cop"), [("chilled", 5), ("hot", 4)])
def test_what_a_store_gives_up_is_deferred_as_the_electricity_to_refill_it(bus, cop):
    found = drc.summary_of(solved(with_tank(bus, initial=1, final="free")))
    assert found["deferred_kwh"] == approx(300 / cop)


def test_a_store_brings_no_binary():
    model = drc.compile(spec_from(with_tank())).model
    assert model.type == "LP"


def test_a_store_is_sized_for_the_dear_half_of_the_day():
    """Over ten years a kWh saves 3,650 x 0.04 and costs 100. 600 kWh need 50 kW, at 60 each."""
    offer = {"capacity": {"cost": "100 USD/kWh"}, "power": {"cost": "60 USD/kW"}}
    whole = with_tank(capacity="0 kWh", charge_power="0 kW", discharge_power="0 kW", invest=offer)
    spec = spec_from(whole | {"finance": {"years": 10, "discount_rate": 0}})
    found = drc.size(spec, "2025-06-11", "2025-06-11", sensitivity=False, jobs=1)
    assert found["sizes"] == {"tank": approx({"capacity_kwh": 600, "power_kw": 50})}
    assert found["npv"] == approx(600 * 46 - 50 * 60)


SEASONS = (34, 34, 10, 10)
GAS = {"gas": {"price": "0.01 USD/kWh"}}


@pytest.mark.parametrize(
    ("keys", "outdoor", "kwh"),
    [
        (COOLED | NO_UNIT, (34,) * 4, 24 * 20 / 5),
        (COOLED | {"max_power": "1 kW"}, (34,) * 4, 24 * 20 / 5),
        (COOLED | {"fan_power": "1 kW"}, (34,) * 4, 24 * (20 / 5 + 1)),
        (COOLED | {"hours": "00:00-12:00", "after_hours": 0.5}, (34,) * 4, 12 * (20 + 40) / 5),
        (HEATED | NO_UNIT | {"mode": "heating"}, (10,) * 4, 24 * 20 / 4),
        (COOLED | HEATED | NO_UNIT | {"mode": "both"}, SEASONS, 12 * (20 / 5 + 20 / 4)),
        (COOLED | {"mode": "both"}, SEASONS, 12 * (20 / 5 + 20 / 2)),
        (HEATED | {"mode": "both"}, SEASONS, 12 * (20 / 2 + 20 / 4)),
    ],
)
def test_each_side_of_a_zone_draws_on_its_own_supply(keys, outdoor, kwh):
    """Beside it stands a zone with a unit of its own, which takes 10 kW all day."""
    zones = {"a": room(**keys), "b": room(mode="both")}
    assert cost(with_zones(zones, outdoor)) == approx(0.1 * (kwh + 240))


def test_a_zone_that_ends_warmer_defers_the_plants_electricity():
    """It stores 0.1 kWh/K, and drifts up by 4 K."""
    found = drc.summary_of(solved(with_zones({"a": room(initial="20 degC", **COOLED)})))
    assert found["deferred_kwh"] == approx(0.4 / 5)


def test_a_zone_on_a_bus_can_be_fed_too():
    """Gas gives 15 of the 20 kW at 0.01, and the heat pump the rest at 0.025."""
    boiler = {"type": "boiler", "max_heat": "15 kW", "feeds": "a"}
    zones = {"a": room(mode="heating", **HEATED), "boiler": boiler}
    assert cost(with_zones(zones, (10,) * 4, **GAS)) == approx(24 * (0.15 + 0.125))


def test_comfort_is_bought_at_the_plants_price():
    """A kelvin costs 2 kW of cold, or 0.04 an hour, and is worth 0.05. A unit's would cost 0.1."""
    comfort = {"hours": "00:00-24:00", "curves": {"air": {"22 degC": 1, "24 degC": 0}}}
    keys = {"comfort": comfort, "objective": {"comfort": "0.1 USD/h"}}
    assert cost(with_zones({"a": room(comfort="air", **COOLED)}, **keys)) == approx(2.4 * 24 / 5)


@pytest.mark.parametrize(
    ("keys", "kelvins"),
    [
        ({"cooled_by": {"bus": "chilled", "max": "12 kW"}}, 4),
        (COOLED | {"cools_above": "35 degC"}, 10),
    ],
)
def test_a_small_coil_or_a_lockout_leaves_the_zone_warm(keys, kelvins):
    (breach,) = drc.summary_of(solved(with_zones({"a": room(**keys)})))["breaches"]
    assert (breach["asset"], breach["largest"]) == ("a", approx(kelvins, abs=1e-3))


def test_a_shipped_preset_needs_no_rating_on_a_plant():
    def planned(**keys):
        office = {"like": "office", "floor_area": "500 m^2", "assets": {"hvac": keys}}
        weather = {"temperature": "30 degC", "irradiance": "100 W/m^2"}
        return cost(content(PLANT, buses=BUSES, buildings={"A": office}, weather=weather))

    own = planned(max_power="10 kW", cooling_cop=5, heating_cop=4)
    assert planned(**COOLED, **HEATED) == approx(own, abs=0.01)
    assert own > 1


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"max_power": None}, "`max_power` is missing.*`cooled_by`"),
        (COOLED | NO_UNIT | {"mode": "both"}, "`max_power` is missing.*`heated_by`"),
        (COOLED | {"mode": "both", "cop": None}, "`cop` is missing.*`heating_cop`"),
        (HEATED, "`heated_by` means nothing in `mode: cooling`"),
        ({"cooled_by": {"bus": "hot", "max": "1 kW"}}, "draws cold.*carries heat"),
        ({"cooled_by": {"bus": "chiled", "max": "1 kW"}}, "chiled.*chilled"),
    ],
)
def test_a_zone_with_the_wrong_supply_is_refused(keys, said):
    with pytest.raises(drc.InputError, match=rf"(?s)campus.yaml:\d+.*{said}"):
        spec_from(with_zones({"a": room(**keys)}))


@pytest.fixture(scope="module")
def sound():
    tank = thermal_store(initial=0.5, soc=[0.2, 0.8])
    zone = room(mode="both", max_power="99 kW", **COOLED, **HEATED)
    compiled = drc.compile(spec_from(with_zones({"a": zone, "tank": tank}, SEASONS)))
    with Planner() as planner:
        return compiled.site, planner.solve(compiled).plan


@pytest.mark.parametrize(
    ("kind", "name", "kw", "rule"),
    [
        ("thermal_store", "rate", (101, -100, 0, 0), "\ncharge within its rating"),
        ("thermal_store", "rate", (-101, 100, 0, 0), "discharge within its rating"),
        ("thermal_store", "rate", (26, -26, 0, 0), "energy within its capacity"),
        ("thermal_store", "rate", (16, -16, 0, 0), "undeclared breach of a target"),
        ("thermal_store", "rate", (0, 0, 0, 1), "undeclared breach of a target"),
        ("thermal_store", "rate", (0, 0, 1, -1), "undeclared breach of a load"),
        ("hvac", "cooling", (51, 20, 0, 0), "cooling within its rating"),
        ("hvac", "heating", (0, 0, 51, 20), "heating within its rating"),
        ("hvac", "cooling", (21, 21, 0, 0), "undeclared breach of a load"),
        ("hvac", "heating", (0, 0, 21, 21), "undeclared breach of a load"),
    ],
)
def test_a_wrong_set_point_is_caught(sound, kind, name, kw, rule):
    site, plan = sound
    assert failures(replay_plan(site, plan)) == []
    wrong = {**plan.controls[kind], name: np.reshape(kw, (1, 4, 1)).astype(float)}
    found = failures(replay_plan(site, replace(plan, controls={**plan.controls, kind: wrong})))
    assert rule in "\n" + "\n".join(found)


def test_a_plan_that_forgets_the_leak_is_caught(sound):
    tank = thermal_store(initial=0.5, soc=[0.2, 0.8], self_discharge="1 %/h")
    site, plan = sound
    leaky = spec_from(content(PLANT | {"tank": tank}, buses=BUSES)).assets["tank"]
    members = (replace(x, spec=leaky) if x.label == "tank" else x for x in site.members)
    found = failures(replay_plan(replace(site, members=tuple(members)), plan))
    assert "undeclared breach of a target" in found[0]
