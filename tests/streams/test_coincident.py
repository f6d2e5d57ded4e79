"""Coincident peaks: their bill, their chances, and what plans and dispatch make of those."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.outlook import outlook_site
from dr_compiler.report.set_points import set_point_lines
from dr_compiler.site import build_site, read_records
from tests.campuses import battery, content, load, market, solved, spec_from, summary, values
from tests.streams.bills import by_month, lines_of, period
from tests.streams.power_system import charge, system
from tests.studies.backtest.test_savings import backtest, each

FLAT = [0.1] * 24
STORE = battery(capacity="30 kWh", degradation="0.01 USD/kWh")


def span(start, end):
    return {"start": f"2025-{start}", "end": f"2025-{end}"}


def billed(*intervals, step="15 min", **more):
    tariff = {"coincident": [{"rate": "15 USD/kW", "intervals": list(intervals)}], **more}
    return period("2025-06-30", "2025-07-01", tariff, step=step)


def test_each_interval_bills_its_mean_import_and_exports_earn_nothing():
    """The first has 40 kW for 15 min and 10 kW for 45. The second exports half of the time."""
    site = billed(span("06-30T14:45", "06-30T15:45"), span("07-01T03:30", "07-01T04:30"))
    lines = lines_of(site, lambda t: np.select([t.hour == 14, t.hour == 3], [40, -90], 10))
    assert [(x.name, x.quantity, x.amount) for x in lines if x.part == "coincident"] == [
        ("Coincident peak of 2025-06-30 14:45", 17.5, 262.5),
        ("Coincident peak of 2025-07-01 03:30", 5, 75),
    ]


def test_an_interval_within_a_longer_step_bills_that_steps_import_and_says_so():
    site = billed(span("06-30T14:45", "06-30T15:00"), step="1 h")
    assert by_month(lines_of(site, lambda t: t.hour), "coincident")[0] == approx(14 * 15)
    assert any("lasts 15 min, and a step 1 h" in x.text for x in site.notices)


def test_it_counts_towards_a_minimum_bill():
    """A day of June has a minimum of 200, and its interval costs 150."""
    site = billed(span("06-30T14:45", "06-30T15:00"), minimum="6000 USD")
    assert by_month(lines_of(site, 10), "minimum")[0] == approx(50)


def test_a_period_with_no_interval_says_so():
    site = billed(span("08-20T16:45", "08-20T17:00"))
    assert any("None of a coincident charge's" in x.text for x in site.notices)


def site_with(folder, days=(), assets=None, *, forecast=True, **keys):
    """On 11 June. `days` has the system's peak in GW, where it is not about 60."""
    tariff = {"energy": {"buy": "price"}, "coincident": [charge(**keys)]}
    assets = assets or {"base": load(), "store": STORE}
    return content(assets, FLAT, system(folder, days, forecast=forecast), tariff=tariff)


def test_the_best_operation_knows_the_interval(tmp_path):
    """The battery covers that hour alone, and 10 kWh go in and out."""
    spec = spec_from(site_with(tmp_path, intervals=[span("06-11T09:00", "06-11T10:00")]))
    bill = drc.bill(spec, "2025-06-11", "2025-06-11", optimal=True, jobs=1, gap=0)
    assert (bill["coincident"], bill["optimal"]["coincident"]) == approx((150, 0))
    assert bill["optimal"]["total"] == approx(24.2)


def chances(whole, hour=0, day="2025-06-11"):
    """For the hours of that day, as they look at that hour."""
    spec = spec_from(whole | {"horizon": whole["horizon"] | {"day": day}})
    site = outlook_site(spec, read_records(spec), 1)
    known = site.known_at(int(site.timeline.edges[hour]))
    return next(x for x in known.streams if x.kind == "coincident").price[:24] / 15


def test_a_record_day_is_likely_and_most_so_at_its_top(tmp_path):
    found = chances(site_with(tmp_path, {"06-11": 75}))
    assert 0.8 < found.sum() <= 1
    assert found.argmax() == 16
    assert not found[:12].any()


def test_a_hot_day_is_not_expected_to_peak_earlier(tmp_path):
    found = chances(site_with(tmp_path, {"06-11": 75}), 14)
    assert found[15] == approx(found[17], rel=0.25)


@pytest.mark.parametrize("higher", ["06-03", "06-12"], ids=["earlier", "tomorrow"])
def test_a_higher_day_takes_the_chance_away(tmp_path, higher):
    assert chances(site_with(tmp_path, {"06-11": 75, higher: 85})).sum() < 0.01


@pytest.mark.parametrize(
    ("days", "keys", "likely"),
    [
        ({"05-28": 85}, {}, True),
        ({"05-28": 85}, {"months": [5, 6], "per": "season"}, False),
        ({"06-03": 85}, {"peaks": 2}, True),
        ({"06-03": 85, "06-05": 85}, {"peaks": 2}, False),
        ({}, {"months": [7, 8]}, False),
    ],
)
def test_the_keys_say_which_days_compete(tmp_path, days, keys, likely):
    found = chances(site_with(tmp_path, {"06-11": 75, **days}, **keys)).sum()
    assert found > 0.5 if likely else found < 0.001


def test_the_same_record_is_likelier_with_fewer_days_to_come(tmp_path):
    early, late = (
        chances(site_with(tmp_path, {day: 63}), day=f"2025-{day}").sum()
        for day in ("06-02", "06-29")
    )
    assert 0.05 < early < late - 0.1


def test_a_day_that_public_data_put_second_may_still_be_first(tmp_path):
    """Both are measured, 1 % apart. That is the default `load_error`, and ten times the other."""
    days = {"06-11": 75, "06-03": 75.75}
    usual, exact = (
        chances(site_with(tmp_path, days, **keys), 23).sum() for keys in ({}, {"load_error": 0.001})
    )
    assert (0.1 < usual < 0.4, exact < 0.001) == (True, True)


def test_a_day_that_outruns_its_forecast_gains_by_the_hour_and_not_before(tmp_path):
    def at(hour, actual):
        whole = site_with(tmp_path, {"06-03": 70, "06-11": (actual, 64)})
        return chances(whole, hour)

    assert np.array_equal(at(0, 76), at(0, 64))
    assert at(15, 64).sum() < 0.01 < 0.5 < at(15, 76).sum()


def test_a_wild_reading_does_not_pass_for_the_months_peak(tmp_path):
    whole = site_with(tmp_path, {"06-11": 75})
    table = pd.read_csv(path := tmp_path / "system.csv", index_col="time")
    table.loc["2025-06-04 16:00:00", "load"] *= 10
    table.to_csv(path)
    assert chances(whole).sum() > 0.8


def test_with_no_forecast_the_morning_tells_and_a_notice_asks_for_one(tmp_path):
    whole = site_with(tmp_path, {"06-11": 72}, forecast=False)
    assert chances(whole).sum() < 0.2 < 0.6 < chances(whole, 14).sum()
    assert "no `forecast`" in build_site(spec_from(whole)).notices[0].text


def test_a_plan_warns_of_a_likely_peak_and_empties_the_battery_in_it(tmp_path):
    results = solved(site_with(tmp_path, {"06-11": 75}))
    assert results["grid_import"].data[0, 15:18] == approx(0, abs=1e-6)
    chance, found = results["coincident_chance"].data, drc.summary_of(results)
    expected = 15 * chance @ results["grid_import"].data[0]
    assert found["cost_by_part"]["tariff_coincident"] == approx(expected)
    drc.write(results, tmp_path / "out")
    assert "chance of a coincident peak on 2025-06-11" in (tmp_path / "out/report.md").read_text()


def test_a_small_chance_is_not_worth_the_wear(tmp_path):
    results = solved(site_with(tmp_path, {"06-03": 70}))
    assert results["grid_import"].data == approx(10)
    assert drc.summary_of(results)["warnings"] == []


def test_a_bid_sees_the_forecast_and_no_reading_after_the_market_closed(tmp_path):
    def bid(days):
        whole = site_with(tmp_path, days)
        keys = market(closes="10:00") | {"tariff": {"coincident": whole["tariff"]["coincident"]}}
        return solved(whole | keys)["coincident_chance"].data

    assert bid({"06-11": 75}).sum() > 0.8
    assert np.array_equal(bid({"06-11": 75}), bid({"06-11": (50, 75)}))


def test_in_a_likely_peak_no_battery_holds_back_for_the_bid(tmp_path):
    whole = site_with(tmp_path, {"06-11": 75}, {"base": load("25 kW"), "store": STORE})
    whole |= market() | {"tariff": {"coincident": whole["tariff"]["coincident"]}}
    with drc.Dispatcher(spec_from(whole), solved(whole), jobs=1) as dispatcher:
        answer = dispatcher.step("2025-06-11T16:00", {"assets": {"store": {"soc": 0.7}}})
    assert (answer["bid_kw"], answer["expected_import_kw"]) == approx((15, 15))
    assert answer["import_band_kw"] == [0, None]


def test_a_system_load_may_be_written_in_the_spec():
    shape = values([50] * 17 + [60] + [50] * 6, "GW")
    tariff = {"energy": {"buy": "price"}, "coincident": [charge()]}
    results = solved(content({"base": load()}, FLAT, {"system": shape}, tariff=tariff))
    assert np.flatnonzero(results["coincident_chance"]).tolist() == [17]


def test_without_a_system_load_a_plan_leaves_the_charge_out_and_says_so():
    known = {"rate": "15 USD/kW", "intervals": [span("06-11T12:00", "06-11T18:00")]}
    found = summary({"base": load()}, tariff={"energy": {"buy": "price"}, "coincident": [known]})
    assert found["expected_cost"] == approx(24)
    assert "no `system_load`" in found["notices"][0]["text"]


def test_a_constant_is_no_system_load():
    with pytest.raises(drc.InputError, match=r"campus.yaml:\d+.*a constant load has no peak"):
        spec_from(content(tariff={"coincident": [charge(system_load="60 GW")]}))


def test_moving_the_intervals_changes_nothing_that_a_plan_or_dispatch_does(tmp_path):
    """It changes the bill, and what perfect foresight does."""

    def run(start, end):
        (folder := tmp_path / start[-5:-3]).mkdir()
        whole = site_with(folder, {"06-11": 75}, intervals=[span(start, end)])
        results = solved(whole)
        with drc.Dispatcher(spec_from(whole), results, jobs=1) as dispatcher:
            answer = dispatcher.step("2025-06-11T14:00", {"assets": {"store": {"soc": 1}}})
        parts = each(backtest(folder, whole, every=3), "cost_by_part")
        [day] = (json.loads(x.read_text()) for x in (folder / "out1").rglob("2025-06-11.json"))
        done = results["power"].data.tolist(), answer, day["steps"]["stochastic"]["import_kw"]
        return done, {name: costs["tariff_coincident"] for name, costs in parts.items()}

    (done, hit), (again, missed) = (
        run("06-11T16:00", "06-11T17:00"),
        run("06-11T21:00", "06-11T22:00"),
    )
    assert done == again
    assert (hit["stochastic"], missed["stochastic"]) == approx((0, 150))
    assert (missed["rule_based"], missed["perfect_forecast"]) == approx((150, 0))
    assert "chance of a coincident peak" in list(set_point_lines(done[1]))[-1]
