"""Dispatch minimises the expected cost of one schedule, and sees a peak as its month's."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.controller import PeakShaver
from dr_compiler.control.local.demand_limits import demand_limits
from dr_compiler.control.mpc.later_days import holdable_peak
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.forecast_errors import ErrorPaths
from tests.campuses import battery, content, load, spec_from, values, write_spec
from tests.control.test_mpc import dispatch, power

THREE = {"probabilities": {"low": 0.25, "usual": 0.5, "high": 0.25}}
FULL = {"assets": {"b": {"soc": 1}}}


def noon(low, usual, high, rest=0):
    """A load that is uncertain only from 12:00 to 18:00."""
    named = {"low": low, "usual": usual, "high": high}
    return {"use": values({name: [rest, rest, kw, rest] for name, kw in named.items()}, "kW")}


@pytest.mark.parametrize(("price", "given"), [(0.11, 2), (0.16, 3), (0.5, 8)])
def test_a_battery_that_holds_its_command_gives_the_newsvendors_quantile(price, given):
    """A kWh costs 0.10 to put back. Beyond 2 kW it is used 3 times in 4, and beyond 3 kW once."""
    assets = {"a": load("use"), "b": battery(follows_meter=False)}
    whole = content(assets, (0.1, 0.1, price, 0.1), noon(2, 3, 8), scenarios=THREE)
    assert power(dispatch(whole, "12:00", FULL)) == approx({"b": -given})


def test_one_that_follows_the_meter_plans_on_the_mean_and_holds_the_import_at_zero():
    assets = {"a": load("use"), "b": battery()}
    whole = content(assets, (0.1, 0.1, 0.16, 0.1), noon(2, 3, 8), scenarios=THREE)
    answer = dispatch(whole, "12:00", FULL)
    assert power(answer) == approx({"b": -4}) and answer["import_band_kw"] == approx([0, 0])


@pytest.mark.parametrize(("follows", "drawn"), [(False, 4), (True, 8)])
def test_charging_leaves_room_under_the_grid_limit_for_what_nothing_corrects(follows, drawn):
    """The limit is 12 kW, and the load 4 kW on average but 8 one time in four."""
    assets = {"a": load("use"), "b": battery(follows_meter=follows)}
    keys = {"scenarios": THREE, "grid": {"limit": "12 kW"}}
    whole = content(assets, (0.2, 0.2, 0.1, 0.2), noon(2, 3, 8, rest=10), **keys)
    assert power(dispatch(whole, "12:00", {"assets": {"b": {"soc": 0}}})) == approx({"b": drawn})


def test_a_deviation_penalty_is_priced_over_the_errors():
    """The bid is the median, and the battery does not chase the mean load 1 kW above it."""
    market = {
        "day_ahead": {"price": "0.1 USD/kWh"},
        "real_time": {"price": "0.1 USD/kWh"},
        "deviation_penalty": "0.05 USD/kWh",
    }
    assets = {"a": load("use"), "b": battery(follows_meter=False, degradation="0.03 USD/kWh")}
    whole = content(assets, series=noon(2, 3, 8), scenarios=THREE, market=market, tariff=None)
    answer = dispatch(whole, "12:00", {"assets": {"b": {"soc": 0.5}}})
    assert answer["bid_kw"] == approx(3) and power(answer) == approx({"b": 0}, abs=1e-6)


@pytest.mark.parametrize(("power_kw", "energy", "peak"), [(10, 6, 12), (2, 100, 14), (10, 1, 15)])
def test_a_peak_is_shaved_as_far_as_both_power_and_energy_reach(power_kw, energy, peak):
    storage = [PeakShaver(power_kw, energy, 1, 0, True)]
    assert holdable_peak(np.array([10.0, 16, 14, 8]), 1, storage) == approx(peak)


def test_groups_of_errors_keep_the_mean_and_are_finest_at_the_worst():
    paths = ErrorPaths(np.arange(64.0)[:, None], np.full(64, 1 / 64))
    few = paths.stratified(np.arange(64)[::-1], 6)
    assert 64 * few.probability == approx([2, 2, 4, 8, 16, 32])
    assert few.kw[0, 0] == approx(62.5) and few.probability @ few.kw == approx([31.5])


def metered(tmp_path, day, high_every, days=60, **keys):
    """Days of 10 kW. Every so many have 30 kW at noon, which the battery shaves to 20."""
    times = pd.date_range(end=f"{day} 18:00", periods=4 * (days + 1), freq="6h")
    is_high = (times.hour == 12) & ((times[-1] - times).days % high_every == 3)
    pd.DataFrame({"time": times, "kw": 10 + 20 * is_high}).to_csv(tmp_path / "m.csv", index=False)
    series = {"use": {"file": "m.csv", "column": "kw", "unit": "kW"}}
    charge = {"rate": "20 USD/kW", "peak_so_far": "12 kW", **keys}
    whole = content(
        {"a": load("use"), "b": battery()},
        series=series,
        tariff={"energy": {"buy": "0.1 USD/kWh"}, "demand": [charge]},
        scenarios={"history": {"days": 1, "match": "any"}},
        horizon={"day": day, "step": "6 h"},
    )
    spec = drc.load(write_spec(tmp_path, whole))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        return dispatcher.step(f"{day}T00:00", {"assets": {"b": {"soc": 0}}})


def test_all_past_days_tell_what_the_month_will_reach_though_the_spec_names_one(tmp_path):
    """With no foresight of those days, a little of the energy will miss their peak."""
    assert 20 < metered(tmp_path, "2025-06-02", 5)["peak_limit_kw"] < 24


@pytest.mark.parametrize(("days", "warned"), [(3, True), (15, True), (30, False)])
def test_too_little_history_for_a_demand_charge_gets_a_notice(tmp_path, days, warned):
    notices = metered(tmp_path, "2025-06-02", 5, days)["notices"]
    assert ("too few to tell what peak" in "".join(notices)) == warned


def test_timers_share_a_battery_between_charges_by_their_rates():
    """Its 6 kWh can shave the morning or the evening, which pays more. Its power allows 4 kW."""
    month = BillingMonth.of(dt.date(2025, 6, 1))
    windows = {5: [0, -1, -1], 20: [-1, 0, 1]}
    charges = [PeakCharge("", "", month, ((0, x),), np.array(at)) for x, at in windows.items()]
    days = np.array([[10.0, 10, 9], [8, 8, 8]])
    limits, saving = demand_limits(days, 1, charges, [PeakShaver(4, 6, 1, 0, True)])
    assert limits == approx([10, 6.5]) and saving == approx(70)


def test_an_expected_peak_of_the_users_goes_before_that(tmp_path):
    answer = metered(tmp_path, "2025-06-02", 60, expected_peak="13 kW")
    assert answer["peak_limit_kw"] == approx(13)


def test_on_the_months_last_day_no_later_day_makes_a_peak_free(tmp_path):
    assert metered(tmp_path, "2025-06-30", 60)["peak_limit_kw"] == approx(12)


def test_a_low_reading_at_the_peak_makes_no_battery_give_less_than_planned():
    """The meter may be wrong, and the peak is too dear to find that out."""
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "demand": [{"rate": "20 USD/kW"}]}
    assets = {"a": load("use"), "b": battery()}
    whole = content(assets, series={"use": values([5, 5, 30, 5], "kW")}, tariff=tariff)
    spec = spec_from(whole)
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        answer = dispatcher.step("2025-06-11T12:00", FULL | {"peak_so_far": "0 kW"})
    assert answer["peak_limit_kw"] == approx(20) and answer["import_band_kw"] == [0, None]


@pytest.mark.parametrize(("chance", "limit"), [(0.1, 12), (0.7, 17)])
def test_a_limit_that_would_empty_the_battery_on_a_likely_day_is_raised(chance, limit):
    """A high day draws 22 kW for 12 h. Its 60 kWh hold 17 kW, and at 12 kW they end after 6 h.

    So 17 kW cost 5 kW for certain, and 12 kW cost 10 kW by that chance.
    """
    use = values({"usual": [5, 5, 10, 10], "high": [5, 5, 22, 22]}, "kW")
    charge = {"rate": "20 USD/kW", "peak_so_far": "12 kW", "expected_peak": "12 kW"}
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "demand": [charge]}
    chances = {"probabilities": {"usual": 1 - chance, "high": chance}}
    assets = {"a": load("use"), "b": battery()}
    whole = content(assets, series={"use": use}, tariff=tariff, scenarios=chances)
    assert dispatch(whole, "12:00", FULL)["peak_limit_kw"] == approx(limit, abs=0.1)


def evening_limit(at, horizon, **charge):
    """Each noon draws 30 kW, so any later day that counts will reach 20."""
    series = {"use": {"daily": {"00:00": 10, "12:00": 30, "18:00": 10}, "unit": "kW"}}
    demand = [{"rate": "20 USD/kW", "peak_so_far": "12 kW", **charge}]
    keys = {"tariff": {"energy": {"buy": "0.1 USD/kWh"}, "demand": demand}}
    whole = content({"a": load("use"), "b": battery()}, series=series, **keys)
    spec = spec_from(whole | {"horizon": {"step": "6 h", **horizon}})
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        return dispatcher.step(f"{at}T18:00", FULL | {"peak_so_far": "12 kW"})["peak_limit_kw"]


def test_later_days_are_counted_from_the_day_of_the_call():
    assert evening_limit("2025-06-30", {"day": "2025-06-24", "days": 7}) == approx(12)


@pytest.mark.parametrize(("day", "limit"), [("2025-08-22", 20), ("2025-08-29", 12)])
def test_later_days_are_those_on_which_the_charge_applies(day, limit):
    assert evening_limit(day, {"day": day}, days="weekday") == approx(limit)


def test_timers_go_by_the_rate_of_the_tier_that_the_site_is_in():
    tiers, month = ((0, 20), (90, 0)), BillingMonth.of(dt.date(2025, 6, 1))
    charges = [PeakCharge("", "", month, tiers, np.array([0, 1]))]
    limits, _ = demand_limits(np.array([[30.0, 10]]), 1, charges, [PeakShaver(10, 60, 1, 0, True)])
    assert limits == approx([20])


def test_forecast_errors_do_not_make_buying_and_selling_at_once_pay():
    """Each kWh that is bought frees half a kvarh."""
    reactive = {"price": "0.05 USD/kvarh", "free_share": "50 %"}
    holding = battery(follows_meter=False, discharge_power="60 kW", degradation="1 USD/kWh")
    assets = {"a": load("use") | {"power_factor": 0.6}, "b": holding}
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "reactive": reactive}
    whole = content(assets, series=noon(38, 40, 42), scenarios=THREE, tariff=tariff)
    assert dispatch(whole, "12:00", FULL)["status"] == "optimal"
