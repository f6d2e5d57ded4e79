"""Dispatch of a room whose model errs: its set points, its meter, and when it leaves the rule."""

import math

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.outlook import Forecast, outlook_site
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.state.estimate import StateEstimate
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, room, spec_from, tank

HOT = {"weather": {"temperature": "34 degC"}}
STORE = {"capacity": "60 kWh/K", "conductance": "0 kW/K", "gains": "20 kW"}
AT_24 = {"temperature": "24 degC"}


def dispatcher(*arguments, **keys):
    spec = spec_from(content(*arguments, **HOT | keys))
    return drc.Dispatcher(spec, drc.solve(drc.compile(spec), jobs=1), jobs=1)


def first_order(*arguments, **keys):
    with dispatcher(*arguments, **keys) as running:
        return running.step("00:00", {"assets": {"a": AT_24}})["set_points"][0]


@pytest.mark.parametrize(("error", "set_point"), [(0, 20), (0.3, 20), (0.36, 24), (1, 24)])
def test_the_rule_is_left_only_where_the_gain_passes_the_error(error, set_point):
    """A kWh moved from 0.2 to 0.1 gains 0.1, and risks the error times 0.3."""
    order = first_order({"a": room(thermal=STORE, model_error=error)}, (0.1, 0.2, 0.2, 0.2))
    assert order["thermostat"] == {"heating": None, "cooling": approx(set_point)}


@pytest.mark.parametrize(
    ("error", "peak", "power"), [(0, 34, 14), (0.4, 34, 12), (0, 40, 20), (0.4, 40, 10 + 10 / 1.5)]
)
def test_a_margin_is_kept_under_the_months_peak(error, peak, power):
    """By the rule, the site draws 30 kW. Under the peak, half of 40 % of the room's 10 kW are kept
    free, or half of what it adds, if that is more. Without an error, nothing is. A kW more in
    both of the plan's cheap steps would save 10.80 USD, which is less than it costs."""
    demand = [{"rate": "20 USD/kW", "peak_so_far": f"{peak} kW"}]
    tariff = {"energy": {"buy": "price"}, "demand": demand}
    assets = {"a": room(thermal=STORE, model_error=error), "b": load("20 kW")}
    order = first_order(assets, (0.1, 1, 1, 1), tariff=tariff)
    assert order["power_kw"] == approx(power, abs=1e-3)


@pytest.mark.parametrize(("error", "hours", "more"), [(0.6, "00:00", 1.6), (0.4, "06:00", 2.5)])
def test_a_rise_counts_more_for_a_large_error_or_a_plant_that_cycles(error, hours, more):
    """As above, 10 kW are free under the peak."""
    demand = [{"rate": "20 USD/kW", "peak_so_far": "40 kW"}]
    cooled = room(thermal=STORE, model_error=error, hours=f"{hours}-24:00", after_hours=1)
    keys = {"tariff": {"energy": {"buy": "price"}, "demand": demand}}
    order = first_order({"a": cooled, "b": load("20 kW")}, (0.1, 1, 1, 1), **keys)
    assert order["power_kw"] == approx(10 + 10 / more, abs=1e-3)


def test_a_thermostat_follows_the_plan_where_that_draws_the_rules_power_at_another_temperature():
    """The room cools ahead in the first step, and draws on that in the last. In between, the
    rule's set point would let the cold go."""
    spec = spec_from(
        content({"a": room(thermal=STORE, model_error=0.2)}, (0.1, 0.12, 0.12, 1), **HOT)
    )
    forecast = Forecast.of(outlook_site(spec, {}, 1), {})
    with Planner() as planner:
        day = OperatingDay(forecast, ModelPredictiveController(planner))
        orders = day.decide(int(day.site.timeline.edges[0]), SiteState({"a": {"air": 24}})).orders
    assert orders.set_points["a"]["cooling"][:4] == approx([20, 10, 10, 0])
    assert orders.thermostats["a"][1, :4] == approx([22, 22, 22, 24])


def test_a_thermostat_is_set_for_the_worst_zone_and_a_tank_has_one():
    assets = {"a": room(zone_margin="0.5 K", mode="both"), "b": tank(draw="1 kW")}
    with dispatcher(assets, (0.1, 0.5, 0.5, 0.5)) as running:
        cooled, heated = running.step("00:00", {})["set_points"]
    assert cooled["thermostat"] == approx({"heating": 20, "cooling": cooled["state"] + 0.5})
    assert heated["thermostat"] == {"heating": approx(heated["state"]), "cooling": None}
    assert heated["state"] > 50


@pytest.mark.parametrize(
    ("keys", "metered", "name", "lacking"),
    [({"fan_power": "3 kW"}, 17, "power_error", 4), ({}, 14, "heat_error", 8)],
)
def test_the_meter_corrects_the_plan(keys, metered, name, lacking):
    """It shows 4 kW more than the model for 6 h, so 1 - 1/e of that is learned."""
    with dispatcher({"a": room(**keys)}) as running:
        before = running.step("00:00", {"assets": {"a": AT_24}})["set_points"][0]["power_kw"]
        answer = running.step("06:00", {"assets": {"a": AT_24 | {"power": f"{metered} kW"}}})
    order, learned = answer["set_points"][0], 1 - math.exp(-1)
    assert order["power_kw"] == approx(before + 4 * learned, abs=0.01)
    assert float(order["estimates"][name].split()[0]) == approx(lacking * learned, abs=0.01)
    assert not any("meter" in notice for notice in answer["notices"])


def test_a_meter_far_from_the_model_gets_a_notice():
    with dispatcher({"a": room()}) as running:
        answer = running.step("12:00", {"assets": {"a": AT_24 | {"power": "58 kW"}}})
    assert "The meter of 'a' shows 58 kW, where its model gives 10 kW" in str(answer["notices"])


def heavy_room():
    nodes = {"air": "1 kWh/K", "inner_wall": "5000 kWh/K", "outer_wall": "10 kWh/K"}
    paths = ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
    return {"a": room(thermal={"capacity": nodes, "conductance": dict.fromkeys(paths, "1 kW/K")})}


@pytest.mark.parametrize(("given", "outer"), [({}, 24 - 3 * 6 / 17), ({"outer_wall": 25}, 25)])
def test_walls_share_in_a_forecast_error_at_the_first_reading(given, outer):
    """The air is 3 K below its start. Over 12 h, the outer wall takes 1 / (2 + 10 / 12) of that."""
    site = outlook_site(spec_from(content(heavy_room(), **HOT)), {}, 1)
    state = StateEstimate(site).complete(SiteState({"a": {"air": 21} | given}), 0, {})
    walls = [state.readings["a"][name] for name in ("inner_wall", "outer_wall")]
    assert walls == approx([24, outer], abs=0.01)


def test_estimates_that_are_handed_to_a_new_day_last():
    heavy = heavy_room()
    with dispatcher(heavy) as running:
        warm = AT_24 | {"inner_wall": "30 degC", "heat_error": "5 kW"}
        handed = running.step("18:00", {"assets": {"a": warm}})["set_points"][0]["estimates"]
    with dispatcher(heavy) as running:
        running.step("06:00", {"assets": {"a": AT_24 | handed}})
        later = running.step("12:00", {"assets": {"a": AT_24}})["set_points"][0]["estimates"]
    assert float(later["inner_wall"].split()[0]) == approx(30, abs=0.1)
    assert float(later["heat_error"].split()[0]) == approx(5 * math.exp(-6 / 24), abs=0.01)


@pytest.mark.parametrize(
    ("day", "by_folder", "wall", "error"),
    [
        (18, True, 30, 5 * math.exp(-12 / 24)),
        (18, False, 30, 5 * math.exp(-12 / 24)),
        (25, False, 24, 0),
    ],
)
def test_a_running_dispatcher_carries_its_estimates_past_midnight(
    tmp_path, day, by_folder, wall, error
):
    """They last as far as its last plan reached, which is not for a week."""

    def solved(day):
        spec = spec_from(
            content(heavy_room(), **HOT, horizon={"day": f"2025-07-{day}", "step": "6 h"})
        )
        results = drc.solve(drc.compile(spec), jobs=1)
        drc.write(results, tmp_path)
        return spec, results

    with drc.Dispatcher(solved(17)[0], tmp_path, jobs=1) as running:
        running.step(
            "18:00", {"assets": {"a": AT_24 | {"inner_wall": "30 degC", "heat_error": "5 kW"}}}
        )
        results = solved(day)[1]
        if not by_folder:
            running.take_up(results)
        running.step(f"2025-07-{day}T00:00", {"assets": {"a": AT_24}})
        later = running.step("06:00", {"assets": {"a": AT_24}})["set_points"][0]["estimates"]
    assert float(later["inner_wall"].split()[0]) == approx(wall, abs=0.1)
    assert float(later["heat_error"].split()[0]) == approx(error, abs=0.01)


@pytest.mark.parametrize(("grid", "rating", "set_point"), [(100, 5, 24), (5, 50, 29)])
def test_a_thermostat_passes_its_limits_only_for_the_grids(grid, rating, set_point):
    """With 5 kW, the model's room settles at 29 °C."""
    order = first_order({"a": room(max_power=f"{rating} kW")}, grid={"limit": f"{grid} kW"})
    assert (order["state"], order["thermostat"]["cooling"]) == approx((29, set_point), abs=0.01)


def test_an_uncertain_peak_is_no_part_of_the_bill():
    """The audit would refuse a plan whose cost held a peak that it does not draw."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "10 USD/kW"}]}
    series = {"use": {"values": [0, 0, 20, 0], "unit": "kW"}}
    assets = {"a": room(thermal=STORE, model_error=0.2), "b": load("use")}
    with dispatcher(assets, series=series, tariff=tariff) as running:
        answer = running.step("00:00", {"assets": {"a": AT_24}})
    assert answer["status"] == "optimal"
    assert max(answer["outlook"]["import_kw"]) == approx(20)
