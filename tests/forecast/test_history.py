"""Measured series: means, gaps, and which days from history stand for the planned one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dr_compiler.data.records import Measurements
from dr_compiler.forecast import past_days
from dr_compiler.forecast.trace import Trace
from dr_compiler.problems import Notice
from dr_compiler.site import build_site, read_records
from dr_compiler.site.horizon import make_timeline
from dr_compiler.spec.quantities.units import Dimension
from tests.site.sites import (
    LOAD,
    METER,
    history,
    instant,
    measured,
    metered,
    refusal,
    said,
    site_of,
    spec_of,
)

HOURS = np.arange(24)


def june(**keys):
    return measured("2025-06-01", "2025-06-20", **keys)


def test_without_scenarios_the_planned_day_is_its_own():
    site = metered(june(minutes=15))
    assert_allclose(site.series["meter"], [1100 + HOURS + 0.375])
    assert site.notices == ()
    assert site.provenance.series == {"meter": "Synthetic."}


def test_a_value_holds_over_the_steps_of_its_interval():
    assert_array_equal(metered(june(), step="15 min").series["meter"], [1100 + HOURS.repeat(4)])


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(-9, 9)), min_size=1), st.integers(1, 12))
def test_means_of_uneven_intervals_are_those_of_their_seconds(rows, step):
    lengths, values = np.array(rows).T
    ends = lengths.cumsum()
    trace = Trace.of(Measurements(ends - lengths, ends, 1.0 * values, Dimension.POWER, (), ""))
    seconds = np.append(values.repeat(lengths), [np.nan] * (step - ends[-1] % step))
    starts = np.arange(0, len(seconds), step)
    assert_allclose(
        trace.means(starts, starts + step), seconds.reshape(-1, step).mean(1), atol=1e-9
    )


def test_gaps_of_two_hours_are_interpolated_and_reported_once():
    gaps = [(f"2025-06-{day:02} 05:00", f"2025-06-{day:02} 07:00") for day in range(1, 20)]
    site = metered(june(gaps=gaps), scenarios=history(5))
    assert_allclose(site.series["meter"], metered(june(), scenarios=history(5)).series["meter"])
    assert len(site.notices) == 1
    assert "5 gaps of up to 2 h, which drc interpolated: at 2025-06-06 05:00" in said(site)


def test_a_day_with_a_longer_gap_sheds_to_an_earlier_one():
    record = june(minutes=15, gaps=[("2025-06-09 05:00", "2025-06-09 07:15")])
    site = metered(record, scenarios=history(3))
    assert site.scenarios == ("2025-06-07", "2025-06-08", "2025-06-10")
    assert "passed over 1 day" in said(site)
    assert "a gap is longer than 2 h in series 'meter': 2025-06-09" in said(site)


def test_a_long_gap_across_midnight_rules_out_both_days():
    site = metered(june(gaps=[("2025-06-08 23:00", "2025-06-09 02:00")]), scenarios=history(2))
    assert site.scenarios == ("2025-06-07", "2025-06-10")


def test_stale_data_are_used_with_a_notice():
    site = metered(june(), day="2026-06-11", scenarios=history(1))
    assert site.scenarios == ("2025-06-19",)
    assert (
        "passed over 356 days for earlier ones, since nothing was recorded after 2025-06-19"
        in said(site)
    )


@pytest.mark.parametrize(
    ("day", "keys", "days"),
    [
        ("11", {}, ["06", "09", "10"]),
        ("15", {}, ["07", "08", "14"]),
        ("11", {"match": "any"}, ["08", "09", "10"]),
        ("11", {"holidays": ["2025-06-09"]}, ["05", "06", "10"]),
        ("19", {}, ["16", "17", "18"]),
        ("19", {"holidays": "US"}, ["08", "14", "15"]),
    ],
)
def test_history_takes_the_latest_matching_days(day, keys, days):
    site = metered(june(), day=f"2025-06-{day}", scenarios={"history": {"days": 3, **keys}})
    assert site.scenarios == tuple(f"2025-06-{d}" for d in days) == site.provenance.factors[0].days
    assert_array_equal(site.series["meter"], [100 * int(d) + HOURS for d in days])
    assert_allclose(site.probability, 1 / 3)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2025-03-09", [800, 801, 803, 804]),
        ("2025-03-10", [900, 901, 903, 903]),
        ("2025-11-02", [100, 101, 101, 102]),
        ("2025-11-03", [200, 201, 202, 203]),
    ],
)
def test_history_is_laid_by_the_clock_across_its_changes(day, expected):
    values = metered(measured("2025-03-01", "2025-11-10"), day=day, scenarios=history(1))
    assert values.series["meter"][0, :4].tolist() == expected
    assert values.series["meter"][0, -1] == expected[0] + 23


@pytest.mark.parametrize(
    ("zone", "day"), [("America/Santiago", "2025-09-08"), ("America/Nuuk", "2025-03-30")]
)
def test_an_hour_skipped_beside_midnight_is_filled_from_its_own_day(zone, day):
    record = measured("2025-03-01", "2025-10-01", zone=zone)
    values = metered(record, timezone=zone, day=day, scenarios=history(1)).series["meter"][0]
    assert set(values // 100) == {int(day[-2:]) - 1}
    assert (values[1:-1] % 100).tolist() == list(range(1, 23))


def test_several_days_take_runs_that_end_before_the_planned_day():
    site = metered(june(), horizon={"days": 2, "look_ahead": "2 h"}, scenarios=history(2))
    assert site.scenarios == ("2025-06-07", "2025-06-08")
    assert_array_equal(site.series["meter"][1], [*800 + HOURS, *900 + HOURS, 1000, 1001])


def test_a_run_matches_the_type_of_each_reported_day():
    record = measured("2025-05-01", "2025-06-20")
    site = metered(record, day="2025-06-13", horizon={"days": 2}, scenarios=history(2, "day_type"))
    assert site.scenarios == ("2025-05-30", "2025-06-06")


@pytest.mark.parametrize("gap", ["2025-06-10 23:00", "2025-06-10 21:00", "2025-06-11 00:00"])
def test_nothing_from_the_planned_day_on_changes_the_site(gap):
    record = june(gaps=[(gap, "2025-06-11")])
    past = record.ends <= instant("2025-06-11")
    wild = replace(record, values=np.where(past, record.values, 1e9))
    cut = replace(record, **{k: getattr(record, k)[past] for k in ("starts", "ends", "values")})
    first, *others = (metered(r, scenarios=history(3)) for r in (record, wild, cut))
    for other in others:
        assert_array_equal(other.series["meter"], first.series["meter"])
        assert (other.scenarios, said(other)) == (first.scenarios, said(first))


def test_a_known_series_is_the_planned_days_in_every_scenario():
    site = site_of(
        {"meter": june(), "forecast": june()},
        series={"meter": METER, "forecast": METER | {"known": True}},
        assets=LOAD | {"more": {"type": "load", "power": "forecast"}},
        scenarios=history(2),
    )
    assert site.series["forecast"][:, 0].tolist() == [1100, 1100]
    assert site.series["meter"][:, 0].tolist() == [900, 1000]


def test_history_that_no_series_draws_on_gets_a_notice():
    site = site_of(scenarios=history(5))
    assert len(site.scenarios) == 1
    assert "No series in use comes from history" in said(site)


def test_too_little_history_is_an_error_that_says_how_much_there_is():
    error = refusal(metered, june(), scenarios=history(30, "day_type"))
    assert "needs 30 matching days before 2025-06-11, and the data have 7" in error
    assert "begins on 2025-06-01" in error
    assert "`days: 7`" in error
    assert "have none" in refusal(metered, june(), day="2025-05-01", scenarios=history(1))


def test_too_little_history_is_said_once_with_a_fix_that_suits_every_factor():
    records = {"meter": june(), "new": measured("2025-06-07", "2025-06-20")}
    keys = {
        "series": {"meter": METER, "new": METER},
        "assets": LOAD | {"other": {"type": "load", "power": "new"}},
    }
    factors = {"a": ["meter"], "b": ["new"]}
    error = refusal(site_of, records, scenarios=history(30, factors=factors), **keys)
    assert (error.count("history needs"), "`days: 4`" in error) == (1, True)
    assert len(site_of(records, scenarios=history(4, factors=factors), **keys).scenarios) == 16


def test_series_from_different_years_are_named():
    records = {"meter": june(), "old": measured("2024-06-01", "2024-06-20")}
    assets = LOAD | {"other": {"type": "load", "power": "old"}}
    series = {"meter": METER, "old": METER}
    error = refusal(site_of, records, series=series, assets=assets, scenarios=history(2))
    assert "'old' ends on 2024-06-19 and 'meter' begins on 2025-06-01" in error
    assert "different `scenarios.factors`" in error


def test_a_planned_day_without_data_is_an_error():
    assert "no data for 2025-07-01 00:00" in refusal(metered, june(), day="2025-07-01")
    gap = june(gaps=[("2025-06-11 05:00", "2025-06-11 08:00")])
    assert "gap of more than 2 h at 2025-06-11 05:00" in refusal(metered, gap)
    ahead = {"day": "2025-06-19", "horizon": {"look_ahead": "1 h"}}
    assert "shorten `horizon.look_ahead`" in refusal(metered, june(), **ahead)


def test_all_problems_come_in_one_run():
    error = refusal(
        metered,
        june(dimension=Dimension.TEMPERATURE),
        day="2025-07-01",
        tariff={"urdb": "absent.json"},
    )
    assert len(error.splitlines()) == 3
    assert "holds a temperature, and `power` needs a power" in error


def test_files_are_read_and_their_notices_passed_on_once(tmp_path):
    rows = [f"2025-06-11T{hour:02}:00-04:00,{hour}" for hour in range(24)]
    (path := tmp_path / "meter.csv").write_text("\n".join(["time,kw", *rows]))
    spec = spec_of(series={"meter": {**METER, "file": str(path), "unit": "kW"}}, assets=LOAD)
    site = build_site(spec)
    assert_array_equal(site.series["meter"], [HOURS])
    assert site.provenance.files == (path,)
    record = replace(read_records(spec)["meter"], notices=(Notice("Odd."),) * 2)
    path.unlink()
    assert build_site(spec, {"meter": record}).notices == (Notice("Odd."),)


def test_past_days_are_all_the_complete_ones_that_have_ended():
    meter = measured("2025-06-05", "2025-06-20", gaps=[("2025-06-07", "2025-06-07 05:00")])
    pool = past_days({"meter": meter}, make_timeline(spec_of()), instant("2025-06-10 10:00"))
    assert [day.day for day in pool.days] == [5, 6, 8, 9]
    assert pool.series["meter"][:, 13].tolist() == [513, 613, 813, 913]
    assert [day.day for day in pool.skipped] == [7]
