"""The keys that make a room's plant like a real one. Steps last 6 h unless there are more prices.

At 34 °C outdoors and 24 °C inside, the room gains 20 kW, which 10 kW of cooling take out.
"""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.physics import failures, replay_plan
from dr_compiler.site import build_site
from dr_compiler.site.plan import PlanValues
from dr_compiler.solver.planner import Planner
from tests.campuses import content, cost, room, solved, spec_from, summary, values

HOT = {"weather": {"temperature": "34 degC"}}
STORE = {"capacity": "60 kWh/K", "conductance": "0 kW/K", "gains": "20 kW"}
"""It gains 2 K in a step, which 6 h of 10 kW take out."""
LEAKY = {"capacity": "1 kWh/K", "conductance": "2 kW/K"}
COOL_GROUND = {"conductance": "1 kW/K", "temperature": "16 degC"}
DEAR_LATER = (0.1, 0.5, 0.5, 0.5)


@pytest.mark.parametrize(
    ("keys", "kwh"),
    [
        ({"fan_power": "3 kW"}, 240 + 72),
        ({"fan_power": {"30 degC": "1 kW", "38 degC": "5 kW"}}, 240 + 72),
        # Outside its hours, the room's 20 kW of cold take twice the power, and the fans none.
        ({"fan_power": "3 kW", "hours": "06:00-18:00", "after_hours": "50 %"}, 120 + 240 + 36),
        ({"fan_power": "3 kW", "fan_heat": "-8 kW"}, 24 * (3 + 6)),
        # The ground takes 8 of the 20 kW.
        ({"thermal": LEAKY | {"ground": COOL_GROUND}}, 24 * 6),
        # The air is held at 23 °C, where it gains 22 kW.
        ({"zone_margin": "1.8 degF", "initial": "23 degC"}, 24 * 11),
    ],
)
def test_the_plan_and_the_rule_draw_what_it_takes(keys, kwh):
    assert cost({"a": room(**keys)}, **HOT) == approx(0.1 * kwh)
    by_rule = run_by_rules(build_site(spec_from(content({"a": room(**keys)}, **HOT))))
    assert by_rule.cost.sum() == approx(0.1 * kwh)


DRYING = {"12 degC": "0 kW", "22 degC": "5 kW"}


def test_drying_follows_the_dew_point_in_the_plants_hours():
    """It takes nothing at 10 °C and 4 kW at 20 °C, and the last step is after hours."""
    keys = {"drying_power": DRYING, "hours": "00:00-18:00", "after_hours": "100 %"}
    damp = {
        "series": {"dew": values([10, 20, 30, 30], "degC")},
        "weather": HOT["weather"] | {"dew_point": "dew"},
    }
    by_rule = run_by_rules(build_site(spec_from(content({"a": room(**keys)}, **damp))))
    assert by_rule.net_import[0] == approx([10, 14, 15, 10])
    assert cost({"a": room(**keys)}, **damp) == approx(0.1 * 6 * 49)


def test_a_dew_point_in_the_wrong_unit_gets_a_notice():
    weather = HOT["weather"] | {"dew_point": "65 degC"}
    site = build_site(spec_from(content({"a": room(drying_power=DRYING)}, weather=weather)))
    assert any("dew point at 65 degC" in notice.text for notice in site.notices)


def test_three_nodes_lose_heat_to_the_ground_too():
    """The outer wall has settled at 29 °C, so 5 kW come through it and 10 past it. 8 leave."""
    paths = ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
    initial = {"air": "24 degC", "inner_wall": "24 degC", "outer_wall": "29 degC"}
    thermal = {
        "capacity": dict.fromkeys(initial, "5 kWh/K"),
        "conductance": dict.fromkeys(paths, "1 kW/K"),
        "ground": COOL_GROUND,
    }
    assert cost({"a": room(thermal=thermal, initial=initial)}, **HOT) == approx(0.1 * 24 * 3.5)


def test_a_plant_that_is_off_cannot_use_the_cheap_night():
    """The night warms it from 22 to 24 °C, and each later step takes 60 kWh at 0.5."""
    keys = {"thermal": STORE, "initial": "22 degC", "hours": "06:00-24:00"}
    assert cost({"a": room(**keys)}, DEAR_LATER, **HOT) == approx(90)


@pytest.mark.parametrize(
    ("keys", "kelvins"),
    [
        ({}, 4),
        ({"max_ramp": "0.25 K/h"}, 1.5),
        ({"max_ramp": "0.45 degF/h", "mode": "both"}, 1.5),
        ({"drive_limits": ["23 degC", "24 degC"]}, 1),
    ],
)
def test_cooling_ahead_stops_at_the_first_limit(keys, kelvins):
    """Holding 24 °C costs 96. Each K stored in the cheap step moves 30 kWh there, and saves 12."""
    assert cost({"a": room(thermal=STORE, **keys)}, DEAR_LATER, **HOT) == approx(96 - 12 * kelvins)


def test_heating_ahead_has_a_ramp_too():
    keys = {"mode": "heating", "initial": "20 degC", "max_ramp": "0.25 K/h"}
    heated = room(thermal=STORE | {"gains": "-20 kW"}, **keys)
    assert cost({"a": heated}, DEAR_LATER, **HOT) == approx(96 - 18)


def test_a_zone_may_drift_past_its_drive_limits_and_faster_than_its_ramp():
    keys = {"drive_limits": ["23 degC", "24 degC"], "max_ramp": "0.1 K/h"}
    assert cost({"a": room(**keys)}, weather={"temperature": "21 degC"}) == approx(0)


def test_a_margin_narrows_the_comfort_curve():
    """The worst zone is at 23 °C when the air is at 22, where it gains 24 kW."""
    curve = {"20 degC": 0, "21 degC": 1, "23 degC": 1, "24 degC": 0}
    keys = {"comfort": {"curves": {"air": curve}}, "objective": {"comfort": "50 USD/h"}}
    cooled = room(comfort="air", zone_margin="1 K", initial="22 degC")
    found = summary({"a": cooled}, **HOT, **keys)
    assert (found["expected_cost"], found["discomfort"]) == approx((28.8, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "controls", "rule"),
    [
        ({"hours": "06:00-24:00"}, {"cooling": 10}, "cooling within its rating"),
        ({"cools_above": "35 degC"}, {"cooling": 10}, "cooling within its rating"),
        ({"heats_below": "34 degC", "mode": "both"}, {"heating": 1}, "heating within its rating"),
        ({"max_ramp": "0.25 K/h"}, {"cooling": 18}, "cooling within its ramp"),
        ({"max_ramp": "0.25 K/h", "mode": "both"}, {"heating": 8}, "heating within its ramp"),
        ({"drive_limits": ["23 degC", "24 degC"]}, {"cooling": 16}, "driven within its limits"),
    ],
)
def test_the_audit_sees_each_limit_broken(keys, controls, rule):
    def verdict(**keys):
        site = build_site(spec_from(content({"a": room(thermal=STORE, **keys)}, **HOT)))
        given = {n: np.full((1, 4, 1), controls.get(n, 0.0)) for n in ("cooling", "heating")}
        return " ".join(
            failures(replay_plan(site, PlanValues({"hvac": given}, None, np.zeros((1, 4)))))
        )

    assert rule in verdict(**keys) and not verdict(mode="both")


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ({"fan_power": "1 kW"}, "the cost as the solver gave it"),
        ({"fan_heat": "1 kW"}, "undeclared breach of a temperature"),
        ({"zone_margin": "0.5 K"}, "undeclared breach of a temperature"),
        ({"hours": "06:00-24:00", "after_hours": 0.9}, "undeclared breach of a temperature"),
    ],
)
def test_the_audit_refuses_a_plan_that_ignores_a_key(keys, rule):
    with Planner() as planner:
        plan = planner.solve(drc.compile(spec_from(content({"a": room()}, **HOT)))).plan
    site = build_site(spec_from(content({"a": room(**keys)}, **HOT)))
    assert rule in " ".join(failures(replay_plan(site, plan)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"after_hours": 0.5}, "means nothing without `hours`"),
        ({"heats_below": "15 degC"}, "means nothing in `mode: cooling`"),
        ({"zone_margin": "5 K"}, "nothing between the limits"),
        ({"zone_margin": "-1 K"}, "no margin"),
        ({"zone_margin": 1}, "has no unit"),
        ({"fan_power": {"10 degC": "-1 kW", "20 degC": "1 kW"}}, "at least 0 kW"),
        ({"max_ramp": "1 K"}, "such as 1 K/h"),
        ({"drying_power": DRYING}, "`weather.dew_point` is missing"),
        ({"drying_power": DRYING | {"12 degC": "-1 kW"}}, "`drying_power` must be at least 0"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(drc.InputError, match=words):
        spec_from(content({"a": room(**keys)}, **HOT))


CHANGEOVER = {"mode": "both", "heats_below": "15 degC", "cools_above": "15 degC"}


def test_a_locked_out_side_does_nothing():
    """At 24 °C inside, cooling is locked out in the step at 30 °C, and the air follows that."""
    weather = {
        "series": {"out": values([34, 30, 34, 34], "degC")},
        "weather": {"temperature": "out"},
    }
    whole = content({"a": room(cools_above="89.6 degF")}, **weather)
    found = drc.summary_of(solved(whole))
    assert found["expected_cost"] == approx(0.1 * 18 * 10)
    assert [breach["amount"] for breach in found["breaches"]] == approx([6 * 6])
    assert run_by_rules(build_site(spec_from(whole))).net_import[0] == approx([10, 0, 10, 10])


def test_with_a_changeover_a_negative_price_buys_no_heating():
    """Cooling alone takes the day's gain of 8 K, and 4 K more down to the limit, at 30 kWh a K."""
    paid = (-0.1,) * 4
    assert cost({"a": room(thermal=STORE, **CHANGEOVER)}, paid, **HOT) == approx(-36)
    assert cost({"a": room(thermal=STORE, mode="both")}, paid, **HOT) < -40


def running(zone, prices):
    """The status, the heating and the cooling of a plan for a site that runs on."""
    site = build_site(spec_from(content({"a": zone}, prices, **HOT)), beyond=6)
    with Planner() as planner:
        plan = solve_site(planner, site)
    controls = plan.outcome.plan.controls["hvac"]
    assert not any("below zero" in notice.text for notice in site.notices)
    return plan.verdict.status, controls["heating"].ravel(), controls["cooling"].ravel()


@pytest.mark.parametrize(("ground", "idle"), [("34 degC", 0), ("10 degC", 1)])
def test_a_running_site_keeps_to_its_season_at_a_negative_price(ground, idle):
    thermal = STORE | {"gains": "0 kW", "ground": {"conductance": "1 kW/K", "temperature": ground}}
    status, *sides = running(room(thermal=thermal, mode="both"), (-0.1,) * 96)
    assert status == "optimal"
    assert sides[idle] == approx(0)
    assert sides[1 - idle].sum() > 0


def test_a_running_site_works_against_its_season_where_it_must():
    """From 19.5 °C, with gains of 1 kW, 4 kW more reach the limit of 20 °C in the first step."""
    zone = room(thermal=STORE | {"gains": "1 kW"}, mode="both", initial="19.5 degC")
    _, heating, _ = running(zone | {"setback_limits": ["16 degC", "24 degC"]}, (-0.1,) * 4)
    assert heating.sum() == approx(2)


def test_at_the_changeover_itself_it_cools_and_needs_no_switch():
    whole = content({"a": room(thermal=STORE, **CHANGEOVER)}, weather={"temperature": "15 degC"})
    compiled = drc.compile(spec_from(whole))
    assert not any(variable.integer for variable in compiled.formulation.variables)
    assert drc.summary_of(drc.solve(compiled))["expected_cost"] == approx(24)


@pytest.mark.parametrize(
    ("keys", "price", "told"),
    [({"mode": "both"}, -0.1, True), ({"mode": "both"}, 0, False), (CHANGEOVER, -0.1, False)],
)
def test_a_notice_warns_of_heating_and_cooling_by_turns(keys, price, told):
    site = build_site(spec_from(content({"a": room(**keys)}, (0.1, price, 0.1, 0.1), **HOT)))
    assert any("below zero for 6 h" in notice.text for notice in site.notices) == told
