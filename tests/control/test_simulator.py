"""Business as usual."""

from dataclasses import replace

import pytest
from pytest import approx

from dr_compiler.control.local.controller import CONTROLLERS, LocalController
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.physics import failures
from dr_compiler.site import build_site
from tests.campuses import battery, car, content, load, random_campus, room, spec_from, tank


def imports(*arguments, **keys):
    return run_by_rules(build_site(spec_from(content(*arguments, **keys)))).net_import[0]


def test_a_thermostat_holds_the_warm_edge_of_full_comfort():
    """At 22 °C, 12 K across 2 kW/K takes 12 kW at a COP of 2."""
    curves = {"curves": {"air": {"21 degC": 1, "22 degC": 1, "24 degC": 0}}}
    found = imports({"a": room(comfort="air")}, weather={"temperature": "34 degC"}, comfort=curves)
    assert found == approx([12] * 4)


def test_vehicles_charge_on_arrival_within_their_feeder_and_batteries_rest():
    """Two cars want 30 kWh each, and the feeder passes 48 in a step."""
    assets = {"a": car(count=2, parked="06:00-24:00", departure_min=0.5), "b": battery(initial=0.5)}
    feeder = {"feeder": {"limit": "8 kW", "vehicles": ["a"]}}
    assert imports(assets, (0.1, 0.9, 0.1, 0.1), chargers=feeder) == approx([0, 8, 2, 0])


def test_a_heater_uses_its_energy_first_and_the_boiler_then_takes_over():
    assets = {
        "a": tank(draw="2 kW", energy="18 kWh"),
        "b": {"type": "boiler", "max_heat": "5 kW", "feeds": "a"},
    }
    outcome = run_by_rules(build_site(spec_from(content(assets, gas={"price": "1 USD/kWh"}))))
    assert outcome.net_import[0] == approx([2, 1, 0, 0])
    assert outcome.costs["gas"][0] == approx([0, 6, 12, 12])


def test_under_commands_a_zone_is_shed_for_the_grid_limit():
    """The room wants 10 kW beside a load of 95, and gets the 5 that are left."""
    whole = content({"a": room(), "b": load("95 kW")}, weather={"temperature": "34 degC"})
    site = build_site(spec_from(whole))
    plant = Simulator(site)
    plant.run(replace(rule_commands(site), limits_import=True), 4)
    assert plant.outcome(None).net_import[0] == approx([100] * 4)
    assert run_by_rules(site).net_import[0] == approx([105] * 4)


def test_the_limiter_replays_a_type_that_it_does_not_know(monkeypatch):
    """The battery stands in for a plugin's type. Its 4 kW leave the room 1."""
    monkeypatch.setitem(CONTROLLERS._by_type, "battery", LocalController)
    assets = {"a": room(), "b": load("95 kW"), "c": battery(capacity="600 kWh")}
    site = build_site(spec_from(content(assets, weather={"temperature": "34 degC"})))
    plant, charging = Simulator(site), {"c": {"charge": [4.0] * 4}}
    plant.run(replace(rule_commands(site), set_points=charging, limits_import=True), 4)
    assert plant.outcome(None).net_import[0] == approx([100] * 4)


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_rules_keep_every_rating(seed, hard):
    assert failures(run_by_rules(build_site(spec_from(random_campus(seed, hard=hard))))) == []
