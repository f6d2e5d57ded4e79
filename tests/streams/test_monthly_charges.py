"""What a tariff bills by the month: in a period's bill, in its model, and day by day."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.physics.bill import bill_lines, running_peak
from dr_compiler.site import read_records
from dr_compiler.site.period import PastPeriod, period_site
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.period import Backtest
from tests import campuses
from tests.campuses import battery, content, load, panels, pump, write_spec
from tests.site.sites import METER, measured, said, site_of
from tests.streams.bills import by_month, lines_of, period

ENERGY = {"energy": {"buy": "0.2 USD/kWh", "sell": "0.03 USD/kWh"}}
NETTED = ENERGY | {"net_metering": {"true_up": 12}}
AFTERNOON = [[0] * 12 + [1] * 12] * 12
TWO_PERIODS = {"energyweekdayschedule": AFTERNOON, "energyweekendschedule": AFTERNOON}


def monthly(*kw, first=6):
    return lambda times: np.array(kw)[times.month - first]


def tiered(first, second, end, unit="kWh"):
    return [{"rate": first, "max": end, "unit": unit}, {"rate": second}]


def test_a_part_month_pays_its_share_of_fixed_and_minimum_charges():
    """Half of June: 15 + 15 × 2, brought up to 50. July: 30 + 31 × 2 + 744 kWh × 0.2."""
    tariff = ENERGY | {"fixed": {"month": "30 USD", "day": "2 USD"}, "minimum": "100 USD"}
    lines = lines_of(period("2025-06-16", "2025-07-31", tariff), monthly(0, 1))
    assert by_month(lines, "fixed") == approx([45, 92])
    assert by_month(lines, "minimum") == approx([5, 0])
    assert all(x.amount == approx(x.quantity * x.rate) for x in lines if x.quantity)


def test_credit_is_carried_on_and_then_paid_out_after_the_minimum():
    """June banks 7,200 kWh. July uses 744, and its true-up pays for 6,456. August has none."""
    tariff = ENERGY | {"net_metering": {"true_up": 7}, "minimum": "30 USD"}
    lines = lines_of(period("2025-06-01", "2025-08-31", tariff), monthly(-10, 1, 1))
    assert by_month(lines) == approx([30, 30 - 6456 * 0.03, 744 * 0.2])


def test_net_billing_by_the_hour(tmp_path):
    """Each hour imports 5 kWh and then exports 3."""
    record = {"energyratestructure": [[{"rate": 0.2, "sell": 0.05}]]}
    for rule, hourly in ("Hourly", 2 * 0.2), ("Instantaneous", 5 * 0.2 - 3 * 0.05):
        rate = record | {"dgrules": f"Net Billing {rule}"}
        site = period("2025-06-01", "2025-06-01", {}, tmp_path, rate, "30 min")
        assert by_month(lines_of(site, [10, -6] * 24)) == approx([24 * hourly])


def test_a_ratchet_looks_back_on_months_in_which_its_charge_is_out_of_season():
    charge = {"rate": "10 USD/kW", "months": [7, 8], "ratchet": {"share": "50 %", "look_back": 1}}
    site = period("2025-06-01", "2025-08-31", {"demand": [charge], "peak_so_far": "900 kW"})
    assert by_month(lines_of(site, monthly(100, 10, 4)), "demand") == approx([0, 500, 50])
    assert said(site) == ""


def test_a_period_says_only_that_its_ratchet_starts_from_nothing(tmp_path):
    record = {"flatdemandstructure": [[{"rate": 1}]], "fixedmonthlycharge": 9}
    record["demandratchetpercentage"] = [0] * 7 + [80] * 5
    site = period("2025-06-01", "2025-08-31", {}, tmp_path, record)
    assert by_month(lines_of(site, monthly(100, 10, 4)), "demand") == approx([100, 10, 80])
    (notice,) = site.notices
    assert "knows no peaks from before 2025-06" in notice.text


def test_the_mean_of_the_three_highest_days():
    """The days peak at 10 to 50 kW, and each morning is 1 kW lower."""
    site = period("2025-06-01", "2025-06-05", {"demand": [{"rate": "3 USD/kW", "peaks": 3}]})
    power = np.array([[49, 50, 9, 10, 39, 40, 29, 30, 19, 20]], float)
    assert by_month(lines_of(site, power), "demand") == approx([120])
    levels = running_peak(site.peak_charges[0], power)
    assert levels[0].tolist() == [49, 50, 9, 10, 39, 40, 29, 30, 30, 30]


def test_a_plan_pays_a_third_for_passing_the_third_highest_day():
    """The meter's days have peaked at 1 to 10 kW. Today's 20 take the place of 8."""
    tariff = {"demand": [{"rate": "3 USD/kW", "peaks": 3, "peak_so_far": "meter"}]}
    meter = {"meter": measured("2025-06-01", "2025-06-11", lambda times: times.day)}
    site = site_of(meter, tariff=tariff, series={"meter": METER}, assets={"a": load("20 kW")})
    assert best(site).cost.sum() == approx(12)


def test_a_plan_puts_its_peaks_on_days_that_do_not_count_twice():
    """Two days of 20 kW replace two of the three at 10, for 20 / 3 kW more."""
    tariff = {"demand": [{"rate": "3 USD/kW", "peaks": 3, "peak_so_far": "10 kW"}]}
    site = site_of(tariff=tariff, horizon={"days": 2}, assets={"a": load("20 kW")})
    assert best(site).cost.sum() == approx(20)


@pytest.mark.parametrize(
    ("kw", "terms", "cost", "words"),
    [
        (15, {}, 60 * 0.2, "will be used up"),
        (40, {}, -240 * 0.03, "will be left over"),
        (40, {"left_over": False}, -240 * 0.2, ""),
    ],
)
def test_a_days_plan_values_an_export_as_the_true_up_will(kw, terms, cost, words):
    """The load takes 240 kWh, and the sun shines for 12 h."""
    keys = {"series": {"sun": {"values": [0, 1], "unit": ""}}, "step": "12 h"}
    assets = {"a": load(), "b": panels(kw, output="sun")}
    site = site_of(tariff=ENERGY | {"net_metering": terms}, assets=assets, **keys)
    assert best(site).cost.sum() == approx(cost)
    assert words in said(site)


@pytest.mark.parametrize(("true_up", "price"), [(12, 0.2), (9, 0.03)])
def test_a_meter_shows_that_autumn_will_use_the_summers_credit(true_up, price):
    def power(times):
        return np.where(np.isin(times.month, [5, 6, 7, 8, 9]), -10, 30)

    tariff = ENERGY | {"net_metering": {"true_up": true_up}, "monthly_energy": "meter"}
    meter = {"meter": measured("2024-01-01", "2025-06-11", power)}
    assert site_of(meter, tariff=tariff, series={"meter": METER}).rates.sell == approx(price)


def best(site):
    """The audit holds its cost to the solver's, and to the solver's bound."""
    with Planner(Settings(jobs=1, gap=0)) as planner:
        plan = solve_site(planner, site)
    assert plan.outcome.plan.claims.cost == approx(plan.outcome.cost.sum(axis=1), abs=0.01)
    return plan.outcome


def billed(outcome):
    return sum(line.amount for line in bill_lines(outcome.site, outcome.net_import, None))


def test_a_period_is_planned_for_the_ratchet_that_it_sets():
    """A kW off 30 June's 20 kW saves 1 then, and 1 in July. Storing its 12 kWh costs 1.5."""
    tariff = {
        "energy": {"buy": "0.125 USD/kWh"},
        "demand": [{"rate": "1 USD/kW", "ratchet": {"share": "100 %", "past_peak": "0 kW"}}],
    }
    kw = measured("2025-06-30", "2025-07-02", lambda _: [0, 20, 0, 0], 720, zone="UTC")
    store = battery(capacity="500 kWh", efficiency=0.5**0.5, charge_power="20 kW")
    keys = {"series": {"meter": METER}, "assets": {"a": load("meter"), "b": store}}
    outcome = best(period("2025-06-30", "2025-07-01", tariff, records={"meter": kw}, **keys))
    assert outcome.net_import.max() == approx(40 / 3)
    assert billed(outcome) == approx(2 * 40 / 3 + 24 * 40 / 3 * 0.125)


DEMAND = {"flatdemandstructure": [tiered(6, 3, 25, "kW")], "lookbackpercent": 0.9}
RISING = {"energyratestructure": [tiered(0.1, 0.2, 4000), tiered(0.2, 0.3, 4000)], **TWO_PERIODS}
FALLING = {"energyratestructure": [tiered(0.2, 0.1, 200, "kWh daily")]}
PER_KW = {"energyratestructure": [tiered(0.2, 0.1, 150, "kWh/kW")], **DEMAND}
UNEVEN = {"energyratestructure": [tiered(0.1, 0.2, 4000), tiered(0.3, 0.25, 3000)], **TWO_PERIODS}
JULY = [{"months": [7], "window": "12:00-24:00", "buy": "0.4 USD/kWh"}]
TARIFFS = {
    "rising tiers": ({}, RISING | {"annualmincharge": 30_000}),
    "falling tiers": ({"minimum": "1500 USD"}, FALLING | DEMAND),
    "tiers per kW": ({"fixed": {"day": "3 USD"}}, PER_KW),
    "uneven tiers": ({}, UNEVEN),
    "net metering": (NETTED | {"billing_day": 20, "minimum": "40 USD"}, None),
    "dearer later": (NETTED | {"energy": ENERGY["energy"] | {"periods": JULY}}, None),
    "true-up": (ENERGY | {"net_metering": {"true_up": 6}}, RISING),
    "three days": (ENERGY | {"demand": [{"rate": "9 USD/kW", "peaks": 3}]}, DEMAND),
}


def campus(folder, name, **assets):
    """June has a surplus, and July needs more than that."""
    tariff, record = TARIFFS[name]
    if record:
        period("2025-06-01", "2025-06-01", {}, folder, record)
        tariff = tariff | {"urdb": "rate.json"}
    times = np.arange("2025-05-25T00", "2025-08-05T00", 12, "datetime64[h]")
    kw = np.random.default_rng(0).uniform(5, 40, len(times))
    sun = (np.arange(len(times)) % 2) * np.where(times < np.datetime64("2025-07"), 1, 0.1)
    rows = (f"{time}:00,{x},{y}\n" for time, x, y in zip(times, kw, sun, strict=True))
    (folder / "site.csv").write_text("time,kw,sun\n" + "".join(rows))
    source = {"file": "site.csv", "known": True}
    series = {"kw": source | {"column": "kw", "unit": "kW"}, "sun": source | {"column": "sun"}}
    assets |= {"a": load("kw"), "b": panels(60, output="sun")}
    return drc.load(write_spec(folder, content(assets, (0, 0), series, tariff=tariff)))


SUMMER = PastPeriod(dt.date(2025, 6, 1), dt.date(2025, 7, 31))


@pytest.mark.parametrize("name", TARIFFS)
def test_the_model_of_a_period_prices_its_bill(tmp_path, name):
    site = period_site(campus(tmp_path, name, store=battery(efficiency=0.9), pump=pump(60)), SUMMER)
    outcome = best(site)
    assert billed(outcome) == approx(outcome.cost.sum(), rel=0.01 if "uneven" in name else 1e-9)
    assert billed(outcome) <= billed(run_by_rules(site)) + 1e-6


@pytest.mark.parametrize("sell", [0.05, 0.3])
def test_the_model_nets_each_hour(tmp_path, sell):
    """Each hour takes 10 kWh, and then the sun gives 6. Curtailing would not pay."""
    rate = {"energyratestructure": [[{"rate": 0.2, "sell": sell}]], "dgrules": "Net Billing Hourly"}
    sun = measured("2025-06-01", "2025-06-02", lambda times: 0.4 * times.minute, 30, zone="UTC")
    assets = {"a": load(), "b": load({"series": "meter", "scale": -1})}
    keys = {"records": {"meter": sun}, "series": {"meter": METER}, "assets": assets}
    site = period("2025-06-01", "2025-06-01", {}, tmp_path, rate, "30 min", **keys)
    assert best(site).cost.sum() == approx(24 * 4 * 0.2)


TURN_OF_THE_MONTH = PastPeriod(dt.date(2025, 6, 27), dt.date(2025, 7, 4))


@pytest.mark.parametrize("name", TARIFFS)
def test_a_backtest_adds_up_to_the_bill_of_its_period(tmp_path, name):
    spec, days = campus(tmp_path, name), SUMMER if name == "falling tiers" else TURN_OF_THE_MONTH
    with Planner(Settings(jobs=1)) as planner:
        test = Backtest(spec, read_records(spec), *days, 1, 1, planner, ["rule_based"])
        summary = test.run(tmp_path / "out", lambda _: None)[0]
    bill = billed(run_by_rules(period_site(spec, days)))
    assert summary["policies"]["rule_based"]["cost"] == approx(bill, abs=0.01)


def test_a_days_plan_leaves_out_fixed_and_minimum_charges():
    tariff = ENERGY | {"fixed": {"day": "5 USD"}, "minimum": "9000 USD"}
    assert campuses.cost({"a": load()}, tariff=tariff) == approx(48)
