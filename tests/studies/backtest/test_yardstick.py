"""No policy beats the yardstick, and none gains by what it leaves in storage."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dr_compiler.report.backtest import backtest_headline
from tests.campuses import battery, car, content, load, values
from tests.studies.backtest.test_savings import FIRST, backtest, each

HISTORY = {"history": {"days": 2, "match": "any"}}


def measured(folder, hours, **columns):
    """Series from two days before the first on. Each is given with its unit."""
    table = pd.DataFrame({name: numbers for name, (numbers, _) in columns.items()})
    start = FIRST - dt.timedelta(2)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq=f"{hours}h"))
    table.to_csv(folder / "measured.csv", index=False)
    return {
        name: {"file": "measured.csv", "column": name} | ({"unit": unit} if unit else {})
        for name, (_, unit) in columns.items()
    }


def random_site(folder, seed, days):
    """Odd seeds have a demand charge, whose month may end within the period."""
    rng = np.random.default_rng(seed)
    count = 6 * (days + 2)
    sun = np.resize([0, 0.1, 0.8, 1, 0.3, 0], count) * rng.random(count)
    series = measured(folder, 4, use=(rng.uniform(2, 30, count), "kW"), sun=(sun, ""))
    buy = rng.choice([0.05, 0.15, 0.3, 0.45], 6)
    series["paid"] = values(buy * rng.choice([0, 0.5, 1, 1.2]), "USD/kWh")
    tariff = {"energy": {"buy": "price", "sell": "paid"}, "billing_day": int(rng.choice([1, 13]))}
    if seed % 2:
        tariff["demand"] = [{"rate": f"{rng.choice([1, 15])} USD/kW", "peak_so_far": "8 kW"}]
        tariff["expected_peak"] = f"{rng.choice([0, 25])} kW"
    store = battery(
        capacity=f"{rng.choice([30, 120, 400])} kWh",
        initial=rng.choice([0, 0.5, 1]),
        efficiency=rng.choice([0.8, 0.95, 1]),
        degradation=f"{rng.choice([0, 0.02])} USD/kWh",
    )
    panels = {"type": "pv", "capacity": f"{rng.choice([10, 60])} kW", "output": "sun"}
    assets = {"a": load("use"), "b": store, "c": panels}
    return content(assets, buy, series, tariff=tariff, scenarios=HISTORY)


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_beats_a_perfect_forecast_on_a_tariff(tmp_path, seed):
    days = 1 + seed // 2 % 4
    costs = each(backtest(tmp_path, random_site(tmp_path, seed, days), days, 4), "settled_cost")
    assert costs["perfect_forecast"] <= min(costs.values()) + 0.01


def test_a_full_battery_earns_what_it_can_give_back(tmp_path):
    """60 kWh of spare sun give back 48.6, and the rest of the day's load is 180 kWh at 0.2."""
    panels = {"type": "pv", "capacity": "20 kW", "output": "sun"}
    assets = {"a": load(), "b": battery(efficiency=0.9), "c": panels}
    whole = content(assets, [0.2] * 4, {"sun": {"values": [0, 0, 1, 0]}})
    costs = each(backtest(tmp_path, whole), "settled_cost")
    assert [costs["stochastic"], costs["perfect_forecast"]] == approx([0.2 * (180 - 48.6)] * 2)


def test_the_yardstick_does_not_sell_its_store_for_less_than_it_is_charged(tmp_path):
    """A kWh would earn 0.15, and cost 0.30 to refill. So the full battery stays as it is."""
    tariff = {"energy": {"buy": "price", "sell": "0.15 USD/kWh"}}
    whole = content({"b": battery(initial=1, efficiency=0.9)}, (0.1, 0.3, 0.3, 0.3), tariff=tariff)
    assert each(backtest(tmp_path, whole), "settled_cost")["perfect_forecast"] == approx(0)


def test_the_yardstick_shaves_no_peak_that_a_later_day_passes(tmp_path):
    """The last day sets 50 - 10 kW, and only its 60 kWh are worth their wear of 0.02 each."""
    use = np.array([10.0] * 28)
    use[[10, 26]] = 30, 50
    tariff = {"energy": {"buy": "0 USD/kWh"}, "demand": [{"rate": "1 USD/kW"}]}
    assets = {"a": load("use"), "b": battery(initial=1, degradation="0.01 USD/kWh")}
    series = measured(tmp_path, 6, use=(use, "kW"))
    whole = content(assets, series=series, tariff=tariff, scenarios=HISTORY)
    summary = backtest(tmp_path, whole, 5, policies=("perfect_forecast",))
    assert each(summary, "settled_cost") == approx({"perfect_forecast": 40 + 1.2})


def test_the_yardstick_takes_no_credit_for_a_car_that_leaves_at_midnight(tmp_path):
    whole = content({"a": car(departure_min=0.5)}, (0.1, 0.3, 0.3, 0.3))
    summary = backtest(tmp_path, whole, 2, policies=("perfect_forecast",))
    assert each(summary, "settled_cost") == approx({"perfect_forecast": 2 * 3})


def test_with_no_market_a_perfect_dispatch_is_the_perfect_forecast(tmp_path):
    summary = backtest(tmp_path, content({"a": load()}), policies=("timers", "perfect_dispatch"))
    assert list(summary["policies"]) == ["timers", "perfect_forecast"]


def test_a_perfect_dispatch_holds_the_bid_and_meets_a_spike(tmp_path):
    """It alone knows of the 2.00 at 18:00, and has 60 kWh ready that it bought for 0.10."""
    spot = np.array([0.1] * 16)
    spot[11] = 2
    series = measured(tmp_path, 6, spot=(spot, "USD/kWh"))
    market = {
        "day_ahead": {"price": "price"},
        "real_time": {"price": "spot"},
        "deviation_penalty": "0.05 USD/kWh",
    }
    assets = {"a": load(), "b": battery()}
    prices = (0.1, 0.11, 0.1, 0.1)
    whole = content(assets, prices, series, tariff=None, market=market, scenarios=HISTORY)
    summary = backtest(tmp_path, whole)
    costs, headline = each(summary, "settled_cost"), backtest_headline(summary)
    assert costs["stochastic"] - costs["perfect_dispatch"] == approx(60 * (1.95 - 0.15))
    assert summary["share_of_dispatch"]["stochastic"] == approx(0.6 / 108.6)
    assert "of what a perfect dispatch of drc's bid saves" in headline
    assert "No share of what a perfect forecast saves is given" in headline


def test_the_yardstick_goes_on_after_a_day_that_is_passed_over(tmp_path):
    """Each of the two days that count costs 66, less the 18 that one cycle saves."""
    use = np.array([10.0] * 20)
    use[12:16] = np.nan
    series = measured(tmp_path, 6, use=(use, "kW"))
    whole = content(
        {"a": load("use"), "b": battery()}, (0.1, 0.4, 0.4, 0.2), series, scenarios=HISTORY
    )
    summary = backtest(tmp_path, whole, 3, policies=("perfect_forecast",))
    assert len(summary["passed_over"]) == 1
    assert each(summary, "settled_cost") == approx({"perfect_forecast": 2 * 48})
