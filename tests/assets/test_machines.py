"""Tiny plants whose optimum is worked out by hand. A day has four steps of 6 h, at 0.10 a kWh."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler import plugin, registry
from dr_compiler.control.local.controller import CONTROLLERS, LocalController
from dr_compiler.model import compile_site
from dr_compiler.model.registry import MODELS
from dr_compiler.physics import failures, replay_plan
from dr_compiler.physics.replay import RULES
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from dr_compiler.spec.quantities import units
from tests import plugins
from tests.campuses import content, load, solved, spec_from, tank, values, write_spec

COLD, HOT = {"bus": "chilled"}, {"bus": "hot"}
GAS = {"price": "0.05 USD/kWh"}
CONVEX = {"min_load": "25 %", "part_load": {"25 %": "50 %", "50 %": "80 %", "100 %": "100 %"}}
"""A chiller of 100 kW with a COP of 5 draws 10, 12.5 and 20 kW at these points."""


def chiller(**keys):
    return {"type": "chiller", **COLD, "max_cold": "100 kW", "cop": 5} | keys


def boiler(**keys):
    return {"type": "boiler", **HOT, "max_heat": "100 kW"} | keys


def engine(**keys):
    return {"type": "generator", "max_power": "40 kW", "efficiency": 0.4} | keys


def plant(assets, cold=None, heat=None, prices=(0.1,) * 4, dump=False, **keys):
    """With loads of so many kW, for the day or by step."""
    buses, series, loads = {}, {"outdoor": values((15, 25, 35, 45), "degC")}, {}
    for bus, carrier, kw in (("chilled", "cold", cold), ("hot", "heat", heat)):
        if kw is not None:
            buses[bus] = {"carrier": carrier, "dump": dump}
            series[carrier] = values(np.broadcast_to(kw, 4).tolist(), "kW")
            loads[f"{carrier}_load"] = load(carrier) | {"bus": bus}
    keys = {"buses": buses, "gas": GAS, "weather": {"temperature": "outdoor"}} | keys
    return content(loads | assets, prices, series, **keys)


def found(*arguments, **keys):
    return drc.summary_of(solved(plant(*arguments, **keys)))


def optimum(site):
    with Planner() as planner:
        return planner.solve(compile_site(site)).plan


def site_of(*arguments, state=(), **keys):
    site = build_site(spec_from(plant(*arguments, **keys)))
    members = (replace(x, start={**x.start, **dict(state)}) if x.start else x for x in site.members)
    return replace(site, members=tuple(members))


@pytest.mark.parametrize(
    ("keys", "cold", "kw"),
    [
        ({}, 50, 4 * 10),
        ({"count": 3}, 250, 4 * 50),
        ({"max_cold": "20 TR"}, 70, 4 * 14),
        # The COP is 6, 5, 4 and 4.
        ({"cop": {"15 degC": 6, "35 degC": 4}}, 60, 10 + 12 + 15 + 15),
        (CONVEX, (25, 50, 75, 0), 10 + 12.5 + 16.25),
        # One machine takes 100 kW, for 20 and not 25. Two share 150 kW.
        (CONVEX | {"count": 2}, (100, 150, 0, 0), 20 + 2 * 16.25),
        # Below the first point it cycles, at a COP of 2.5.
        ({"part_load": CONVEX["part_load"]}, (10, 50, 0, 0), 4 + 12.5),
        # Both share the load, at a COP of 6.25.
        ({"count": 2, "part_load": {"50 %": "125 %", "100 %": 1}}, (100, 0, 0, 0), 16),
    ],
)
def test_a_chiller_draws_by_its_curves(keys, cold, kw):
    summary = found({"chiller": chiller(**keys)}, cold)
    assert (summary["expected_cost"], summary["breaches"]) == (approx(0.6 * kw), [])


def test_a_negative_price_does_not_bend_a_curve():
    """It would pay to fill the curve's steep segment first, and claim 17.5 kW."""
    summary = found({"chiller": chiller(**CONVEX)}, 50, prices=(-0.1,) * 4)
    assert (summary["expected_cost"], summary["gap"]) == approx((-2.4 * 12.5, 0), abs=0.011)


@pytest.mark.parametrize(
    ("keys", "integers"),
    [
        ({"count": 4}, []),
        ({"count": 4, "part_load": {"50 %": "125 %", "100 %": 1}}, []),
        ({"count": 4, "min_run": "9 h"} | CONVEX, ["chiller_units"]),
        ({"part_load": CONVEX["part_load"]}, ["chiller_past_point_1"]),
    ],
)
def test_only_what_needs_integers_brings_them(keys, integers):
    variables = compile_site(site_of({"chiller": chiller(**keys)}, 50)).formulation.variables
    own = {x.name: x.count for x in variables if x.integer and x.name.startswith("chiller")}
    assert own == dict.fromkeys(integers, 4)


@pytest.mark.parametrize(
    ("keys", "state", "running", "cost"),
    [
        # The spare, at a COP of 2.5, costs 0.12 more for a kW in a step: 96 in all.
        ({}, {}, [2, 1, 2, 1], 48),
        # A second machine earns 6 in each step at 150 kW.
        ({"start_cost": "5 USD"}, {}, [2, 1, 2, 1], 48 + 15),
        ({"start_cost": "7 USD"}, {}, [1, 1, 1, 1], 48 + 12 + 7),
        ({"start_cost": "7 USD"}, {"units": 2}, [2, 1, 1, 1], 48 + 6),
        # The second start is allowed, since the machine that has run longer can stop.
        ({"min_run": "12 h"}, {}, [1, 1, 2, 1], 48 + 6),
        ({"min_run": "12 h"}, {"units": 1, "running": 6}, [2, 1, 2, 1], 48),
        ({"min_run": "18 h"}, {"units": 1, "running": 1}, [1, 1, 2, 1], 48 + 6),
    ],
)
def test_machines_are_staged_by_their_starts_and_runs(keys, state, running, cost):
    assets = {"main": chiller(count=2, min_load="50 %", **keys), "spare": chiller(cop=2.5)}
    site = site_of(assets, (150, 50, 150, 50), state=state)
    outcome = replay_plan(site, optimum(site))
    assert failures(outcome) == []
    assert outcome.plan.controls["chiller"]["units"][0, :, 0].tolist() == approx(running)
    assert outcome.cost.sum() == approx(cost)


def test_the_hours_that_each_machine_has_run_are_carried_on():
    keys = {"count": 2, "min_load": "60 %", "min_run": "12 h"}
    site = site_of({"main": chiller(**keys)}, (100, 200, 100, 0), state={"units": 1, "running": 2})
    states = next(x.states for _, x in replay_plan(site, optimum(site)).replays if x.states)
    assert states["running"].ravel() == approx([8, 6, 12, 0])
    assert states["running_2"].ravel() == approx([0, 14, 0, 0])


def test_a_run_that_is_under_way_gives_way_to_the_balance():
    keys = {"min_load": "50 %", "min_run": "7 h"}
    site = site_of({"main": chiller(**keys)}, 0, state={"units": 1, "running": 2})
    outcome = replay_plan(site, optimum(site))
    assert failures(outcome) == []
    broken = [(x.what, x.by.sum()) for _, x in outcome.excesses() if x.by.max() > 1e-3]
    assert broken == [("stops before its shortest run ends", approx(100))]


def test_a_plan_does_not_flicker_where_it_costs_nothing():
    site = site_of({"main": chiller(count=4, min_load="10 %")}, 150)
    assert optimum(site).controls["chiller"]["units"].ravel() == approx([2, 2, 2, 2])


RECOVERY = {"recovery": chiller(cop=4, heat=HOT), "other": chiller(), "boiler": boiler()}
ABSORBER = {"type": "absorption_chiller", **COLD, "max_cold": "50 kW", "cop": 0.8, "heat": HOT}
CHP = {"base": load("40 kW"), "chp": engine(heat=HOT | {"efficiency": 0.5}), "boiler": boiler()}


@pytest.mark.parametrize(
    ("assets", "keys", "hourly"),
    [
        ({"b": boiler(efficiency=0.8, auxiliary="2 %")}, {"heat": 40}, 2.5 + 0.08),
        ({"b": boiler(efficiency={"15 degC": 1, "25 degC": 0.8})}, {"heat": 40}, (2 + 7.5) / 4),
        # Heat costs 0.025 from the pump and 0.05 from the boiler.
        (
            {"b": boiler(), "p": {"type": "heat_pump", **HOT, "max_heat": "20 kW", "cop": 4}},
            {"heat": 40},
            0.5 + 1,
        ),
        # 40 kW of cold give the 50 kW of heat, and at a ratio of 1 it takes 50.
        (RECOVERY, {"cold": 100, "heat": 50}, 1 + 1.2),
        (
            RECOVERY | {"recovery": chiller(cop=4, heat=HOT | {"ratio": 1})},
            {"cold": 100, "heat": 50},
            1.25 + 1,
        ),
        ({"a": ABSORBER | {"auxiliary": "5 %"}, "b": boiler()}, {"cold": 40, "heat": 0}, 2.5 + 0.2),
        # Its kWh costs 0.125 in gas, 0.05 in its own fuel, and 0.0625 net of its heat.
        ({"base": load("50 kW"), "g": engine()}, {}, 5),
        ({"base": load("50 kW"), "g": engine(fuel="0.02 USD/kWh")}, {"gas": None}, 2 + 1),
        ({"base": load("50 kW"), "g": engine(fuel="0.02 USD/kWh", standby=True)}, {}, 5),
        (CHP, {"heat": 25}, 2.5 + 2),
        # At 0.20 it follows the heat, unless that can be dumped.
        (CHP, {"heat": 25, "prices": (0.2,) * 4}, 2.5 + 4),
        (CHP, {"heat": 25, "prices": (0.2,) * 4, "dump": True}, 5),
        ({"waste": load("-30 kW") | HOT, "b": boiler()}, {"heat": 40}, 0.5),
    ],
)
def test_heat_and_power_come_from_the_cheapest_source(assets, keys, hourly):
    summary = found(assets, **keys)
    assert (summary["expected_cost"], summary["breaches"]) == (approx(24 * hourly), [])


def test_fuel_is_billed_and_counted_as_gas():
    assets = {"base": load("40 kW"), "g": engine(fuel="0.02 USD/kWh", start_cost="3 USD")}
    site = site_of(assets, carbon={"grid": "0 g/kWh", "gas": "200 g/kWh"})
    outcome = replay_plan(site, optimum(site))
    assert [outcome.costs[part].sum() for part in ("gas", "starts")] == approx([48, 3])
    assert outcome.tallies == {"co2_kg": approx(2400 * 0.2)}


@pytest.mark.parametrize(
    ("assets", "keys", "breach"),
    [
        ({"c": chiller()}, {"cold": (0, 130, 0, 0)}, ("chilled", "is short of cold", 180)),
        (
            {"c": chiller(min_load="50 %")},
            {"cold": (0, 40, 0, 0)},
            ("chilled", "has a surplus of cold that it cannot dump", 60),
        ),
        (
            {"waste": load("-30 kW") | HOT},
            {"heat": (30, 20, 30, 30)},
            ("hot", "has a surplus of heat that it cannot dump", 60),
        ),
    ],
)
def test_a_bus_out_of_balance_is_a_breach(assets, keys, breach):
    (only,) = found(assets, **keys)["breaches"]
    assert (only["asset"], only["what"], only["amount"]) == (*breach[:2], approx(breach[2], 1e-4))
    assert only["first_step"] == only["last_step"] == "2025-06-11T06:00:00+00:00"


def test_a_bus_may_have_the_name_of_one_that_spans_the_site():
    on_it = {"bus": "heat"}
    assets = {"b": boiler(**on_it), "need": load("40 kW") | on_it}
    compiled = drc.compile(spec_from(plant(assets, buses={"heat": {"carrier": "heat"}})))
    assert "buses.heat" in compiled.model.expressions["bus_flow"].indexes["bus"]
    assert drc.solve(compiled).attrs["expected_cost"] == approx(48)


@pytest.fixture(scope="module")
def sound():
    staging = {"count": 2, "min_run": "12 h", "start_cost": "1 USD"} | CONVEX
    assets = CHP | {"a": chiller(**staging), "absorber": ABSORBER}
    site = site_of(assets | {"diesel": engine(standby=True)}, 150, 25)
    plan = optimum(site)
    assert failures(replay_plan(site, plan)) == []
    return site, plan


@pytest.mark.parametrize(
    ("kind", "member", "set_points", "rule"),
    [
        ("chiller", 0, {"cold": 201}, "cold within its rating"),
        ("chiller", 0, {"cold": 140}, "no undeclared breach of a load"),
        ("chiller", 0, {"cold": 160}, "no undeclared breach of a load"),
        ("chiller", 0, {"cold": 49}, "off, or at its least load"),
        ("chiller", 0, {"units": 3}, "no more machines than there are"),
        ("chiller", 0, {"units": 1.5, "cold": 100}, "a whole number of machines"),
        ("chiller", 0, {"units": 1, "cold": 100}, "no undeclared breach of a target"),
        ("absorption_chiller", 0, {"cold": 51}, "cold within its rating"),
        ("boiler", 0, {"heat": 5}, "the cost as the solver gave it"),
        ("generator", 0, {"output": 41}, "output within its rating"),
        ("generator", 1, {"output": 1}, "output within its rating"),
    ],
)
def test_the_audit_finds_what_a_machine_cannot_do(sound, kind, member, set_points, rule):
    site, plan = sound
    own = {name: x.copy() for name, x in plan.controls[kind].items()}
    for name, value in set_points.items():
        own[name][:, 1, member] = value
    changed = replace(plan, controls={**plan.controls, kind: own})
    assert rule in str(failures(replay_plan(site, changed)))


@pytest.mark.parametrize(
    ("assets", "loads", "line", "message"),
    [
        ({"c": chiller(bus="chiled")}, {"cold": 1}, "chiled", "Did you mean 'chilled'?"),
        ({"c": chiller()}, {}, "chilled", "Add `buses: {chilled: {carrier: cold}}`"),
        ({"c": chiller(**HOT)}, {"heat": 1}, "hot", "supplies cold here, but the bus 'hot'"),
        ({"c": chiller(heat=COLD)}, {"cold": 1}, "chilled", "Add a bus for heat"),
        ({"a": ABSORBER}, {"cold": 1, "heat": 0}, "hot", "Nothing supplies the bus 'hot'"),
        (
            {"b": boiler(feeds="t"), "t": tank()},
            {"heat": 1},
            "hot",
            "to a `bus` or to what it `feeds`",
        ),
        ({"c": chiller(cop="0.6 kW/TR")}, {"cold": 1}, "cop", "the inverse of a COP"),
        ({"c": chiller(part_load={25: 70, 50: 90})}, {"cold": 1}, "part_load", "Write one such"),
        ({"c": chiller(part_load={"50 %": 0.2, "100 %": 1})}, {"cold": 1}, "part_load", "less in"),
        ({"g": engine(heat=HOT | {"efficiency": 0.85})}, {"heat": 1}, "0.4", "125 % of its fuel"),
        ({"g": engine()}, {"gas": None}, '"g"', "`gas` is missing"),
        (
            {"c": chiller(count=2, invest={"capacity": {"cost": "9 USD/kW"}})},
            {"cold": 1},
            "invest",
            "as an asset of its own",
        ),
    ],
)
def test_a_mistake_is_named_at_its_line(tmp_path, assets, loads, line, message):
    path = write_spec(tmp_path, plant(assets, **loads))
    with pytest.raises(InputError) as raised:
        drc.load(path)
    (problem,) = raised.value.problems
    assert message in str(problem)
    assert line in path.read_text().splitlines()[problem.place.line - 1]


@pytest.mark.parametrize(
    ("text", "value"),
    [("1 TR", 3.516853), ("1 RT", 3.516853), ("2 TRh", 7.033707), ("2 ton-hours", 7.033707)],
)
def test_tons_of_refrigeration(text, value):
    assert units.parse_quantity(text)[0] == approx(value)
    assert units.parse_quantity("351.6853 USD/TR")[0] == approx(100)


@pytest.mark.parametrize(
    ("new", "others", "loads", "kw", "hourly"),
    [
        (chiller(max_cold="0 kW"), {"old": chiller(cop=2.5)}, {"cold": 50}, 50, 1),
        (
            chiller(max_cold="0 kW", **CONVEX),
            {"old": chiller(cop=2.5)},
            {"cold": 50},
            50,
            1,
        ),
        (boiler(max_heat="10 kW"), {"old": boiler(efficiency=0.5)}, {"heat": 40}, 40, 1.5),
        (
            {"type": "heat_pump", **HOT, "max_heat": "0 kW", "cop": 4},
            {"old": boiler()},
            {"heat": 40},
            40,
            1,
        ),
        (
            ABSORBER | {"max_cold": "0 kW"},
            {"old": chiller(), "waste": load("-50 kW") | HOT},
            {"cold": 90, "heat": 0, "dump": True},
            40,
            0.8,
        ),
        (engine(max_power="0 kW", fuel="0.02 USD/kWh"), {"base": load("30 kW")}, {}, 30, 1.5),
    ],
)
def test_each_machine_can_be_sized(new, others, loads, kw, hourly):
    """A kW costs 100, and what an hour saves counts 87,600 times."""
    assets = others | {"new": new | {"invest": {"capacity": {"cost": "100 USD/kW"}}}}
    spec = spec_from(plant(assets, **loads, finance={"years": 10, "discount_rate": 0}))
    sizes = drc.size(spec, "2025-06-11", "2025-06-11", sensitivity=False, jobs=1)
    assert sizes["sizes"]["new"] == {"capacity_kw": approx(kw, abs=0.01)}
    added = kw - spec.assets["new"].rating
    assert sizes["npv"] == approx(87_600 * hourly - 100 * added, rel=1e-3)


def test_another_package_writes_a_machine_in_a_few_lines(monkeypatch):
    """It has a shipped type's name, and none of that type's parts."""
    shipped = [parts["boiler"] for parts in (MODELS, RULES, CONTROLLERS)]
    monkeypatch.setattr(registry, "_SCHEMAS", {})
    for parts in (MODELS, RULES):
        monkeypatch.setattr(parts, "_by_type", {})

    class ElectricBoiler(plugin.Machine):
        type: Literal["boiler"]
        bus: str
        max_heat: plugin.Power
        cop: plugin.Cop = 1.0

        product: ClassVar[str] = "heat"
        rating_key: ClassVar[str] = "max_heat"

        def ports(self):
            return {plugin.BUS: plugin.Port(self.bus, ("bus",), "heat", supplies=True)}

    @plugin.models("boiler")
    def add(b):
        c = plugin.Converter(b)
        return c.contribution({plugin.ELECTRICITY: c.input, plugin.BUS: -c.output})

    @plugin.audits("boiler")
    def replay(fleet, controls, fed):
        c = plugin.convert(fleet, controls)
        return c.replay({plugin.ELECTRICITY: c.input, plugin.BUS: -c.output})

    assert found({"b": boiler(start_cost="2 USD")}, heat=40)["expected_cost"] == approx(96 + 2)
    assert CONTROLLERS["boiler"] is LocalController
    monkeypatch.undo()
    assert [parts["boiler"] for parts in (MODELS, RULES, CONTROLLERS)] == shipped


def test_an_installed_type_comes_before_a_shipped_one_whatever_its_entry_points_name(tmp_path):
    source = "from typing import Literal\nfrom dr_compiler import plugin\n"
    source += "class Chiller(plugin.Asset):\n    type: Literal['chiller']\n    tons: int\n"
    (tmp_path / "theirs.py").write_text(source)
    plugins.install(tmp_path, "theirs")
    write_spec(tmp_path, content({"c": {"type": "chiller", "tons": 3}}))
    script = "import dr_compiler as drc; print(drc.load('campus.yaml').assets['c'].tons)"
    assert plugins.python(tmp_path, "-c", script) == "3\n"
