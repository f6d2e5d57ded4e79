"""A backtest claims no saving that is not there."""

import datetime as dt

import numpy as np
import pandas as pd
from pytest import approx

import dr_compiler as drc
from dr_compiler.report.backtest import backtest_headline
from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.period import Backtest
from dr_compiler.studies.backtest.policies import POLICIES
from dr_compiler.studies.confidence import mean_with_interval
from tests.campuses import battery, car, content, load, room, values, write_spec

FIRST = dt.date(2025, 6, 11)
ON_A_TARIFF = [name for name in POLICIES if name != "perfect_dispatch"]


def backtest(folder, whole, days=1, every=6, policies=POLICIES, jobs=1):
    spec, last = drc.load(write_spec(folder, whole)), FIRST + dt.timedelta(days - 1)
    with Planner(Settings(jobs=jobs)) as planner:
        test = Backtest(spec, read_records(spec), FIRST, last, every, 8, planner, policies)
        return test.run(folder / f"out{jobs}", lambda _: None)[0]


def each(summary, key):
    return {name: policy[key] for name, policy in summary["policies"].items()}


def test_emptying_a_battery_is_no_saving(tmp_path):
    """The spec has it end empty, which hides 60 of the 240 kWh."""
    summary = backtest(tmp_path, content({"a": load(), "b": battery(initial=1, final=0)}))
    assert each(summary, "cost")["stochastic"] == approx(18)
    assert each(summary, "settled_cost") == approx(dict.fromkeys(ON_A_TARIFF, 24))
    assert summary["share_captured"] is None


def test_a_van_left_uncharged_is_paid_for_and_is_charged_once(tmp_path):
    """Each night's 30 kWh cost 0.4 by the rules, and 0.1 after midnight."""
    van = {"type": "ev", "parked": "18:00-06:00", "need": "30 kWh", "charge_power": "10 kW"}
    summary = backtest(tmp_path, content({"a": van | {"at_start": 0}}, (0.1, 0.1, 0.1, 0.4)), 3)
    first_morning = 1.5
    assert each(summary, "cost")["stochastic"] == approx(first_morning + 2 * 3)
    settled = each(summary, "settled_cost")
    assert settled["stochastic"] == approx(first_morning + 3 * 3)
    assert settled["rule_based"] == approx(first_morning + 3 * 12)


def test_a_timer_and_the_yardsticks_need_not_refill_by_midnight(tmp_path):
    """The load costs 48. The battery's first 30 kWh are there, and it buys 30 more at 0.1."""
    whole = content({"a": load(), "b": battery(initial=0.5)}, (0.1, 0.15, 0.15, 0.4))
    costs = each(backtest(tmp_path, whole), "cost")
    assert costs == approx(dict.fromkeys(ON_A_TARIFF, 48 + 3 - 24) | {"rule_based": 48})


def test_a_perfect_forecast_does_not_bet(tmp_path):
    """Selling 100 kW a day ahead at 0.2, and buying all back at 0.1, earns 240."""
    market = {"day_ahead": {"price": "0.2 USD/kWh"}, "real_time": {"price": "price"}}
    costs = each(backtest(tmp_path, content({"a": load()}, tariff=None, market=market)), "cost")
    assert (costs["perfect_forecast"], costs["perfect_information"]) == approx((48, 24 - 240))


def test_vehicles_that_come_between_plans_keep_under_the_peak(tmp_path):
    """Their 60 kWh fit into the 10 kW that are free, and by rule they take 20."""
    demand = [{"rate": "5 USD/kW", "peak_so_far": "20 kW"}]
    assets = {"a": load(), "b": car(count=2, parked="09:00-18:00", departure_min=0.5)}
    whole = content(assets, [0.1] * 24, tariff={"energy": {"buy": "price"}, "demand": demand})
    summary = backtest(tmp_path, whole, every=8, policies=("stochastic", "rule_based"))
    assert each(summary, "peak_kw") == approx({"stochastic": 20, "rule_based": 30})
    assert summary["demand_by_month"][0]["cost"] == approx({"stochastic": 0, "rule_based": 50})
    assert summary["saving_per_day"]["rule_based"]["settled_cost"]["mean"] == approx(0, abs=1e-6)
    assert "saves nothing" in backtest_headline(summary)
    assert "leave out the demand charges" in backtest_headline(summary)
    summary["demand_by_month"][0]["days"] = 30
    assert "the site saves 50.00 USD (62.5 %)." in backtest_headline(summary)


def test_timers_shave_a_peak(tmp_path):
    """The battery's 10 kW take 30 down to 20, of which an operator's ceiling of 21 uses nine."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "5 USD/kW", "peak_so_far": "0 kW"}]}
    assets = {"a": load("use"), "b": battery(initial=1)}
    whole = content(assets, series={"use": values((5, 5, 30, 5), "kW")}, tariff=tariff)
    assert each(backtest(tmp_path, whole, policies=("timers",)), "peak_kw")["timers"] <= 21.001


def test_a_breach_is_in_the_headline(tmp_path):
    whole = content({"a": room(max_power="1 kW")}, weather={"temperature": "34 degC"})
    summary = backtest(tmp_path, whole, policies=("stochastic",))
    assert "Breaches: With drc, the site was outside temperature limits" in backtest_headline(
        summary
    )


def test_policies_side_by_side_give_the_same(tmp_path):
    whole = content({"a": load(), "b": battery(efficiency=0.9)}, [0.1] * 12 + [0.3] * 12)
    alone, apart = (backtest(tmp_path, whole, 2, 1, ("stochastic", "timers"), n) for n in (1, 2))
    assert alone == apart


def test_intervals_allow_for_spells_of_like_days():
    """Each day keeps 0.7 of the one before. Taken as independent, they cover 6 times in 10."""
    days = np.random.default_rng(0).normal(size=(60, 400))
    for day in range(1, len(days)):
        days[day] += 0.7 * days[day - 1]

    def covered(in_spells):
        intervals = (mean_with_interval(run, in_spells=in_spells) for run in days.T)
        return np.mean([interval["low"] < 0 < interval["high"] for interval in intervals])

    assert covered(False) < 0.7 and covered(True) > 0.9


def test_both_steps_of_a_metering_interval_are_shaved(tmp_path):
    """(25 + 15) / 2 less the battery's 10 kW is the peak so far, though 25 - 10 alone is not."""
    demand = [{"rate": "5 USD/kW", "peak_so_far": "10 kW", "interval": "2 h"}]
    use = {"use": values([5] * 12 + [25, 15] + [5] * 10, "kW")}
    assets = {"a": load("use"), "b": battery(initial=1, degradation="0.01 USD/kWh")}
    whole = content(assets, [0.1] * 24, use, tariff={"energy": {"buy": "price"}, "demand": demand})
    summary = backtest(tmp_path, whole, every=1, policies=("stochastic",))
    assert summary["demand_by_month"][0]["cost"] == approx({"stochastic": 0}, abs=1e-6)


def test_timers_do_not_shave_a_peak_with_comfort(tmp_path):
    """The room takes 12 kW at 22 °C, and could do with 10 at its limit."""
    demand = [{"rate": "50 USD/kW", "peak_so_far": "11 kW"}]
    comfort = {"curves": {"air": {"21 degC": 1, "22 degC": 1, "24 degC": 0}}}
    keys = {"weather": {"temperature": "34 degC"}, "objective": {"comfort": "0.1 USD/h"}}
    tariff = {"energy": {"buy": "price"}, "demand": demand}
    whole = content({"a": room(comfort="air")}, tariff=tariff, comfort=comfort, **keys)
    summary = backtest(tmp_path, whole, policies=("timers",))
    assert each(summary, "discomfort") == approx({"timers": 0}, abs=1e-6)


def test_with_no_market_the_first_dispatch_says_what_to_expect(tmp_path, monkeypatch):
    """The two history days draw 10 and 30 kW, for 66 and 198. The battery saves 18 on each."""
    monkeypatch.delattr("dr_compiler.studies.backtest.policies.solve_bid")
    times = pd.date_range("2025-06-09", periods=24, freq="6h")
    meter = pd.DataFrame({"time": times, "kw": np.repeat([10, 30, 20, 20, 20, 20], 4)})
    meter.to_csv(tmp_path / "meter.csv", index=False)
    assets = {"a": load("use"), "b": battery(initial=0)}
    series = {"use": {"file": "meter.csv", "column": "kw", "unit": "kW"}}
    whole = content(assets, (0.1, 0.4, 0.4, 0.2), series, scenarios={"history": {"days": 2}})
    summary = backtest(tmp_path, whole, policies=("stochastic",))
    day = summary["days"][0]["policies"]["stochastic"]
    assert day["expected_range"] == approx([48, 180])
    assert (day["cost"], day["expected_cost"]) == approx((114, 114))
