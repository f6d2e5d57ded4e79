"""Flows by bus, in the model, the audit and the simulator."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler import plugin
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.model.registry import MODELS
from dr_compiler.physics import failures
from dr_compiler.site import build_site
from tests.campuses import battery, content, load, panels, room, solved, spec_from, tank

pytestmark = pytest.mark.usefixtures("chain_types")

HOT = {"weather": {"temperature": "34 degC"}}
GAS = {"gas": {"price": "0.05 USD/kWh"}}


def chiller(feeds, kw=2.5, kind="test_chiller", cop=8):
    return {"type": kind, "max_power": f"{kw} kW", "cop": cop, "feeds": feeds}


def pipe(feeds, kind="test_pipe", **keys):
    return {"type": kind, "feeds": feeds} | keys


def site_of(assets, **keys):
    return build_site(spec_from(content(assets, **HOT, **keys)))


def costs(assets, **settings):
    """Of the best plan, and of the rules."""
    by_rules = run_by_rules(site_of(assets))
    assert failures(by_rules) == []
    best = solved(content(assets, **HOT), **settings).attrs
    assert best["status"] == "optimal"
    return best["expected_cost"], by_rules.cost.sum()


@pytest.mark.parametrize("order", [*permutations(["chiller", "pipe", "room"])], ids="-".join)
def test_a_chiller_cools_a_zone_through_a_pipe_in_any_order(order):
    """The room needs 20 kW of cold. That takes the chiller 2.5 kW, and the room's own unit 10."""
    assets = {"chiller": chiller("pipe"), "pipe": pipe("room"), "room": room()}
    assert costs({name: assets[name] for name in order}) == approx((6, 6))


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
@pytest.mark.parametrize("way", [list, reversed])
@pytest.mark.parametrize("middle", ["test_pipe", "test_hose"])
def test_a_type_at_several_depths_of_a_chain(middle, way, method):
    """Of the chiller's 20 kW, the last pipe takes 16 for 1.6 kW of pumping, and passes on 12.

    The room's unit makes the other 8 from 4 kW. So the site draws 8.1 kW.
    """
    assets = {
        "chiller": chiller("first"),
        "first": pipe("second"),
        "second": pipe("third", middle, efficiency=0.8),
        "third": pipe("room", efficiency=0.75, pumping=0.1),
        "room": room(),
    }
    assert costs(dict(way(assets.items())), method=method) == approx((2.4 * 8.1,) * 2)


def test_two_types_that_feed_each_other_in_two_chains():
    """Each room gets 10 kW from its chiller's 2.5, and makes 10 from 5."""
    assets = {}
    for name, kinds in (("a", ("test_pipe", "test_hose")), ("b", ("test_hose", "test_pipe"))):
        assets |= {
            name: room(),
            f"{name}1": pipe(name, kinds[0], efficiency=0.5),
            f"{name}2": pipe(f"{name}1", kinds[1]),
            f"{name}3": chiller(f"{name}2"),
        }
    assert costs(assets) == approx((2.4 * 15,) * 2)


def test_machines_in_series_keep_their_own_set_points():
    """They make 10, 8 and 2 kW of cold from 1, 2 and 0.5 kW."""
    assets = {
        "last": chiller("room", 0.5, "test_booster", cop=4),
        "room": room(),
        "middle": chiller("last", 2, "test_booster", cop=4),
        "first": chiller("middle", 1, "test_booster", cop=10),
    }
    assert costs(assets) == approx((2.4 * 3.5,) * 2)
    set_points = run_by_rules(site_of(assets)).plan.controls["test_booster"]["power"]
    assert set_points[0, 0] == approx([0.5, 2, 1])


def test_a_chain_keeps_its_limits_where_exports_pay_more_than_imports():
    """Panels give 10 kW, and cooling takes 2.5 and 2 of them. The rest earns 0.20 a kWh."""
    assets = {"c": chiller("p"), "p": pipe("q"), "q": pipe("r", pumping=0.1), "r": room()}
    keys = {
        "tariff": {"energy": {"buy": "0.1 USD/kWh", "sell": "0.2 USD/kWh"}},
        "circuits": {"plant": {"limit": "5 kW", "assets": ["c", "q"]}},
    }
    found = solved(content(assets | {"sun": panels(10)}, **HOT, **keys))
    assert found.attrs["expected_cost"] == approx(-24 * 0.2 * 5.5)


@pytest.mark.filterwarnings("error")
def test_comfort_is_priced_beyond_the_limits_of_a_zone_at_a_chains_end():
    """With 8 kW of cold it settles at 30 °C, where the curve gives a half."""
    assets = {
        "c": chiller("p", 1),
        "p": pipe("q"),
        "q": pipe("r"),
        "r": room(max_power="0.0001 kW", comfort="air"),
    }
    curves = {"air": {"22 degC": 1, "24 degC": 0.9, "26 degC": 0.6, "46 degC": 0.1}}
    keys = {"comfort": {"curves": curves}, "objective": {"comfort": "1 USD/h"}}
    assert solved(content(assets, **HOT, **keys)).attrs["discomfort"] == approx(12, abs=0.01)


def test_a_limit_counts_what_a_taker_draws_once_its_feeder_has_given_way():
    """At its rating the chiller draws 2.5 kW and the pump 4. Turned off, it stops the pump too."""
    assets = {"c": chiller("p"), "p": pipe(None, pumping=0.2), "b": battery(initial=1)}
    site = site_of(assets, grid={"limit": "1 kW"})
    plant = Simulator(site)
    plant.run(replace(rule_commands(site), limits_import=True), 4)
    assert plant.outcome(None).net_import == approx(np.zeros((1, 4)))


def test_a_takers_state_follows_from_what_it_was_fed(monkeypatch):
    seen = []

    class Pipes(plugin.LocalController):
        def step(self, t, orders):
            seen.append(self.state("passed", t).item())

    monkeypatch.setitem(CONTROLLERS._by_type, "test_pipe", Pipes)
    run_by_rules(site_of({"p": pipe(None), "c": chiller("p")}))
    assert seen == approx([0, -120, -240, -360])


@pytest.mark.parametrize(
    ("feeds", "cycle"),
    [
        ({"a": "a"}, "a feeds a"),
        ({"d": "c", "c": "b", "b": "a", "a": "c"}, "a feeds c feeds b feeds a"),
    ],
)
def test_a_cycle_is_one_error_at_its_line(feeds, cycle):
    with pytest.raises(drc.InputError) as raised:
        spec_from(content({name: pipe(to) for name, to in feeds.items()}))
    (problem,) = raised.value.problems
    assert problem.cause == f"`feeds` forms a cycle: {cycle}." and problem.place.line


def test_a_flow_at_an_unknown_port_is_an_error(monkeypatch):
    def add_loads(b):
        return plugin.Contribution(flows={"electric": b.variable("power")})

    monkeypatch.setitem(MODELS._by_type, "load", add_loads)
    with pytest.raises(LookupError, match=r"'load' has no port 'electric'.*: electricity, heat"):
        drc.compile(spec_from(content({"a": load()})))


def test_users_reach_the_flows_by_bus_and_type():
    """The tank loses 4 kW. Gas is cheaper, but may give it only 1, so its heater draws 3."""
    assets = {
        "base": load(),
        "tank": tank(draw="4 kW"),
        "boiler": {"type": "boiler", "max_heat": "9 kW", "feeds": "tank"},
    }
    compiled = drc.compile(spec_from(content(assets, **GAS)))
    model = compiled.model
    flow = model.expressions["bus_flow"]
    assert list(flow.indexes["bus"]) == ["electricity", "heat", "solar", "gas", "tank.inlet"]
    model.add_constraints(flow.sel(bus="tank.inlet", type="boiler") >= -1)
    assert drc.solve(compiled).attrs["expected_cost"] == approx(24 * (13 * 0.1 + 0.05))

    model.solve(output_flag=False)
    mean = flow.solution.mean(["scenario", "time"]).sel(type=["load", "water_heater", "boiler"])
    by_bus = [[10, 3, 0], [0, -3, -1], [0, 0, 0], [0, 0, 1], [0, 1, -1]]
    assert mean.data == approx(np.array(by_bus))


def test_the_released_balances_keep_their_names_and_dimensions():
    assets = {
        "need": {"type": "heat_load", "power": "1 kW"},
        "tank": tank(),
        "store": battery(charge_from="pv"),
        "roof": panels(5),
    }
    rows = drc.compile(spec_from(content(assets))).model.constraints
    found = {name: rows[name].coord_dims for name in rows if name.endswith("_balance")}
    assert found == {f"{name}_balance": ("scenario", "time") for name in ("grid", "heat", "sun")}
