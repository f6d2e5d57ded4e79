"""Markets, tariffs, risk and horizons, with optima worked out by hand."""

import pytest
from pytest import approx

import dr_compiler as drc
from tests.campuses import battery, content, cost, load, market, solved, spec_from, summary, values

THREE = {
    "scenarios": {"probabilities": {"low": 0.25, "mid": 0.35, "high": 0.4}},
    "series": {"use": values({"low": [10], "mid": [20], "high": [60]}, "kW")},
}


def test_the_bid_is_the_median_when_both_prices_agree():
    """The mean of 33.5 kW costs 80.4. A bid of 20 misses by 0.25 × 10 + 0.4 × 40, at 0.02."""
    results = solved(content({"a": load("use")}, **market(), **THREE))
    assert results["bid"].data == approx(20)
    assert results.attrs["expected_cost"] == approx(80.4 + 24 * 0.02 * 18.5)


@pytest.mark.parametrize(("limit", "bid", "is_bet"), [("grid", 100, True), ("physical", 10, False)])
def test_a_dearer_real_time_price_draws_the_bid_to_its_limit(limit, bid, is_bet):
    """Each kW bid beyond the load earns 0.15 - 0.1 - 0.02 an hour."""
    results = solved(content({"a": load()}, **market(real_time="0.15 USD/kWh", bid_limit=limit)))
    assert results.attrs["expected_cost"] == approx(24 - 24 * 0.03 * (bid - 10))
    assert results["bet"].all() == is_bet


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
@pytest.mark.parametrize(("weight", "bid", "objective"), [(0.1, 0, 1.7568), (0.3, 1, 2.4)])
def test_risk_buys_ahead_once_the_worst_tenth_weighs_enough(method, weight, bid, objective):
    """1 kW costs 0.1 ahead. In real time it costs 0.02, but 0.3 one time in ten: 0.048 on average.

    The blend 0.048 + weight × 0.252 passes 0.1 at a weight of 0.206. At a weight of 0.1, the day
    costs 24 × 0.0732. Selling ahead earns nothing, and the grid's limit is the load.
    """
    whole = content(
        {"a": load("1 kW")},
        series={"real": values({"calm": [0.02], "spike": [0.3]}, "USD/kWh")},
        scenarios={"probabilities": {"calm": 0.9, "spike": 0.1}},
        grid={"limit": "1 kW"},
        objective={"risk": {"cvar": "90 %", "weight": weight}},
        **market(0, "real", bid_limit="physical"),
    )
    results = solved(whole, method=method)
    assert results["bid"].data.mean() == approx(bid, abs=1e-3)
    assert results.attrs["objective"] == approx(objective, abs=1e-3)


def demand(*charges):
    return {"energy": {"buy": "price"}, "demand": list(charges)}


SPIKY = {"use": values((10, 10, 30, 10), "kW")}


def test_a_battery_shaves_the_peak_and_only_its_rise_is_charged():
    """The battery takes 10 kW off the 30. That is 5 above the month's 15, at 2. Energy costs 36."""
    tariff = demand({"rate": "2 USD/kW", "peak_so_far": "15 kW"})
    assert cost({"a": load("use"), "b": battery()}, series=SPIKY, tariff=tariff) == approx(46)


def test_a_demand_charge_keeps_to_its_window_and_its_interval():
    """Before noon the peak is 10, at 1. Over 12 h it is the mean of 30 and 10, at 2."""
    morning = {"rate": "1 USD/kW", "window": "00:00-12:00", "peak_so_far": "0 kW"}
    slow = {"rate": "2 USD/kW", "interval": "12 h", "peak_so_far": "0 kW"}
    assert cost({"a": load("use")}, series=SPIKY, tariff=demand(morning, slow)) == approx(86)


def test_a_sell_price_above_the_buy_price_is_no_free_money():
    """The battery buys 60 kWh at 0.1 and sells them at 0.2, twice in four steps."""
    tariff = {"energy": {"buy": "price", "sell": "0.2 USD/kWh"}}
    assert cost({"b": battery()}, tariff=tariff) == approx(-12)


def test_a_tariff_beside_a_market_adds_its_charges():
    """240 kWh at 0.1 in the market, and at 0.03 for the network."""
    keys = market() | {"tariff": {"energy": {"buy": "0.03 USD/kWh"}}}
    assert cost({"a": load()}, **keys) == approx(31.2)


def horizon(**keys):
    return {"day": "2025-06-11", "step": "12 h", **keys}


DEAR_MORNINGS = {"price": {"daily": {"00:00": 0.5, "12:00": 0.1}, "unit": "USD/kWh"}}


def test_over_two_days_a_battery_carries_energy_through_the_night():
    """The load costs 2 × 72. 60 kWh bought on the first evening save 0.4 each the next morning."""
    assets = {"a": load(), "b": battery()}
    assert cost(assets, series=DEAR_MORNINGS, horizon=horizon(days=2)) == approx(144 - 24)


def test_a_look_ahead_is_planned_for_but_not_reported():
    """The first day costs 72, and 6 more for the charge that tomorrow's morning will use."""
    assets = {"a": load(), "b": battery()}
    results = solved(content(assets, series=DEAR_MORNINGS, horizon=horizon(look_ahead="24 h")))
    assert results.sizes["time"] == 2
    assert results.attrs["expected_cost"] == approx(78)


def test_targets_are_relaxed_before_loads():
    """The grid passes 8 of the load's 10 kW, so 48 kWh go unserved and the pump gets nothing."""
    pump = {"type": "deferrable", "energy": "5 kWh", "max_power": "5 kW"}
    found = summary({"a": load(), "pump": pump}, grid={"limit": "8 kW"})
    amounts = {breach["asset"]: breach["amount"] for breach in found["breaches"]}
    assert amounts == approx({"grid": 48, "pump": 5}, abs=1e-3)


def test_a_constraint_that_a_user_adds_across_scenarios_holds():
    """With a mean import of 5 kW in the cheap step, the battery gains 30 kWh there, and not 60."""
    whole = content(
        {"a": load("use"), "b": battery()},
        (0.1, 0.5, 0.5, 0.5),
        {"use": values({"x": [0, 10, 10, 10], "y": [0, 10, 10, 10]}, "kW")},
        scenarios={"probabilities": {"x": 0.5, "y": 0.5}},
    )
    compiled = drc.compile(spec_from(whole))
    first = compiled.model.variables["grid_import"].isel(time=0, drop=True)
    compiled.model.add_constraints(first.sum() <= 10)
    found = drc.summary_of(drc.solve(compiled, method="decomposition", jobs=1))
    assert (found["method"], found["expected_cost"]) == ("one_piece", approx(90 - 12))


def test_no_row_is_dropped_and_none_is_added():
    """A battery has an energy row and two switch rows in each of 3 × 4 cells, and 3 final rows."""
    model = drc.compile(spec_from(content({"a": load("use"), "b": battery()}, **THREE))).model
    rows = {n: int((c.labels >= 0).sum()) for n, c in model.constraints.items() if "battery" in n}
    assert sorted(rows.values()) == [3, 12, 12, 12]
