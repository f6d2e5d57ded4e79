"""Least powers and runs, energy by window, cycles and charging from the sun."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.state.carry import continued, hand_over
from dr_compiler.physics import failures
from dr_compiler.site import build_site
from tests.campuses import (
    battery,
    car,
    content,
    cost,
    load,
    panels,
    pump,
    solved,
    spec_from,
    values,
)

ZIGZAG = (0.1, 0.3, 0.1, 0.4, 0.1, 0.4, 0.4, 0.1)
"""Steps of three hours."""
ON_OFF = {"min_power": "10 kW"}
NIGHTLY = {"window": "18:00-06:00", "per": "window"}
SELLING = {"tariff": {"energy": {"buy": "price", "sell": "price"}}}


def van(kwh, **keys):
    sizes = {"need": f"{kwh} kWh", "charge_power": "10 kW"}
    return {"type": "ev", "parked": "00:00-24:00"} | sizes | keys


both = pytest.mark.parametrize("make", [pump, van])


def first_order(whole, at, state):
    with drc.Dispatcher(spec_from(whole), solved(whole), jobs=1) as dispatcher:
        answer = dispatcher.step(at, state)
    assert answer["status"] == "optimal"
    return answer


def site_of(*arguments, **keys):
    return build_site(spec_from(content(*arguments, **keys)))


@both
def test_a_least_power_cannot_sip_the_sun(make):
    """48 kWh at 4 kW take two steps, in which the panels give half."""
    assert cost({"a": make(48, min_power="4 kW"), "b": panels(2)}) == approx(2.4)


@both
def test_a_shortest_run_takes_a_dear_step_between_two_cheap_ones(make):
    assert cost({"a": make(90, **ON_OFF)}, ZIGZAG) == approx(9)
    assert cost({"a": make(90, **ON_OFF, min_run="7 h")}, ZIGZAG) == approx(15)


@both
def test_no_run_starts_too_late_to_finish(make):
    """The first two steps and the last would cost 9."""
    prices = (0.1, 0.1, 0.3, 0.4, 0.4, 0.4, 0.4, 0.1)
    assert cost({"a": make(90, **ON_OFF, min_run="6 h")}, prices) == approx(15)


@both
def test_where_whole_steps_cannot_make_up_the_energy_the_last_falls_short(make):
    results = solved(content({"a": make(75, **ON_OFF)}, (0.2, 0.1, 0.3, 0.4)))
    assert results["power"].data[0, :, 0] == approx([0, 10, 2.5, 0])


def test_a_vehicle_keeps_its_least_power_for_the_part_of_a_step_that_it_is_there():
    results = solved(content({"a": van(30, **ON_OFF, parked="03:00-24:00")}, (0.1, 0.2, 0.3, 0.4)))
    assert results["power"].data[0, :, 0] == approx([5, 0, 0, 0])


def test_only_the_assets_that_ask_get_binaries():
    assets = {"a": pump(60), "b": pump(60, **ON_OFF), "c": van(60), "d": van(60, **ON_OFF)}
    assert drc.compile(spec_from(content(assets))).model.integers.nvars == 8


@both
@pytest.mark.parametrize(("running", "kw"), [("3 h", 10), ("6 h", 0), ("0 h", 0)])
def test_a_dispatch_finishes_the_run_that_is_under_way(make, running, kw):
    whole = content({"a": make(120, **ON_OFF, min_run="6 h")}, (0.1, 0.1, 0.9, 0.9, *[0.1] * 4))
    state = {"assets": {"a": {"running": running}}}
    if make is pump:
        state["assets"]["a"]["used"] = "30 kWh"
    else:
        state["vehicles"] = [{"asset": "a", "need": "90 kWh", "departure": "24:00"}]
    assert first_order(whole, "06:00", state)["set_points"][0]["power_kw"] == kw


def test_without_a_reading_a_run_is_where_the_plan_left_it():
    whole = content({"a": pump(60, **ON_OFF, min_run="6 h")}, (0.01, 0.3, *[0.2] * 6))
    state = {"assets": {"a": {"used": "0 kWh"}}}
    assert first_order(whole, "03:00", state)["set_points"][0]["power_kw"] == 10


def test_a_run_that_the_grid_cannot_carry_is_cut_short_as_a_breach():
    series = {"base": values([0, 95, 0, 0], "kW")}
    whole = content({"a": pump(120, **ON_OFF, min_run="12 h"), "b": load("base")}, series=series)
    answer = first_order(whole, "06:00", {"assets": {"a": {"running": "6 h", "used": "0 kWh"}}})
    assert [(b["what"], b["amount"]) for b in answer["breaches"]] == [
        ("stops before its shortest run ends", 60)
    ]


def test_vehicles_with_a_least_power_take_turns_on_a_feeder():
    feeder = {"feeder": {"limit": "10 kW", "vehicles": ["a"]}}
    outcome = run_by_rules(site_of({"a": van(60, count=4, min_power="6 kW")}, chargers=feeder))
    assert (outcome.replays[0][1].power[0] > 0).sum(axis=1).tolist() == [1] * 4
    assert outcome.net_import[0] == approx(10)
    assert failures(outcome) == []


def test_a_vehicle_keeps_its_turn_until_its_run_is_over():
    feeder = {"feeder": {"limit": "10 kW", "vehicles": ["a"]}}
    vans = van(120, count=2, **ON_OFF, min_run="12 h")
    outcome = run_by_rules(site_of({"a": vans}, chargers=feeder))
    assert outcome.replays[0][1].power[0, :, 0] == approx([10, 10, 0, 0])


@both
def test_a_controller_gathers_small_commands_into_a_whole_run(make):
    site = site_of({"a": make(90, **ON_OFF, min_run="6 h")}, ZIGZAG)
    orders = {"a": {"power" if make is pump else "charge": np.array([5, 5, 0, 0, 0, 0, 0, 0.0])}}
    plant = Simulator(site)
    plant.run(replace(rule_commands(site), set_points=orders), 8)
    assert plant.outcome(None).net_import[0] == approx([0, 10, 10, 0, 0, 0, 0, 10])


def test_the_energy_is_due_in_each_window_that_opens():
    """The first night's best step costs 0.2, and the second is cut after one at 0.4."""
    horizon = {"day": "2025-06-11", "step": "6 h", "days": 2}
    series = {"price": values([0.1, 0.1, 0.1, 0.3, 0.2, 0.1, 0.1, 0.4], "USD/kWh")}
    assert cost({"a": pump(30, **NIGHTLY)}, series=series, horizon=horizon) == approx(6 + 12)


def test_a_window_that_is_cut_gets_what_fits_with_a_notice():
    results = drc.summary_of(solved(content({"a": pump(90, **NIGHTLY)})))
    assert (results["expected_cost"], results["breaches"]) == (approx(6), [])
    assert "only 60 of its 90 kWh" in results["notices"][0]["text"]


@pytest.mark.parametrize(("per", "notices"), [({}, 1), ({"per": "day"}, 0), (NIGHTLY, 0)])
def test_a_window_across_midnight_gets_a_notice_unless_per_is_given(per, notices):
    site = site_of({"a": pump(30, window="18:00-06:00") | per})
    assert sum("per: window" in notice.text for notice in site.notices) == notices


@pytest.mark.parametrize(
    ("at", "used", "kw"), [("00:00", "12 kWh", 3), ("00:00", None, 0), ("18:00", "30 kWh", 5)]
)
def test_a_dispatch_within_a_window_delivers_the_rest(at, used, kw):
    answer = first_order(content({"a": pump(30, **NIGHTLY)}), at, {"assets": {"a": {"used": used}}})
    assert answer["set_points"][0]["power_kw"] == kw


def test_the_next_day_goes_on_with_the_window_and_the_run():
    """The evening gives 60 of the 90 kWh."""
    site = site_of({"a": pump(90, **NIGHTLY, min_power="5 kW", min_run="12 h")})
    tomorrow = continued(site, hand_over(run_by_rules(site), None))
    assert tomorrow.members[0].start == approx({"delivered": 60, "running": 6})
    assert run_by_rules(tomorrow).net_import[0] == approx([5, 0, 0, 10])


def test_cycles_count_what_leaves_the_cells_in_each_day():
    """Each day 30 kWh leave the cells and 24 are sold at 0.4. Refilling takes 30 at 0.1."""
    store = battery(efficiency=None, charge_efficiency=1, discharge_efficiency=0.8)
    horizon = {"day": "2025-06-11", "step": "6 h", "days": 2}
    series = {"price": values([0.1, 0.3, 0.1, 0.4] * 2, "USD/kWh")}
    found = cost({"a": store | {"cycles_per_day": 0.5}}, series=series, horizon=horizon, **SELLING)
    assert found == approx(2 * (3 - 9.6))


def test_a_dispatch_counts_the_cycles_so_far():
    whole = content({"a": battery(cycles_per_day=1)}, (0.1, 0.3, 0.1, 0.4), **SELLING)
    answer = first_order(whole, "12:00", {"assets": {"a": {"soc": 0, "discharged": "48 kWh"}}})
    assert answer["outlook"]["assets"]["a"]["power_kw"][1] == -2


def test_batteries_that_charge_from_the_panels_share_them():
    """Of the panels' 18 kWh in the first step, all move from 0.1 to 0.4."""
    assets = {name: battery(charge_from="pv") for name in "ab"} | {"c": panels(3)}
    assert cost(assets, (0.1, 0.4, 0.4, 0.4), **SELLING) == approx(-18 * 1.3 - 18 * 0.3)


def test_controllers_keep_the_cycles_and_the_sun():
    assets = {
        "a": battery(charge_from="pv"),
        "b": battery(charge_from="pv", initial=1, cycles_per_day=0.5),
        "c": panels(2),
    }
    plant = Simulator(site := site_of(assets))
    orders = {"a": {"charge": [9.0] * 4}, "b": {"discharge": [4.0] * 4}}
    plant.run(replace(rule_commands(site), set_points=orders, limits_import=True), 4)
    power = plant.outcome(None).replays[0][1].power[0]
    assert approx(np.array([[2] * 4, [-4, -1, 0, 0]])) == power.T


@pytest.mark.parametrize(
    ("asset", "words"),
    [
        (pump(60, min_power="11 kW"), "above `max_power`"),
        (car(min_power="11 kW"), "above `charge_power`"),
        (car(min_run="1 h"), "needs a `min_power`"),
        (pump(20, **ON_OFF, min_run="3 h"), "takes 30 kWh"),
        (pump(20, **NIGHTLY) | {"energy": "price"}, "one `energy` for all"),
        (battery(charge_from="pv"), "the site has none"),
    ],
)
def test_a_mistake_is_named(asset, words):
    with pytest.raises(drc.InputError, match=words):
        spec_from(content({"a": asset}))


@pytest.mark.parametrize(("final", "expected"), [(None, 24), ("free", 24 - 2.4)])
def test_a_battery_with_a_free_end_is_emptied_to_its_lowest_state_of_charge(final, expected):
    store = battery(initial=0.5, soc=[0.1, 1], final=final)
    assert cost({"a": load(), "b": store}) == approx(expected)
