"""The horizon's steps, and the series that are written in the spec."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dr_compiler.site import build_site
from tests.site.sites import LOAD, METER, history, refusal, said, site_of, spec_of


def inline(series, **keys):
    return site_of(series={"meter": series}, assets=LOAD, **keys).series["meter"]


@pytest.mark.parametrize(
    ("zone", "day", "steps", "first"),
    [
        ("America/New_York", "2025-06-11", 48, "00:00-0400"),
        ("America/New_York", "2025-03-09", 46, "00:00-0500"),
        ("America/New_York", "2025-11-02", 50, "00:00-0400"),
        ("America/Santiago", "2025-09-07", 46, "01:00-0300"),
        ("America/Santiago", "2025-09-06", 48, "00:00-0400"),
        ("America/Santiago", "2025-04-05", 50, "00:00-0300"),
        ("America/Havana", "2025-11-02", 50, "00:00-0400"),
        ("Australia/Lord_Howe", "2025-10-05", 47, "00:00+1030"),
    ],
)
def test_a_day_is_as_long_as_its_clocks_make_it(zone, day, steps, first):
    timeline = site_of(timezone=zone, day=day, step="30 min").timeline
    assert (len(timeline), timeline.reported) == (steps, steps)
    assert f"{timeline.starts[0]:%H:%M%z}" == first
    assert [str(date) for date in timeline.dates] == [day]


def test_the_look_ahead_follows_the_reported_days():
    timeline = site_of(day="2025-11-01", horizon={"days": 2, "look_ahead": "6 h"}).timeline
    assert (timeline.reported, len(timeline)) == (49, 55)
    assert np.bincount(timeline.day).tolist() == [24, 25, 6]


def test_a_step_takes_the_time_weighted_mean_of_values():
    """Three values of 8 h each, on steps of 6 h."""
    assert_allclose(inline({"values": [3, 6, 9], "unit": "kW"}, step="6 h"), [[3, 5, 7, 9]])


def test_values_span_the_reported_horizon_and_repeat_in_the_look_ahead():
    horizon = {"days": 2, "look_ahead": "12 h"}
    values = inline({"values": [1, 2], "unit": "MW"}, step="12 h", horizon=horizon)
    assert_allclose(values, [[1000, 1000, 2000, 2000, 1000]])


def test_energy_becomes_power_by_the_true_length():
    assert_allclose(inline({"values": [50], "unit": "kWh"}, day="2025-11-02"), np.full((1, 25), 2))
    values = inline({"daily": {"22:00": 70, "06:00": 32}, "unit": "kWh"}, day="2025-03-09")
    assert_allclose(values[0], [70 / 7] * 5 + [32 / 16] * 16 + [70 / 8] * 2)


def test_daily_values_wrap_round_midnight_and_share_a_step():
    values = inline({"daily": {"08:30": 10, "20:00": 2}, "unit": "kW"})
    assert_allclose(values[0], [2] * 8 + [6] + [10] * 11 + [2] * 4)


def test_daily_values_follow_the_clock_through_the_repeated_hour():
    daily = {"00:00": 1, "01:30": 2, "02:00": 3}
    values = inline({"daily": daily, "unit": "kW"}, day="2025-11-02", step="30 min")
    assert values[0, :7].tolist() == [1, 1, 1, 2, 1, 2, 3]


def test_named_scenarios_take_their_own_lists():
    site = site_of(
        series={"meter": {"values": {"high": [8, 9], "low": [1]}, "unit": "kW"}},
        assets=LOAD,
        scenarios={"probabilities": {"low": 0.25, "high": 0.75}},
        step="12 h",
    )
    assert site.scenarios == ("low", "high")
    assert site.probability.tolist() == [0.25, 0.75]
    assert site.series["meter"].tolist() == [[1, 1], [8, 9]]


def cars(count):
    car = {"type": "ev", "count": count, "parked": "08:00-17:00", "charge_power": "7 kW"}
    return {"car": car | {"need": "5 kWh"}}


def many_factors(days, **keys):
    names = "abcd"
    return spec_of(
        series=dict.fromkeys(names, METER),
        assets={name: {"type": "load", "power": name} for name in names},
        scenarios=history(days, factors={name: [name] for name in names}, **keys),
    )


def test_a_model_past_a_limit_is_refused_before_any_file_is_read():
    assert "810,000 scenarios are past the limit" in refusal(build_site, many_factors(30))
    assert "810,000 scenarios" in refusal(build_site, many_factors(30), reduce=False)
    assert "history days are past" in refusal(build_site, many_factors(10**9, reduce={"to": 3}))
    assert "vehicles are past the limit of 20,000" in refusal(site_of, assets=cars(10**12))
    too_large = refusal(site_of, assets=cars(10_000), step="1 min", horizon={"days": 7})
    assert "1 scenario × 10,080 steps × 10,000 assets" in too_large


@pytest.mark.parametrize(
    ("day", "count", "hours"),
    [
        ("2025-11-02", 24, 25),
        ("2025-03-09", 96, 23),
        ("2025-06-11", 25, 24),
        ("2025-11-02", 25, None),
        ("2025-06-11", 32, None),
    ],
)
def test_values_that_drift_off_the_clock_get_a_notice(day, count, hours):
    series = {"meter": {"values": list(range(count)), "unit": "kW"}}
    notices = said(site_of(day=day, series=series, assets=LOAD))
    assert f"span {hours} h" in notices if hours else "span" not in notices
