"""Each of the audit's rules is seen to fail, on a sound plan with one thing changed."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import dr_compiler as drc
from dr_compiler.physics import failures, replay_plan
from dr_compiler.results.checked import audit
from dr_compiler.solver.planner import Planner
from tests.campuses import battery, car, content, load, panels, pump, random_campus, spec_from

NIGHT, NOON, DAY, ALL = 0, 6, slice(4, 8), slice(None)


@pytest.fixture(scope="module")
def sound():
    whole = random_campus(0) | {"chargers": {"feeder": {"limit": "15 kW", "vehicles": ["cars"]}}}
    whole["assets"]["cars"]["discharge_power"] = "5 kW"
    compiled = drc.compile(spec_from(whole))
    with Planner() as planner:
        return compiled.site, planner.solve(compiled)


def verdict(sound, plan, bound=None):
    site, solution = sound
    return "\n".join(failures(replay_plan(site, plan), 2.0, bound or solution.bound))


def changed(plan, kind, steps, **set_points):
    controls = deepcopy(plan.controls)
    for name, value in set_points.items():
        controls[kind][name][:, steps] = value
    return replace(plan, controls=controls)


def test_the_sound_plan_passes(sound):
    assert verdict(sound, sound[1].plan) == ""


@pytest.mark.parametrize(
    ("kind", "steps", "set_points", "rule"),
    [
        ("battery", NOON, {"charge": 99}, "\ncharge within its rating:"),
        ("battery", NOON, {"discharge": 99}, "discharge within its rating:"),
        ("battery", NOON, {"charge": 1, "discharge": 1}, "never charging and discharging"),
        ("battery", ALL, {"charge": 0, "discharge": 9}, "energy within its capacity"),
        ("ev", NIGHT, {"charge": 1}, "\ncharge within its rating and stay"),
        ("ev", NIGHT, {"discharge": 1}, "discharge within its rating and stay"),
        ("ev", NOON, {"charge": 1, "discharge": 1}, "never charging and discharging"),
        ("ev", DAY, {"charge": 7, "discharge": 0}, "energy within its capacity"),
        ("ev", DAY, {"charge": 0, "discharge": 0.1}, "below the driver's floor"),
        ("ev", NOON, {"charge": 9, "discharge": 0}, "undeclared breach of a load"),
        ("ev", ALL, {"charge": 0, "discharge": 0}, "undeclared breach of a target"),
        ("hvac", NOON, {"cooling": 99}, "cooling within its rating"),
        ("hvac", NOON, {"heating": 99}, "heating within its rating"),
        ("hvac", NOON, {"cooling": 1, "heating": 1}, "never heating and cooling"),
        ("hvac", ALL, {"cooling": 30, "heating": 0}, "undeclared breach of a temperature"),
        ("hvac", ALL, {"cooling": 0, "heating": 0}, "the discomfort as the solver gave it"),
        ("hvac", NOON, {"cooling": np.nan}, "off by inf"),
        ("water_heater", NOON, {"power": 99}, "power within its rating and window"),
        ("boiler", NOON, {"heat": 99}, "heat within its rating"),
        ("heat_load", NOON, {"unserved": 99}, "unserved heat within the load"),
        ("deferrable", NOON, {"power": 99}, "power within its rating and window"),
        ("deferrable", ALL, {"power": 2}, "no more than the energy due"),
        ("pv", NOON, {"output": 999}, "what the sun allows"),
        ("pv", ALL, {"output": 0}, "the cost as the solver gave it"),
    ],
)
def test_a_wrong_set_point_is_caught(sound, kind, steps, set_points, rule):
    assert rule in "\n" + verdict(sound, changed(sound[1].plan, kind, steps, **set_points))


@pytest.mark.parametrize(
    ("make", "key", "name"),
    [
        (battery, "taper", "charge"),
        (battery, "discharge_taper", "discharge"),
        (car, "taper", "charge"),
    ],
)
def test_a_power_above_the_taper_is_caught(make, key, name):
    asset = make(initial=0.5, capacity="600 kWh", **{key: {"0 %": 1, "100 %": 0}})
    compiled = drc.compile(spec_from(content({"a": asset})))
    with Planner() as planner:
        plan = changed(planner.solve(compiled).plan, asset["type"], ALL, charge=0, discharge=0)
    for kw, caught in ((5, False), (5.1, True)):
        found = failures(replay_plan(compiled.site, changed(plan, asset["type"], 0, **{name: kw})))
        assert any(x.startswith(f"{name} within its taper") for x in found) == caught


def test_a_heat_load_without_heat_is_caught(sound):
    cold = changed(changed(sound[1].plan, "boiler", NOON, heat=0), "water_heater", NOON, power=0)
    assert "covers the heat loads" in verdict(sound, cold)


@pytest.mark.parametrize(
    ("field", "add", "rule"),
    [
        ("bid", 999, "the bid within the grid limit"),
        ("bid", np.arange(12), "the bid constant in its block"),
        ("unserved", 1, "undeclared breach of a load"),
        ("unserved", 999, "no more unserved than is drawn"),
    ],
)
def test_a_wrong_bid_or_balance_is_caught(sound, field, add, rule):
    plan = sound[1].plan
    assert rule in verdict(sound, replace(plan, **{field: getattr(plan, field) + add}))


def test_a_false_bound_is_caught(sound):
    assert "below the solver's bound" in verdict(sound, sound[1].plan, sound[1].bound + 1)


def test_a_plan_that_fails_is_not_published(sound):
    site, solution = sound
    wrong = replace(solution, plan=changed(solution.plan, "pv", NOON, output=999))
    with pytest.raises(drc.NoPlanError, match=r"(?s)not published.*2025-06-11 12:00, pv"):
        audit(site, wrong)


TWO_STEPS = {"min_power": "5 kW", "min_run": "12 h"}


@pytest.mark.parametrize(
    ("asset", "keys", "set_points", "rule"),
    [
        (pump(60, min_power="5 kW"), {}, {"power": [2, 8, 0, 0]}, "off, or at its least power"),
        (car(min_power="5 kW"), {}, {"charge": [2, 0, 0, 0]}, "off, or at its least power"),
        (pump(90, **TWO_STEPS), {}, {"power": [5, 0, 5, 5]}, "breach of a target"),
        (car(**TWO_STEPS), {}, {"charge": [0, 0, 0, 5]}, "breach of a target"),
        (pump(30, window="18:00-06:00", per="window"), {}, {"power": [5, 0, 0, 0]}, "energy due"),
        (pump(30, window="18:00-06:00", per="window"), {}, {"power": 0}, "breach of a target"),
        (
            battery(cycles_per_day=0.1),
            {},
            {"charge": [2, 0, 0, 0], "discharge": [0, 2, 0, 0]},
            "within its cycles",
        ),
        (battery(charge_from="pv"), {}, {"charge": [2, 0, 0, 0]}, "from the panels alone"),
        (
            panels(50),
            {"grid": {"limit": "100 kW", "export_limit": "10 kW"}},
            {"output": 50},
            "breach of a load",
        ),
        (
            pump(60),
            {"circuits": {"panel": {"limit": "15 kW", "assets": ["a", "base"]}}},
            {"power": [10, 0, 0, 0]},
            "breach of a load",
        ),
    ],
)
def test_what_equipment_or_wiring_cannot_do_is_caught(asset, keys, set_points, rule):
    compiled = drc.compile(spec_from(content({"a": asset, "base": load(), "b": panels(1)}, **keys)))
    with Planner() as planner:
        plan = planner.solve(compiled).plan
    assert failures(replay_plan(compiled.site, plan)) == []
    wrong = changed(plan, asset["type"], ALL, **{n: np.c_[kw] for n, kw in set_points.items()})
    assert rule in "\n".join(failures(replay_plan(compiled.site, wrong)))
