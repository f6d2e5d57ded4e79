"""What adapted scenarios learn of a site's calendar and its sky. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dr_compiler.forecast.autoregression import Autoregression
from dr_compiler.spec.quantities.units import Dimension
from tests.site.sites import METER, measured, metered, site_of

ADAPTED = {"history": {"days": 10, "match": "day_type", "adapt": True}}


def office(closed):
    """70 kW, and 80 more in working hours."""

    def kw(times):
        local = times.tz_localize(None)
        works = (times.day_of_week < 5) & ~local.normalize().isin(pd.to_datetime(closed))
        noise = np.random.default_rng(0).normal(size=len(times))
        busy = works & (times.hour >= 8) & (times.hour < 18)
        return 70 + 80 * busy + noise

    return measured("2025-03-01", "2025-06-20", kw)


def by_day_hours(meter, day, **keys):
    return metered(meter, day=day, scenarios=ADAPTED, **keys).series["meter"][:, 8:18]


@pytest.mark.parametrize(("day", "kw"), [("2025-06-07", 70), ("2025-06-09", 150)])
def test_named_holidays_do_not_lower_the_days_after_them(day, kw):
    closed = ["2025-06-05", "2025-06-06"]
    scenarios = by_day_hours(office(closed), day, holidays=closed)
    assert scenarios.mean(axis=1) == approx(kw, abs=2)


def test_a_closure_that_nobody_named_is_followed():
    closed = pd.date_range("2025-06-02", "2025-06-10")
    assert by_day_hours(office(closed), "2025-06-11").mean() < 110


def test_a_day_of_the_week_that_changed_twice_has_a_new_profile():
    """Each day of the week has a level that lasts for ten weeks, and odd days of its own."""
    random = np.random.default_rng(0)
    profile = random.normal(size=(10, 7)).repeat(10, axis=0).ravel()
    past = profile + 3 * random.normal(size=700) * (random.random(700) < 0.15)
    model = Autoregression.fitted(24, past.repeat(24))

    def next_time(two_weeks_ago, last_week):
        days = np.zeros(28)
        days[[-14, -7]] = two_weeks_ago, last_week
        return model.ahead(days.repeat(24), 24)[0][-1]

    assert next_time(1, 1) > 0.5 and next_time(0, 2) < 0.3


def clear_sky(times, latitude):
    """In kW/m², on the meridian of the zone's standard time, by Haurwitz's formula."""
    middle = times.tz_convert("Etc/GMT+5") + pd.Timedelta(minutes=30)
    season = np.radians(23.45 * np.sin(2 * np.pi * (284 + middle.day_of_year) / 365))
    hour, latitude = np.radians(15 * (middle.hour - 11.5)), np.radians(latitude)
    height = np.sin(latitude) * np.sin(season) + np.cos(latitude) * np.cos(season) * np.cos(hour)
    height = np.asarray(height).clip(min=1e-3)
    return 1.098 * height * np.exp(-0.057 / height)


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


@pytest.mark.parametrize("days", [21, 70])
def test_a_clear_day_that_is_forecast_after_dull_weeks_is_believed(days):
    def share(times):
        back = pd.Timestamp("2025-10-25").day_of_year - times.day_of_year
        return np.where((back > 0) & (back <= days), 0.25, 1)

    assert planned_sun(share, share) == approx(1, abs=0.01)
