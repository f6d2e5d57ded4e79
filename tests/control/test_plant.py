"""A plant's sequence: by rule, under commands, and at a limit. A step is six hours by default."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import Simulator, true_state
from dr_compiler.physics import failures
from dr_compiler.results.summary import breaches
from dr_compiler.site import build_site
from tests.campuses import (
    content,
    load,
    random_campus,
    room,
    spec_from,
    thermal_store,
    values,
    with_random_plant,
)

BUSES = {"chilled": {"carrier": "cold"}, "hot": {"carrier": "heat"}}
HOURLY = [0.1] * 24


def on(bus, power):
    return load(f"{power} kW" if isinstance(power, int) else power) | {"bus": bus}


def chiller(kw=100, cop=5, **keys):
    return {"type": "chiller", "bus": "chilled", "max_cold": f"{kw} kW", "cop": cop} | keys


def recovery(**keys):
    return chiller(150, 3, heat={"bus": "hot"}) | keys


def boiler(**keys):
    return {"type": "boiler", "bus": "hot", "max_heat": "200 kW", "efficiency": 0.9} | keys


def engine(**keys):
    return {"type": "generator", "max_power": "100 kW", "efficiency": "35 %"} | keys


def plant(assets, prices=(0.1,) * 4, cooling=None, **keys):
    series = {} if cooling is None else {"cooling": values(cooling, "kW")}
    used = {bus for bus in BUSES if f"'{bus}'" in repr(assets)}
    keys = {"buses": {bus: BUSES[bus] for bus in used}, "gas": {"price": "0.045 USD/kWh"}} | keys
    return content(assets, prices, series, **keys)


def run(whole, set_points=None, ceiling=None):
    site = build_site(spec_from(whole))
    if set_points is None:
        outcome = run_by_rules(site)
    else:
        full = np.ones(len(site.timeline))
        given = {x: {n: kw * full for n, kw in own.items()} for x, own in set_points.items()}
        orders = replace(rule_commands(site), set_points=given, limits_import=True)
        simulator = Simulator(site)
        simulator.run(replace(orders, ceiling=ceiling and ceiling * full), len(full))
        outcome = simulator.outcome(None)
    assert failures(outcome) == []
    return outcome


def control(outcome, label, name):
    fleet = next(fleet for fleet, _ in outcome.replays if label in fleet.labels)
    return outcome.plan.controls[fleet.kind][name][0, :, fleet.labels.index(label)]


def breached(outcome):
    return {each["asset"] for each in breaches(outcome, slice(None))}


def test_machines_are_staged_by_merit_and_a_shortfall_names_its_bus():
    assets = {"a": chiller(cop=4), "b": chiller(cop=6), "use": on("chilled", "cooling")}
    outcome = run(plant(assets, cooling=[0, 60, 150, 230]))
    assert control(outcome, "b", "cold") == approx([0, 60, 100, 100])
    assert control(outcome, "a", "cold") == approx([0, 0, 50, 100])
    assert breached(outcome) == {"chilled"}


@pytest.mark.parametrize("order", list(permutations(range(4)))[::5])
def test_heat_is_recovered_as_far_as_it_is_used_in_any_order(order):
    """60 kW of cold give the 80 kW of heat, and the other chiller makes 40: 20 + 40 / 6 kW."""
    assets = [("r", recovery()), ("c", chiller(cop=6)), ("b", boiler()), ("h", on("hot", 80))]
    outcome = run(plant(dict(assets[n] for n in order) | {"use": on("chilled", 100)}))
    assert outcome.net_import == approx(20 + 40 / 6)
    assert outcome.costs["gas"] == approx(0) and not breached(outcome)


def test_recovery_gives_way_when_electricity_is_dear():
    """A kWh of cold takes 1/6 kWh more, and saves 4/3 x 0.05 of gas: it pays up to 0.40."""
    assets = {"r": recovery(), "c": chiller(cop=6), "b": boiler()}
    whole = plant(assets | {"h": on("hot", 80), "use": on("chilled", 30)}, (0.39, 0.41) * 2)
    outcome = run(whole)
    assert control(outcome, "r", "cold") == approx([30, 0, 30, 0])
    assert control(outcome, "b", "heat") == approx([40, 80, 40, 80])


@pytest.mark.parametrize(("dump", "made"), [(False, 30), (True, 100)])
def test_heat_that_nothing_takes_limits_the_cold_unless_it_is_dumped(dump, made):
    whole = plant({"r": recovery(), "h": on("hot", 40), "use": on("chilled", 100)})
    whole["buses"]["hot"] = BUSES["hot"] | {"dump": dump}
    outcome = run(whole)
    assert control(outcome, "r", "cold") == approx(made)
    assert breached(outcome) == (set() if dump else {"chilled"})


def test_recovery_on_a_curve_meets_the_heat_exactly():
    machine = recovery(part_load={"25 %": "60 %", "100 %": "100 %"})
    assets = {"r": machine, "c": chiller(), "h": on("hot", 80), "use": on("chilled", 100)}
    outcome = run(plant(assets))
    cold = control(outcome, "r", "cold")
    assert cold + outcome.net_import[0] - (100 - cold) / 5 == approx(80)
    assert not breached(outcome)


def test_an_engine_follows_its_heat_while_that_pays_and_else_the_sites_load():
    """Its kWh costs 0.129, or 0.064 with its heat. 90 kW of heat come with 70 kW."""
    unit = engine(heat={"bus": "hot", "efficiency": "45 %"})
    whole = plant({"e": unit, "b": boiler(), "h": on("hot", 90), "a": load("80 kW")})
    whole["series"]["price"] = values((0.06, 0.07, 0.12, 0.13), "USD/kWh")
    assert control(run(whole), "e", "output") == approx([0, 70, 70, 70])
    whole["buses"]["hot"] = BUSES["hot"] | {"dump": True}
    assert control(run(whole), "e", "output") == approx([0, 70, 70, 80])


def test_an_absorption_chiller_takes_an_engines_spare_heat():
    """At 0.20 the engine runs in full. Its 128.6 kW of heat make 90 of the 100 kW of cold."""
    absorber = chiller(cop=0.7, type="absorption_chiller", heat={"bus": "hot"})
    unit = engine(heat={"bus": "hot", "efficiency": "45 %"})
    assets = {"e": unit, "x": absorber, "c": chiller(), "use": on("chilled", 100)}
    outcome = run(plant(assets | {"a": load("150 kW")}, (0.2,) * 4))
    assert control(outcome, "x", "cold") == approx(90)
    assert outcome.net_import == approx(50 + 10 / 5) and not breached(outcome)


def test_machines_stage_up_at_their_rating_and_down_at_nine_tenths_of_it():
    assets = {"c": chiller(count=3, min_load="30 %"), "use": on("chilled", "cooling")}
    outcome = run(plant(assets, [0.1] * 6, [95, 105, 95, 85, 250, 0]))
    assert control(outcome, "c", "units").tolist() == [1, 2, 2, 1, 3, 0]


def test_a_machine_finishes_its_shortest_run_and_another_makes_room():
    assets = {"a": chiller(cop=6), "b": chiller(min_load="40 %", min_run="18 h")}
    outcome = run(plant(assets | {"use": on("chilled", "cooling")}, cooling=[110, 90, 90, 90]))
    assert control(outcome, "b", "cold") == approx([40, 40, 40, 0])
    assert control(outcome, "a", "cold") == approx([70, 50, 50, 90])
    assert true_state(outcome, 2).readings["b"] == {"units": 1, "running": 12}


def test_a_tank_fills_by_night_and_empties_by_day():
    """360 kWh go in until 09:00, come out until 21:00, and a quarter is back by midnight."""
    tank = thermal_store(capacity="360 kWh", final="free")
    outcome = run(plant({"c": chiller(), "t": tank, "use": on("chilled", 50)}, HOURLY))
    assert control(outcome, "t", "rate") == approx([40] * 9 + [-30] * 12 + [30] * 3)


@pytest.mark.parametrize("initial", [0, 0.5, 1])
@pytest.mark.parametrize("leak", [0, 1])
def test_a_tank_ends_at_its_target(initial, leak):
    tank = thermal_store(capacity="360 kWh", initial=initial, self_discharge=f"{leak} %/h")
    outcome = run(plant({"c": chiller(), "t": tank, "use": on("chilled", 50)}, HOURLY))
    assert true_state(outcome, 24).readings["t"]["soc"] == approx(initial, abs=1e-6)
    assert true_state(outcome, 9).readings["t"]["soc"] == approx(1, abs=0.001)


def test_a_tank_keeps_what_the_afternoon_needs_beyond_the_chillers():
    cooling = [50] * 16 + [180] * 3 + [50] * 5
    assets = {"c": chiller(), "t": thermal_store(), "use": on("chilled", "cooling")}
    outcome = run(plant(assets, HOURLY, cooling))
    assert control(outcome, "t", "rate")[16:19] == approx(-80)
    assert not breached(outcome)


def test_a_tank_carries_a_load_below_the_least_of_a_machine():
    unit = chiller(400, min_load="50 %")
    tank = thermal_store(capacity="400 kWh", final="free")
    outcome = run(plant({"c": unit, "t": tank, "use": on("chilled", 100)}, HOURLY))
    # It runs until the tank is full. At 07:00 the night's last hours ask for enough to start it.
    assert control(outcome, "c", "units")[:9].tolist() == [1] * 4 + [0] * 3 + [1] * 2
    assert not breached(outcome)


def test_no_gas_is_burnt_to_fill_a_tank():
    tank = thermal_store(bus="hot", final="free")
    assert control(
        run(plant({"b": boiler(), "t": tank, "h": on("hot", 80)})), "t", "rate"
    ) == approx(0)


def test_a_boiler_with_no_bus_keeps_its_least_load():
    unit = {"type": "boiler", "max_heat": "100 kW", "min_load": "40 %", "auxiliary": "5 %"}
    outcome = run(plant({"b": unit, "h": {"type": "heat_load", "power": "10 kW"}}))
    assert control(outcome, "b", "heat") == approx(40)
    assert outcome.net_import == approx(2)


def zone():
    """It needs 20 kW to hold 24 °C."""
    unit = room(cooled_by={"bus": "chilled", "max": "50 kW"})
    return {key: value for key, value in unit.items() if key not in ("max_power", "cop")}


def test_zones_get_no_more_cold_than_the_plant_makes():
    keys = {"weather": {"temperature": "34 degC"}}
    outcome = run(plant({"c": chiller(60), "y": zone(), "z": zone()}, **keys))
    assert outcome.net_import == approx(40 / 5)
    outcome = run(plant({"c": chiller(30), "y": zone(), "z": zone()}, **keys))
    assert control(outcome, "z", "cooling") == approx(15)
    assert breached(outcome) == {"y", "z"}


def test_a_tank_takes_up_an_error_and_then_the_running_machines():
    """The plan expects 50 kW. Of 70 kW the tank gives 20 for 180 kWh, and the spare stays off."""
    assets = {"a": chiller(cop=6), "b": chiller(), "t": thermal_store(initial=0.6, final="free")}
    orders = {"a": {"cold": 0}, "b": {"cold": 50}, "t": {"rate": 0}}
    outcome = run(plant(assets | {"use": on("chilled", 70)}), orders)
    assert control(outcome, "t", "rate") == approx([-20, -10, 0, 0])
    assert control(outcome, "b", "cold") == approx([50, 60, 70, 70])


def test_commands_say_how_many_machines_run():
    assets = {"c": chiller(count=3, min_load="30 %"), "use": on("chilled", "cooling")}
    outcome = run(plant(assets, cooling=[90, 70, 210, 40]), {"c": {"cold": 90, "units": 2}})
    assert control(outcome, "c", "units").tolist() == [2, 2, 3, 1]
    assert not breached(outcome)


@pytest.mark.parametrize(
    ("ceiling", "rate", "recovered"), [(38, 18, 60), (30, -30, 60), (25, -30, 30), (5, -30, 0)]
)
def test_a_peak_is_held_by_the_tank_and_then_by_leaner_machines(ceiling, rate, recovered):
    """The plan draws 60 / 3 + 120 / 6 kW. A kW of recovery's cold takes 1/6 kW more."""
    tank = thermal_store(capacity="3000 kWh", initial=0.5, discharge_power="30 kW", final="free")
    assets = {"r": recovery(), "c": chiller(200, 6), "b": boiler(), "t": tank}
    whole = plant(assets | {"h": on("hot", 80), "use": on("chilled", 150)})
    orders = {"r": {"cold": 60}, "c": {"cold": 120}, "b": {"heat": 0}, "t": {"rate": 30}}
    outcome = run(whole, orders, ceiling)
    assert outcome.net_import == approx(max(ceiling, 20))
    assert control(outcome, "t", "rate") == approx(rate)
    assert control(outcome, "r", "cold") == approx(recovered, abs=1e-4)
    assert not breached(outcome)


def test_a_generator_holds_a_peak_and_a_standby_set_does_not():
    assets = {"e": engine(max_power="20 kW"), "s": engine(standby=True), "a": load("90 kW")}
    outcome = run(plant(assets), {"e": {"output": 0}, "s": {"output": 0}}, 60)
    assert outcome.net_import == approx(70)


def test_the_grids_limit_leaves_a_bus_short_only_as_a_last_resort():
    assets = {"c": chiller(200), "use": on("chilled", 150), "a": load("80 kW")}
    outcome = run(plant(assets), {"c": {"cold": 150}})
    assert outcome.net_import == approx(100)
    assert breached(outcome) == {"chilled"}


@pytest.mark.parametrize("limit", [400.0, 40.0])
@pytest.mark.parametrize("seed", range(4))
def test_the_sequence_keeps_every_rule_of_a_random_plant(seed, limit):
    run(with_random_plant(random_campus(seed, limit=limit), seed), {})
