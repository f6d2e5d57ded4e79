"""Bills of tiny sites. Unless a test says otherwise, a kWh costs 0.10 and a kW of peak 10."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import rule_commands
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.site.period import PastPeriod, period_site
from dr_compiler.studies.bill.operation import usual_operation
from tests.campuses import battery, content, load, market, panels, room, spec_from, values

TARIFF = {"energy": {"buy": "0.10 USD/kWh"}, "demand": [{"rate": "10 USD/kW"}]}


def readings(first, end, every="1h", zone="UTC", kw=10.0):
    return pd.Series(kw, pd.date_range(first, end, freq=every, tz=zone, inclusive="left"))


def metered(folder, meter, step="1 h", **keys):
    meter.rename_axis("time").rename("kw").to_csv(folder / "meter.csv")
    series = {"meter": {"file": str(folder / "meter.csv"), "unit": "kW"}, **keys.pop("series", {})}
    keys = {"timezone": str(meter.index.tz), "horizon": {"step": step}, "tariff": TARIFF} | keys
    return content(keys.pop("assets", {"base": load("meter")}), **keys) | {"series": series}


def billed(whole, *days, **options):
    return drc.bill(spec_from(whole), *days, jobs=1, gap=0, **options)


def said(bill):
    return " ".join(notice["text"] for notice in bill["notices"])


@pytest.mark.parametrize(
    ("first", "end", "billing_day", "period"),
    [
        ("2023-11-20", "2025-03-10", 1, ("2024-03-01", "2025-02-28")),
        ("2025-01-01 01:00", "2025-03-31 23:00", 1, ("2025-01-01", "2025-03-31")),
        ("2025-01-02", "2025-03-31", 1, ("2025-02-01", "2025-02-28")),
        ("2025-01-01", "2025-04-01", 12, ("2025-01-12", "2025-03-11")),
        ("2025-01-10", "2025-02-05", 1, ("2025-01-10", "2025-02-04")),
    ],
)
def test_the_default_is_the_latest_whole_months(tmp_path, first, end, billing_day, period):
    tariff = TARIFF | {"billing_day": billing_day}
    bill = billed(metered(tmp_path, readings(first, end), tariff=tariff))
    assert (bill["from"], bill["to"]) == period
    assert ("not the utility's" in said(bill)) == (first == "2025-01-10")


@pytest.mark.parametrize(
    ("days", "error"),
    [
        (("2025-01-01", None), "--from: it goes with --to"),
        (("2025-01-09", "2025-01-02"), "is before --from"),
        (("2015-01-01", "2025-01-02"), "past the limit"),
        (("2025-01-01", "2025-02-01"), "'meter' runs from 2025-01-01 to 2025-01-31"),
        (("9999-12-30", "9999-12-31"), "not within the years"),
        (("January", "2025-01-02"), "'January' is no day"),
    ],
)
def test_a_wrong_period_is_refused(tmp_path, days, error):
    with pytest.raises(drc.InputError, match=error):
        billed(metered(tmp_path, readings("2025-01-01", "2025-02-01")), *days)


def test_written_values_need_days_and_repeat_on_each():
    """10 kW at 0.1 for 12 h and at 0.3 for 12 h are 48 a day."""
    whole = content({"base": load()}, prices=(0.1, 0.3))
    with pytest.raises(drc.InputError, match="does not tell the days"):
        billed(whole)
    bill = billed(whole, "2025-01-31", "2025-02-02")
    assert [month["total"] for month in bill["months"]] == approx([48, 96])
    with pytest.raises(drc.InputError, match="not those of one day"):
        billed(whole | {"horizon": {"days": 2}}, "2025-01-31", "2025-02-02")


@pytest.mark.parametrize("step", ["30 min", "2 h"])
def test_months_have_their_true_hours(tmp_path, step):
    """February 2024 has 29 days, March lacks an hour and October has one more."""
    meter = readings("2024-02-01", "2024-11-01", zone="Europe/Berlin")
    months = billed(metered(tmp_path, meter, step))["months"]
    assert [months[n]["import_kwh"] for n in (0, 1, -1)] == approx([6960, 7430, 7450])


def test_gaps_are_filled_from_like_days_and_listed(tmp_path):
    """Weekdays draw 50 kW from 12:00 to 13:00, and all else is 10 kW.

    A Wednesday is 280 kWh and may hold the peak. A Sunday and an hour of the night cannot.
    """
    meter = readings("2025-01-01", "2025-02-01")
    meter[(meter.index.hour == 12) & (meter.index.day_of_week < 5)] = 50
    times = meter.index.strftime("%d %H")
    lost = times.str.startswith(("15", "19")) | (times == "22 03")
    bill = billed(metered(tmp_path, meter[~lost]))
    assert bill["import_kwh"] == approx(meter.sum())
    assert [(x["kwh"], x["cost"], x["may_hold_peak_of"]) for x in bill["gaps"]] == [
        (approx(280), approx(28), ["2025-01"]),
        (approx(240), approx(24), []),
        (approx(10), approx(1), []),
    ]
    assert "lacks 2 days in 2 gaps, from 2025-01-15 00:00" in said(bill)


def test_a_peak_that_may_be_too_low_gets_a_notice(tmp_path):
    hourly = readings("2025-01-01", "2025-02-01")
    assert "may be too low" not in said(billed(metered(tmp_path, hourly)))
    assert "readings of 1 h, and demand is metered over 15 min" in said(
        billed(metered(tmp_path, hourly, "15 min"))
    )
    quarters = readings("2025-01-01", "2025-02-01", "15min")
    quarters.iloc[100] = 90
    bill = billed(metered(tmp_path, quarters))
    [notice] = (x for x in bill["notices"] if "readings of 15 min, and only 30 kW" in x["text"])
    assert "90 kW" in notice["text"] and ".yaml:" in notice["place"]


@pytest.mark.parametrize("optimal", [False, True])
def test_a_meter_above_the_grids_limit_is_billed_as_it_read(optimal):
    """150 kW for a day, at a day-ahead price of 0.1."""
    bill = billed(
        content({"base": load("150 kW")}, **market()), *["2025-01-01"] * 2, optimal=optimal
    )
    assert bill.get("optimal", bill)["total"] == approx(360)
    assert "150 kW against 100 kW" in said(bill)


def test_the_peak_of_a_planned_day_is_not_billed(tmp_path):
    tariff = TARIFF | {"peak_so_far": "80 kW", "expected_peak": "90 kW"}
    bill = billed(metered(tmp_path, readings("2025-01-01", "2025-03-01"), tariff=tariff))
    assert [month["demand"] for month in bill["months"]] == approx([100, 100])


def test_the_best_operation_bids_its_import():
    """The battery moves 60 kWh from 0.3 to 0.1 on each day. A bet would pay more."""
    series = {"spot": values([0.9], "USD/kWh")}
    whole = content({"base": load(), "store": battery()}, (0.1, 0.3), series, **market(0, "spot"))
    bill = billed(whole, "2025-01-01", "2025-01-02", optimal=True)
    assert (bill["total"], bill["optimal"]["total"], bill["saving"]) == approx((96, 72, 24))
    assert bill["optimal"]["real_time"] == approx(0)


def test_a_typical_year_is_laid_on_the_meters_years(tmp_path):
    """The panels give 4 of the 10 kW."""
    readings("2001-01-01", "2002-01-01", kw=0.4).rename_axis("time").to_csv(tmp_path / "sun.csv")
    series = {"sun": {"file": str(tmp_path / "sun.csv"), "typical_year": True}}
    assets = {"base": load("meter"), "roof": panels(10, output="sun")}
    meter = readings("2022-12-01", "2025-02-01")
    whole = metered(tmp_path, meter, series=series, assets=assets)
    assert billed(whole)["import_kwh"] == approx(6 * 24 * 366)
    assert billed(whole, "2022-12-01", "2025-01-31")["import_kwh"] == approx(6 * len(meter))


@pytest.mark.parametrize("others", [{}, {"room": room()}])
@pytest.mark.parametrize("grid", [{}, {"export_limit": "15 kW"}])
def test_rules_that_are_set_at_once_do_what_the_steps_do(others, grid):
    assets = {"base": load(), "roof": panels(40, output="sun"), "store": battery(initial=0.5)}
    keys = {"grid": {"limit": "100 kW"} | grid, "weather": {"temperature": "30 degC"}}
    whole = content(assets | others, series={"sun": values([0, 1, 0.5, 0], "")}, **keys)
    site = period_site(spec_from(whole), PastPeriod(dt.date(2025, 1, 1), dt.date(2025, 1, 2)))
    plant = Simulator(site)
    plant.run(rule_commands(site), len(site.timeline))
    found = usual_operation(site).net_import
    np.testing.assert_allclose(found, plant.outcome(None).net_import)
    assert (found.min() == approx(-15)) == bool(grid)


def test_a_slow_zone_holds_its_limit_over_thousands_of_steps():
    """At 24 degC it loses 12 kW of cold, for which it draws 6. Its time constant is 10 days."""
    zone = room(thermal={"capacity": "480 kWh/K", "conductance": "2 kW/K"})
    keys = {"weather": {"temperature": "30 degC"}, "horizon": {"step": "30 min"}}
    spec = spec_from(content({"room": zone}, **keys))
    outcome = usual_operation(
        period_site(spec, PastPeriod(dt.date(2025, 1, 1), dt.date(2025, 2, 14)))
    )
    np.testing.assert_allclose(outcome.net_import, 6, atol=1e-6)
