"""What is known when, and what it leads one to expect. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.outlook import Forecast, outlook_site
from dr_compiler.forecast.autoregression import Autoregression
from dr_compiler.site import build_site, read_records
from tests.campuses import content, load, panels, write_spec

DAYS = 40
"""Before the planned day, 11 June. The files hold it, and the day after."""
HOURS = 24 * (DAYS + 2)
NOON = 24 * DAYS + 12


def spec_with(folder, columns, changes=()):
    times = pd.date_range(end="2025-06-12 23:00", periods=HOURS, freq="h")
    columns = {"use": 10.0, "foreseen": 10.0, "ahead": 0.1, "spot": 0.1} | columns
    pd.DataFrame({"time": times, **columns}).to_csv(folder / "data.csv", index=False)
    units = {"use": "kW", "foreseen": "kW", "ahead": "USD/kWh", "spot": "USD/kWh"}
    series = {name: {"file": "data.csv", "column": name, "unit": u} for name, u in units.items()}
    market = {"day_ahead": {"price": "ahead"}, "real_time": {"price": "spot"}}
    history = {"history": {"days": 3, "match": "any"}}
    whole = content({"a": load("use")}, [0] * 24, series, market=market, scenarios=history)
    return drc.load(write_spec(folder, whole), dict(changes))


def by_day(*last, before=10.0):
    """These values on the days up to the planned one, which is the last."""
    return np.repeat([*[before] * (DAYS + 1 - len(last)), *last, last[-1]], 24)


def wandering(memory, seed=0):
    values = np.random.default_rng(seed).normal(size=HOURS)
    for hour in range(1, HOURS):
        values[hour] += memory * values[hour - 1]
    return values


def expected(spec, name, step):
    records = read_records(spec)
    site = Forecast.of(outlook_site(spec, records, 8), records).scenarios(step, {})
    return site.probability @ site.series[name]


def test_each_history_day_adds_its_forecasts_error(tmp_path):
    columns = {"use": by_day(11, 22, 27, 99), "foreseen": by_day(10, 20, 30, 50)}
    site = build_site(spec_with(tmp_path, columns, {"series.use.forecast": "foreseen"}))
    assert site.series["use"][:, 0] == approx([51, 52, 47])


@pytest.mark.parametrize(
    ("forecast", "cause"), [("forseen", "Did you mean"), ("use", "cannot be"), ("spot", "holds")]
)
def test_a_wrong_forecast_is_explained(tmp_path, forecast, cause):
    with pytest.raises(drc.InputError, match=cause):
        build_site(spec_with(tmp_path, {}, {"series.use.forecast": forecast}))


def test_history_ends_when_the_market_closes(tmp_path):
    keys = {"market.day_ahead.closes": "10:00", "scenarios.history.adapt": False}
    site = build_site(spec_with(tmp_path, {"use": by_day(1, 2, 3, 4, 5)}, keys))
    assert site.series["use"][:, 0] == approx([1, 2, 3])


def test_scenarios_follow_the_level_of_the_latest_days(tmp_path):
    """The level wanders from day to day, and has just risen by 8."""
    use = 30 + np.repeat(wandering(0.9)[: DAYS + 2], 24) + by_day(8, 8, 8, before=0)
    keys = {"scenarios.history.days": 20}
    usual, adapted = (
        build_site(spec_with(tmp_path, {"use": use}, keys | {"scenarios.history.adapt": adapt}))
        for adapt in (False, True)
    )
    errors = [abs(site.series["use"].mean() - use[NOON]) for site in (usual, adapted)]
    assert errors[1] < errors[0] / 2


def test_dispatch_knows_the_cleared_prices_and_tomorrows_once_they_are_out(tmp_path):
    ahead = np.repeat([*[0.1] * DAYS, 0.3, 0.7], 24)
    spec = spec_with(
        tmp_path, {"ahead": ahead, "spot": ahead}, {"market.day_ahead.closes": "10:00"}
    )
    assert expected(spec, "spot", 0)[:24] == approx(0.3)
    assert expected(spec, "spot", 13)[30] < 0.31
    assert expected(spec, "spot", 14)[24:48] == approx(0.7)


def test_dispatch_sees_a_spike_that_the_bid_leaves_out(tmp_path):
    spot = 0.1 + 0.01 * wandering(0.8)
    spot[NOON - 1] = 3
    spec = spec_with(tmp_path, {"spot": spot}, {"scenarios.history.spread_limit": "5 USD/MWh"})
    prices = expected(spec, "spot", 12)
    assert prices[12] > 1 and prices[23] < prices[12] / 3


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_how_fast_a_residual_fades_is_learnt(memory):
    past = wandering(memory)
    residuals = np.append(np.zeros(200), 1.0)
    ahead, uncertainty = Autoregression.fitted(24, past).ahead(residuals, 3)
    assert ahead == approx(memory ** np.arange(1, 4), abs=0.1)
    assert uncertainty[0] == approx(np.sqrt(1 - memory**2), abs=0.15)


def test_a_spike_that_did_not_come_foretells_no_negative_price(tmp_path):
    ahead = np.full(HOURS, 0.1)
    ahead[NOON - 1] = 3
    spec = spec_with(tmp_path, {"ahead": ahead, "spot": 0.1 + 0.01 * wandering(0.8)})
    assert expected(spec, "spot", 12)[12:].min() > 0


@pytest.mark.parametrize("known", [False, True])
def test_a_first_negative_price_is_taken_as_it_cleared(tmp_path, known):
    ahead = by_day(-0.2, before=0.1)
    spec = spec_with(tmp_path, {"ahead": ahead, "spot": ahead}, {"series.ahead.known": known})
    for name in ("ahead", "spot"):
        assert expected(spec, name, 0)[:24] == approx(-0.2)


def test_dispatch_says_when_the_file_lacks_the_cleared_prices(tmp_path):
    spec = spec_with(tmp_path, {"ahead": by_day(np.nan, before=0.1)})
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec))) as dispatcher:
        (notice,) = dispatcher.step("2025-06-11T12:00", {})["notices"]
    assert "lacks today's day-ahead prices" in notice


def test_a_weekend_follows_the_season_from_the_days_before_it(tmp_path):
    """The level rose twelve days ago, so the mean of eight weekend days is 15 too low."""
    days = pd.date_range(end="2025-06-12", periods=DAYS + 2)
    use = np.repeat(30 + 20 * (days >= "2025-05-26") - 15 * (days.day_of_week > 4), 24)
    history = {"days": 8, "match": "day_type", "adapt": True}
    keys = {"horizon.day": "2025-06-07", "scenarios.history": history}
    site = build_site(spec_with(tmp_path, {"use": use}, keys))
    assert site.series["use"].mean() == approx(35, abs=3)


def test_the_level_is_that_of_the_days_that_history_reaches(tmp_path):
    use = np.repeat([np.nan] * (DAYS - 5) + [10, 10, 30, 30, 30, 99, 99], 24)
    site = build_site(spec_with(tmp_path, {"use": use}, {"scenarios.history.adapt": True}))
    assert site.series["use"][:, 12:].mean(axis=0) == approx(np.full(12, 30), abs=0.05)


def spread_of_scenarios(folder, use, adapt):
    keys = {"scenarios.history.days": 20, "scenarios.history.adapt": adapt}
    return build_site(spec_with(folder, {"use": use}, keys)).series["use"][:, 12:].std(0).mean()


def test_a_change_of_season_is_no_uncertainty_about_tomorrow(tmp_path):
    """The level rises by 1 a day, so 20 days of it have a spread of 5.8."""
    use = 30 + np.arange(HOURS) // 24 + 0.1 * wandering(0)
    assert spread_of_scenarios(tmp_path, use, adapt=False) == approx(5.8, abs=0.1)
    assert spread_of_scenarios(tmp_path, use, adapt=True) < 0.3


def test_scenarios_spread_as_far_as_the_latest_days_did(tmp_path):
    """The same noise is in the earlier, or the later, half of the history."""
    noisy = {"early": (20, 30), "late": (30, 40)}
    spread = {}
    for when, (first, end) in noisy.items():
        use = np.full(HOURS, 30.0)
        use[24 * first : 24 * end] += 3 * wandering(0)[:240]
        spread[when] = spread_of_scenarios(tmp_path, use, adapt=True)
    assert spread["late"] > 1.5 * spread["early"]


def test_days_from_before_a_long_gap_keep_their_spread(tmp_path):
    """The meter was out for the 90 days before the planned one."""
    spec = spec_with(tmp_path, {}, {"scenarios.history.adapt": True})
    table = pd.read_csv(tmp_path / "data.csv", parse_dates=["time"])
    earlier = table.assign(time=table["time"] - pd.Timedelta(days=130), use=by_day(10, 20, 30))
    pd.concat([earlier[:-24], table.assign(use=[*[np.nan] * (HOURS - 1), 20])]).to_csv(
        tmp_path / "data.csv", index=False
    )
    site = build_site(spec)
    assert np.ptp(site.series["use"][:, 12]) == approx(20, rel=0.01)


def test_two_like_days_that_agree_make_a_new_level():
    """Weekdays and weekends each have levels that last for weeks, and odd days of their own."""
    random, weekend = np.random.default_rng(0), np.arange(702) % 7 > 4
    levels = random.normal(size=(2, 34)).repeat(21, axis=1)[1 * weekend, np.arange(702)]
    past = levels + 3 * random.normal(size=702) * (random.random(702) < 0.15)
    model = Autoregression.fitted(24, past[:700].repeat(24), weekend.repeat(24))

    def on_monday(thursday, friday):
        days = np.append(np.zeros(696), [thursday, friday, 0, 0])
        return model.ahead(days.repeat(24), 24)[0][-1]

    assert on_monday(1, 1) > 0.5 and on_monday(0, 2) < 0.3


def test_a_day_of_the_week_keeps_its_own_profile(tmp_path):
    """On Fridays the building closes at noon."""
    times = pd.date_range(end="2025-06-12 23:00", periods=HOURS, freq="h")
    use = 30 - 20 * ((times.day_of_week == 4) & (times.hour >= 12)) + 0.5 * wandering(0)
    history = {"days": 8, "match": "day_type", "adapt": True}
    for day, afternoon in (("2025-06-05", 30), ("2025-06-06", 10)):
        keys = {"horizon.day": day, "scenarios.history": history}
        site = build_site(spec_with(tmp_path, {"use": use}, keys))
        assert site.series["use"][:, 12:].mean() == approx(afternoon, abs=2)


def test_a_day_that_was_odd_once_is_mostly_put_down_to_chance(tmp_path):
    """Last Wednesday was 24 kW higher, which lifts the mean of six Wednesdays by 4."""
    use = 30 + by_day(24, 0, 0, 0, 0, 0, 0, 0, before=0)
    history = {"days": 20, "match": "day_type", "adapt": True}
    days = [
        build_site(spec_with(tmp_path, {"use": use}, {"scenarios.history": history, **keys}))
        for keys in ({}, {"horizon.day": "2025-06-10"})
    ]
    wednesday, tuesday = (site.series["use"].mean() for site in days)
    assert wednesday == approx(tuesday, abs=2)


def test_the_sun_takes_no_notice_of_a_change_of_the_clocks(tmp_path):
    """It shines from 15:00 to 23:00 UTC. The clocks went back two days ago."""
    times = pd.date_range("2025-09-20", "2025-11-06", freq="h", tz="UTC")
    sun = 500 * ((times.hour >= 15) & (times.hour < 23))
    pd.DataFrame({"time": times, "sun": sun}).to_csv(tmp_path / "sun.csv", index=False)
    series = {"sun": {"file": "sun.csv", "column": "sun", "unit": "W/m^2"}}
    whole = content(
        {"a": panels(10, output=None)}, [0.1] * 24, series, weather={"irradiance": "sun"}
    )
    keys = {
        "timezone": "America/Los_Angeles",
        "horizon.day": "2025-11-04",
        "scenarios.history": {"days": 10, "match": "any", "adapt": True},
    }
    site = build_site(drc.load(write_spec(tmp_path, whole), keys))
    assert site.series["sun"].mean(axis=0) == approx([0] * 7 + [0.5] * 8 + [0] * 9, abs=0.01)


def test_hourly_readings_leave_a_quarter_of_an_hour_as_uncertain_as_an_hour(tmp_path):
    keys = {"horizon.step": "15 min", "series.price.values": [0], "scenarios.history.days": 8}
    spec = spec_with(tmp_path, {"use": 30 + 3 * wandering(0.9)}, keys)
    records = read_records(spec)
    site = Forecast.of(outlook_site(spec, records, 8), records).scenarios(48, {})
    spread = site.series["use"].std(axis=0)
    assert spread[48] > 0.5 and spread[48:52] == approx(spread[48])


def test_values_from_earlier_states_count_until_the_file_has_them(tmp_path):
    use = 20 + wandering(0.97)

    def at_noon(column, told):
        spec = spec_with(tmp_path, {"use": column})
        forecast = Forecast.of(outlook_site(spec, records := read_records(spec), 8), records)
        for hour in told:
            forecast.scenarios(hour + 1, {"use": use[24 * DAYS + hour]})
        return forecast.scenarios(12, {}).series["use"]

    until_midnight = np.where(np.arange(HOURS) < 24 * DAYS, use, np.nan)
    assert at_noon(until_midnight, range(12)) == approx(at_noon(use, ()))
    assert at_noon(until_midnight, [11]) != approx(at_noon(use, ()))
