import pytest
from pytest import approx

import dr_compiler as drc
from tests.campuses import battery, content, load, market, pump, spec_from, summary, values
from tests.studies.backtest.test_savings import backtest, each

LARGE = battery(capacity="1000 kWh", initial=0.5)


def grid(price):
    return {"limit": "100 kW", "ramp_cost": f"{price} USD/kW"}


def figures(found):
    return found["expected_cost"], found["expected_ramp_kw"], found["objective"]


@pytest.mark.parametrize("keys", [{}, market()], ids=["tariff", "market"])
@pytest.mark.parametrize(("price", "expected"), [(0.4, (6, 10, 10)), (0.5, (10.5, 0, 10.5))])
def test_a_load_is_spread_from_45_cents_a_kw(price, expected, keys):
    """In the cheap step the pump costs 6 and ramps by 10 kW. Spread evenly it costs 10.50."""
    found = summary({"pump": pump(60)}, (0.1, 0.2, 0.2, 0.2), grid=grid(price), **keys)
    assert figures(found) == approx(expected, abs=1e-6)


def test_each_scenario_ramps_by_itself_and_exports_count():
    demand = values({"calm": [5, 5, 5, 5], "wild": [10, -10, 10, 10]}, "kW")
    scenarios = {"probabilities": {"calm": 0.75, "wild": 0.25}}
    found = summary({"a": load("a")}, series={"a": demand}, scenarios=scenarios, grid=grid(1))
    assert figures(found) == approx((13.5, 10, 23.5))


UNCERTAIN = {
    "series": {"a": values({"low": [0] * 4, "high": [20] * 4}, "kW")},
    "scenarios": {"probabilities": {"low": 0.75, "high": 0.25}},
    "tariff": {"energy": {"buy": "price", "sell": "price"}},
}
"""A load whose mean is 5 kW, under a tariff with no kink."""


def dispatched(state, whole=None):
    spec = spec_from(whole or content({"a": load(), "store": LARGE}, grid=grid(1)))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec), jobs=1), jobs=1) as dispatcher:
        return dispatcher.step("2025-06-11T06:00", {"assets": {"store": {"soc": 0.5}}} | state)


@pytest.mark.parametrize("last", [4, 14])
def test_dispatch_holds_the_import_of_the_step_before(last):
    answer = dispatched({"last_import": f"{last} kW"})
    assert answer["set_points"][0]["power_kw"] == approx(last - 10)
    assert "last_import" not in str(answer["notices"])


@pytest.mark.parametrize("last", [8, -3])
def test_dispatch_holds_the_median_import_and_not_the_mean(last):
    assets = {"a": load("a"), "store": LARGE | {"follows_meter": False}}
    whole = content(assets, grid=grid(1), **UNCERTAIN)
    answer = dispatched({"last_import": f"{last} kW"}, whole)
    assert answer["set_points"][0]["power_kw"] == approx(last)


def test_dispatch_says_when_it_lacks_the_last_import():
    assert "`last_import` is not given" in str(dispatched({})["notices"])
    with pytest.raises(drc.InputError, match="Write a power"):
        dispatched({"last_import": "4 kWh"})


def test_a_backtest_ramps_from_step_to_step_and_over_midnight(tmp_path):
    """The load rises at each noon and falls at the one midnight. A battery can hide all that."""
    series = {"a": values([0, 0, 10, 10], "kW")}
    whole = content({"a": load("a"), "store": LARGE}, series=series, grid=grid(1))
    result = backtest(tmp_path, whole, days=2, every=1, policies=("stochastic", "rule_based"))
    assert each(result, "ramp_kw") == approx({"stochastic": 0, "rule_based": 30}, abs=1e-6)
    rules = result["policies"]["rule_based"]
    assert (rules["cost"], rules["objective"]) == approx((24, 54))
