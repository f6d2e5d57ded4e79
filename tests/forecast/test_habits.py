"""What adapted scenarios learn of a site's calendar and its sky. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dr_compiler.control.mpc.outlook import outlook_site
from dr_compiler.forecast.past_days import PastDays
from dr_compiler.forecast.persistence import Persistence
from dr_compiler.forecast.sunshine import seasonal_factor
from dr_compiler.spec.quantities.units import Dimension
from tests.site.sites import METER, ZONE, logged, measured, metered, site_of, spec_of

ADAPTED = {"history": {"days": 10, "match": "day_type", "adapt": True}}


def office(closed=(), lower_from="2026"):
    """70 kW, and 80 more in working hours. From a day on it may draw 50 less at all times."""

    def kw(times):
        local = times.tz_localize(None)
        works = (times.day_of_week < 5) & ~local.normalize().isin(pd.to_datetime(closed))
        noise = np.random.default_rng(0).normal(size=len(times))
        busy = works & (times.hour >= 8) & (times.hour < 18)
        return 70 + 80 * busy - 50 * (local >= lower_from) + noise

    return measured("2025-03-01", "2025-06-20", kw)


def by_day_hours(meter, day):
    return metered(meter, day=day, scenarios=ADAPTED).series["meter"][:, 8:18]


@pytest.mark.parametrize(("day", "kw"), [("2025-06-07", 70), ("2025-06-09", 150)])
def test_holidays_that_nobody_named_do_not_lower_the_days_after_them(day, kw):
    scenarios = by_day_hours(office(closed=["2025-06-05", "2025-06-06"]), day)
    assert scenarios.mean(axis=1) == approx(kw, abs=2)


def test_a_longer_closure_is_followed():
    closed = pd.date_range("2025-06-02", "2025-06-10")
    assert by_day_hours(office(closed), "2025-06-11").mean() < 110


@pytest.mark.parametrize(
    ("weeks", "turns", "day", "kw"),
    [
        (2, 3, "2025-06-13", 70),
        (2, 7, "2025-06-13", 70),
        (2, 7, "2025-06-06", 150),
        (1, 3, "2025-06-13", 70),
        (1, 2, "2025-06-13", 150),
    ],
)
def test_a_friday_off_is_expected_again_after_three_turns(weeks, turns, day, kw):
    closed = pd.date_range(end="2025-06-13", periods=turns + 1, freq=f"{7 * weeks}D")
    assert by_day_hours(office(closed), day).mean() == approx(kw, abs=3)


def test_cloudy_workdays_of_a_solar_meter_are_no_holidays():
    """The one cloudy weekend gives its weekends a shape, which those workdays have too."""
    days = PastDays(site_of(day="2025-06-14", scenarios=ADAPTED))
    times = pd.to_datetime(days.edges[:-1], unit="s", utc=True).tz_convert(ZONE)
    cloudy = times.strftime("%m-%d").isin(["05-24", "05-25", "06-03", "06-11"])
    kw = np.where(cloudy, 25, 100) * clear_sky(times, 0)
    kw[days.first :] = np.nan
    assert (days.with_days_off(kw).weekend == days.weekend).all()


def test_a_fall_in_the_level_is_no_holiday():
    """As holidays, the two days would be 30 kW above a weekend's, and raise the level."""
    assert by_day_hours(office(lower_from="2025-06-09"), "2025-06-11").mean() < 145


def test_a_day_of_the_week_that_changed_twice_has_a_new_habit():
    """Each day of the week has a level that lasts for ten weeks, and odd days of its own."""
    random = np.random.default_rng(0)
    habits = random.normal(size=(10, 7)).repeat(10, axis=0).ravel()
    past = habits + 3 * random.normal(size=700) * (random.random(700) < 0.15)
    model = Persistence.fitted(24, past.repeat(24))

    def next_time(two_weeks_ago, last_week):
        days = np.zeros(28)
        days[[-14, -7]] = two_weeks_ago, last_week
        return model.ahead(days.repeat(24), 24)[0][-1]

    assert next_time(1, 1) > 0.5 and next_time(0, 2) < 0.3


def car_park(count):
    """The keys of a spec, and its log. `count` maps each workday to its cars."""
    days = pd.bdate_range("2025-03-03", "2025-06-30")
    stays = [(f"{d:%F} 08:00", f"{d:%F} 17:00") for d in days for _ in range(count(d))]
    car = {"type": "ev", "charge_power": "10 kW", "need": "10 kWh", "parked": "log", "count": 30}
    return {"series": {"log": {"sessions": "log.csv"}}, "assets": {"car": car}}, logged(*stays)


def arrivals(site, day=0):
    return [
        sum(stay.arrival // 24 == day for car in site.members for stay in car.stays[scenario])
        for scenario in range(len(site.scenarios))
    ]


def planned_arrivals(count, day, scenarios=ADAPTED):
    keys, log = car_park(count)
    return arrivals(site_of({"log": log}, day=day, scenarios=scenarios, **keys))


def quiet_fridays(weeks):
    """13 June is one of them."""
    return lambda day: 5 if (day - pd.Timestamp("2025-06-13")).days % (7 * weeks) == 0 else 20


@pytest.mark.parametrize(
    ("weeks", "day", "cars"), [(1, "2025-06-20", 5), (2, "2025-06-13", 5), (2, "2025-06-20", 20)]
)
def test_a_quiet_friday_is_expected_in_its_own_rhythm(weeks, day, cars):
    assert np.median(planned_arrivals(quiet_fridays(weeks), day)) == cars


@pytest.mark.parametrize("weeks", [1, 2])
@pytest.mark.parametrize("since", ["2025-05-26", "2025-06-02"])
def test_a_rhythm_ends_when_its_latest_turn_breaks_it(weeks, since):
    def count(day):
        return quiet_fridays(weeks)(day) if day < pd.Timestamp(since) else 20

    planned = "2025-06-13" if weeks == 1 else "2025-06-27"
    assert np.median(planned_arrivals(count, planned)) == 20


@pytest.mark.parametrize("since", ["2025-06-04", "2025-06-11"])
def test_a_busy_day_is_not_expected_of_a_car_park_that_has_emptied(since):
    def count(day):
        return 2 if day >= pd.Timestamp(since) else 30 if day.day_of_week == 1 else 15

    assert 2 in planned_arrivals(count, "2025-06-17")


def test_dispatch_expects_it_on_the_evening_before():
    keys, log = car_park(quiet_fridays(2))
    spec = spec_of("2025-06-12", scenarios={"history": {"days": 10, "match": "day_type"}}, **keys)
    assert set(arrivals(outlook_site(spec, {"log": log}, 8), day=1)) == {5}


def test_without_a_rhythm_or_without_adapt_each_history_day_keeps_its_cars():
    def by_chance(day):
        return int(np.random.default_rng(day.day_of_year).integers(15, 25))

    for count, adapt in ((by_chance, True), (quiet_fridays(2), False)):
        scenarios = {"history": ADAPTED["history"] | {"adapt": adapt}}
        history = [count(day) for day in pd.bdate_range(end="2025-06-12", periods=10)]
        assert planned_arrivals(count, "2025-06-13", scenarios) == history


def test_a_rhythm_is_not_read_from_days_to_come():
    def from_the_planned_day(day):
        return quiet_fridays(1)(day) if day >= pd.Timestamp("2025-06-06") else 20

    assert set(planned_arrivals(from_the_planned_day, "2025-06-06")) == {20}


def clear_sky(times, latitude):
    """In kW/m², on the meridian of the zone's standard time, by Haurwitz's formula."""
    middle = times.tz_convert("Etc/GMT+5") + pd.Timedelta(minutes=30)
    season = np.radians(23.45 * np.sin(2 * np.pi * (284 + middle.day_of_year) / 365))
    hour, latitude = np.radians(15 * (middle.hour - 11.5)), np.radians(latitude)
    height = np.sin(latitude) * np.sin(season) + np.cos(latitude) * np.cos(season) * np.cos(hour)
    height = np.asarray(height).clip(min=1e-3)
    return 1.098 * height * np.exp(-0.057 / height)


@pytest.mark.parametrize("latitude", [-35, 0, 30, 52])
def test_most_of_four_weeks_change_of_season_is_taken_out_of_the_sunshine(latitude):
    days = PastDays(site_of(day="2025-10-25", scenarios=ADAPTED), by_the_sun=True)
    clear = clear_sky(pd.to_datetime(days.edges[:-1], unit="s", utc=True), latitude)
    clouds = np.where(np.arange(len(clear)) // 24 % 4 == 1, 0.3, 1)
    moved = clear * seasonal_factor(clear * clouds, days)
    was, now = (each.reshape(-1, 24)[-29].sum() / clear[-24:].sum() - 1 for each in (clear, moved))
    assert abs(now) < 0.01 + abs(was) / 5


def planned_sun(sun, foreseen):
    """By scenario, as a share of a clear 25 October. Both map times to shares of a clear sky."""

    def record(share):
        def value(times):
            return clear_sky(times, 40) * share(times)

        return measured("2025-07-01", "2025-10-27", value, dimension=Dimension.IRRADIANCE)

    site = site_of(
        {"sun": record(sun), "foreseen": record(foreseen)},
        day="2025-10-25",
        scenarios=ADAPTED,
        series={"sun": METER | {"forecast": "foreseen"}, "foreseen": METER},
        weather={"irradiance": "sun"},
        assets={"pv": {"type": "pv", "capacity": "1 kW"}},
    )
    return site.series["sun"].sum(axis=1) / clear_sky(site.timeline.starts, 40).sum()


def test_a_forecast_that_has_overshot_before_makes_no_day_sunnier_than_a_clear_one():
    shares = planned_sun(lambda times: 1, lambda times: np.where(times.day == 25, 1.4, 1))
    assert shares == approx(1, abs=0.05)


@pytest.mark.parametrize("days", [21, 70])
def test_a_clear_day_that_is_forecast_after_dull_weeks_is_believed(days):
    def share(times):
        back = pd.Timestamp("2025-10-25").day_of_year - times.day_of_year
        return np.where((back > 0) & (back <= days), 0.25, 1)

    assert planned_sun(share, share) == approx(1, abs=0.01)
