"""Time-of-use prices, demand charges and the month's peak so far."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dr_compiler.site.billing import BillingMonth
from tests.site.sites import METER, history, measured, refusal, said, site_of

CHARGE = {"rate": "12 USD/kW", "peak_so_far": "310 kW"}


def charged(*charges, **keys):
    return site_of(tariff={"demand": charges}, **keys)


def from_meter(record, charge=(), **keys):
    tariff = {"demand": [{"rate": "12 USD/kW", **dict(charge)}], "peak_so_far": "meter"}
    return site_of({"meter": record}, series={"meter": METER}, tariff=tariff, **keys)


def spiky(spikes, **keys):
    """About 100 kW in quarter hours from May to June, but for the spikes."""

    def value(times):
        stamps = times.strftime("%m-%d %H:%M")
        return [spikes.get(stamp, 100 - n % 2) for n, stamp in enumerate(stamps)]

    return measured("2025-05-25", "2025-06-15", value, **{"minutes": 15} | keys)


@pytest.mark.parametrize(
    ("day", "holidays", "buy", "sell"),
    [
        ("2025-06-11", None, [0.1, 0.2, 0.3, 0.1], [0.04, 0.06, 0.04, 0.04]),
        ("2025-06-14", None, [0.1, 0.1, 0.3, 0.1], [0.04] * 4),
        ("2025-06-19", "US", [0.1, 0.1, 0.3, 0.1], [0.04] * 4),
        ("2025-01-15", None, [0.1, 0.2, 0.2, 0.1], [0.04, 0.06, 0.06, 0.04]),
    ],
)
def test_the_last_period_that_applies_sets_the_price(day, holidays, buy, sell):
    periods = [
        {"days": "weekday", "window": "06:00-18:00", "buy": "0.2 USD/kWh", "sell": "0.06 USD/kWh"},
        {"months": [6, 7], "window": "12:00-18:00", "buy": "0.3 USD/kWh"},
    ]
    energy = {"buy": "0.1 USD/kWh", "sell": "0.04 USD/kWh", "periods": periods}
    rates = site_of(day=day, step="6 h", tariff={"energy": energy, "holidays": holidays}).rates
    assert_allclose([rates.buy[0], rates.sell[0]], [buy, sell])


def test_a_demand_charge_meters_its_window_in_intervals():
    site = charged(CHARGE | {"window": "16:00-18:00", "interval": "1 h"}, step="30 min")
    (peak,) = site.rates.peaks
    assert (peak.name, peak.rate, peak.peak_so_far) == ("demand 16:00-18:00", 12, 310)
    assert peak.interval.tolist() == [-1] * 32 + [0, 0, 1, 1] + [-1] * 12
    assert site.notices == ()
    assert not site.rates.buy.any()


def test_the_repeated_hour_is_metered_by_itself():
    site = charged(CHARGE | {"interval": "1 h"}, day="2025-11-02", step="30 min")
    assert site.rates.peaks[0].interval.tolist() == np.arange(25).repeat(2).tolist()


def test_charges_that_do_not_apply_are_left_out_and_the_rest_named_apart():
    site = charged(CHARGE | {"days": "weekend"}, CHARGE | {"months": [1]}, CHARGE, CHARGE)
    assert [peak.name for peak in site.rates.peaks] == ["demand", "demand (2)"]


def test_a_new_month_starts_from_zero():
    site = charged(CHARGE, day="2025-06-30", step="12 h", horizon={"days": 2})
    peaks = [(peak.peak_so_far, peak.interval.tolist()) for peak in site.rates.peaks]
    assert peaks == [(310, [0, 1, -1, -1]), (0, [-1, -1, 0, 1])]
    assert "reaches into 2025-07" in said(site)


def test_no_peak_so_far_is_zero_with_a_notice():
    site = charged({"rate": "12 USD/kW"})
    assert site.rates.peaks[0].peak_so_far == 0
    assert "one day carries the month's whole demand charge" in said(site)


@pytest.mark.parametrize(
    ("charge", "peak"),
    [
        ({}, 500),
        ({"days": "weekday"}, 401),
        ({"window": "16:00-21:00"}, 300),
        ({"days": "weekday", "interval": "30 min"}, 250),
    ],
)
def test_a_meter_gives_the_peak_of_this_month_before_the_planned_day(charge, peak):
    spikes = {"05-31 17:00": 900, "06-07 10:00": 500, "06-09 10:00": 401, "06-10 17:00": 300}
    site = from_meter(spiky(spikes | {"06-11 00:00": 900}), charge, step="15 min")
    assert (site.rates.peaks[0].peak_so_far, site.notices) == (peak, ())


def test_a_meter_for_the_peak_needs_no_history_and_nothing_on_the_first():
    assert from_meter(spiky({}), day="2025-06-01").rates.peaks[0].peak_so_far == 0
    assert from_meter(spiky({}), scenarios=history(90)).rates.peaks[0].peak_so_far == 99.5


def test_a_meter_that_may_have_missed_the_peak_gets_a_notice():
    holed = from_meter(spiky({}, gaps=[("2025-06-03", "2025-06-04")]))
    assert "lacks readings on 2025-06-03" in said(holed)
    assert "has readings of 60 min" in said(from_meter(spiky({}, minutes=60), step="15 min"))


def test_a_series_without_this_months_readings_is_an_error():
    assert "no readings for 'demand' from 2025-08-01" in refusal(
        from_meter, spiky({}), day="2025-08-05"
    )
    inline = {"meter": {"values": [1], "unit": "kW"}}
    error = refusal(charged, CHARGE | {"peak_so_far": "meter"}, series=inline)
    assert "holds no days before the planned one" in error


@pytest.mark.parametrize(
    ("day", "holidays", "days", "named"),
    [
        ("2026-07-03", "US", "weekday", True),
        ("2026-07-02", "US", "weekday", False),
        ("2026-07-04", "US", "weekday", False),
        ("2026-07-03", "US", "all", False),
        ("2026-07-03", ["2026-07-03"], "weekday", False),
    ],
)
def test_a_codes_holiday_is_named_where_it_changes_the_day(day, holidays, days, named):
    site = site_of(day=day, tariff={"demand": [CHARGE | {"days": days}], "holidays": holidays})
    assert ("Independence Day" in said(site) and "sheet's dates" in said(site)) == named


@pytest.mark.parametrize(
    ("day", "billing_day", "first", "end", "name"),
    [
        ("2025-06-11", 1, "2025-06-01", "2025-07-01", "2025-06"),
        ("2025-06-11", 11, "2025-06-11", "2025-07-11", "2025-06"),
        ("2025-06-11", 12, "2025-05-12", "2025-06-12", "2025-05"),
        ("2025-01-05", 20, "2024-12-20", "2025-01-20", "2025-01"),
        ("2025-03-01", 31, "2025-02-28", "2025-03-31", "2025-03"),
    ],
)
def test_a_day_is_in_one_billing_month(day, billing_day, first, end, name):
    month = BillingMonth.of(dt.date.fromisoformat(day), billing_day)
    assert (str(month.first), str(month.end), str(month)) == (first, end, name)


@pytest.mark.parametrize(("billing_day", "peak"), [(28, 900), (8, 401), (11, 0)])
def test_the_meter_is_read_from_the_billing_day(billing_day, peak):
    record = spiky({"05-27 17:00": 999, "05-31 17:00": 900, "06-09 10:00": 401})
    tariff = {"demand": [{"rate": "1 USD/kW"}], "peak_so_far": "meter", "billing_day": billing_day}
    site = site_of({"meter": record}, series={"meter": METER}, tariff=tariff, step="15 min")
    assert site.rates.peaks[0].peak_so_far == peak
    assert ("`expected_peak: meter`" in said(site)) == (billing_day != 28)


def test_a_billing_month_keeps_one_season():
    """From 20 May to 19 June is June's bill."""
    seasons = [CHARGE | {"months": [5]}, CHARGE | {"months": [6], "rate": "30 USD/kW"}]
    tariff = {"demand": seasons, "billing_day": 20}
    site = site_of(day="2025-05-31", horizon={"days": 2}, tariff=tariff)
    assert [(peak.rate, (peak.interval >= 0).sum()) for peak in site.rates.peaks] == [(30, 48)]


def monthly(first="2024-05-01", **keys):
    """Each month's peak is on the hour at noon. The one of June 2024 is 170 kW."""
    peaks = dict(enumerate([150, 100, 190, 180, 200, 170, 400, 300, 160, 150, 150, 150], start=1))
    return measured(first, "2025-06-11", lambda t: t.month.map(peaks) * (t.hour == 12), **keys)


@pytest.mark.parametrize(
    ("record", "charge", "peak"),
    [
        (monthly(), {}, 170),
        (monthly("2025-01-01"), {}, 180),
        (monthly("2025-04-20"), {}, 200),
        (monthly("2025-01-01"), {"months": [6]}, 180),
        (monthly("2025-01-01"), {"window": "13:00-18:00"}, 0),
        (monthly("2025-01-01"), {"expected_peak": {"series": "meter", "scale": 0.5}}, 90),
    ],
)
def test_the_expected_peak_is_the_lowest_of_like_months(record, charge, peak):
    site = from_meter(record, {"expected_peak": "meter"} | charge)
    assert (site.rates.peaks[0].expected_peak, site.notices) == (peak, ())


def test_a_meter_expects_no_peak_unless_asked_or_without_past_months():
    assert from_meter(monthly()).rates.peaks[0].expected_peak == 0
    site = from_meter(monthly("2025-06-01"), {"expected_peak": "meter"})
    assert site.rates.peaks[0].expected_peak == 0 and "no peak is expected" in said(site)


@pytest.mark.parametrize(
    ("keys", "floor"),
    [({}, 200), ({"look_back": 10}, 150), ({"months": [1, 2]}, 75), ({"past_peak": "60 kW"}, 30)],
)
def test_a_ratchet_looks_back_on_the_meter(keys, floor):
    site = from_meter(monthly(), {"ratchet": {"share": "50 %", **keys}})
    assert (site.rates.peaks[0].ratchet, site.notices) == (floor, ())


def test_the_next_months_ratchet_counts_this_months_peak():
    charge = CHARGE | {"ratchet": {"share": "50 %", "past_peak": "100 kW"}}
    site = charged(charge, day="2025-06-30", horizon={"days": 2})
    assert [peak.ratchet for peak in site.rates.peaks] == [50, 155]


def test_a_ratchet_without_its_months_is_named():
    ratchet = {"ratchet": {"share": "50 %"}}
    assert "Add `past_peak`" in refusal(charged, CHARGE | ratchet)
    assert "lacks readings in 2024-07, 2024-08" in said(from_meter(monthly("2025-01-01"), ratchet))


def test_a_meter_that_only_the_tariff_reads_needs_no_factor():
    tariff = {
        "demand": [CHARGE | {"expected_peak": "meter"}],
        "ratchet": {"share": 0.5, "past_peak": "meter"},
    }
    site = site_of(
        {"meter": monthly(), "use": monthly()},
        series={"meter": METER, "use": METER},
        assets={"base": {"type": "load", "power": "use"}},
        scenarios=history(2, factors={"use": ["use"]}),
        tariff=tariff,
    )
    assert list(site.series) == ["use"]


@pytest.mark.parametrize("offset", ["2 K", "2 degC", "3.6 degF"])
def test_an_offset_on_a_temperature_is_a_difference(offset):
    site = site_of(
        series={"air": {"values": [68], "unit": "degF"}},
        weather={"temperature": {"series": "air", "offset": offset}},
    )
    assert_allclose(site.values(site.spec.weather.temperature), 22)


@pytest.mark.parametrize(("offset", "words"), [(0.05, "has no unit"), ("5 kW", "is a power")])
def test_an_offset_has_the_unit_of_its_key(offset, words):
    keys = {"series": {"spot": {"values": [1], "unit": "USD/MWh"}}}
    tariff = {"energy": {"buy": {"series": "spot", "offset": offset}}}
    assert words in refusal(site_of, tariff=tariff, **keys)
