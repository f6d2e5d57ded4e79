"""A year that stands for ten, in steps of 12 h and no discounting."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.solver import planner
from tests.campuses import content, load, write_spec
from tests.studies.size.test_sizes import FINANCE, new_panels, said

BUY = {"buy": "0.1 USD/kWh"}
SUMMER = (0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0)


def sized(folder, tariff, roof, kw=(10,) * 12, sun=SUMMER, days=("2025-01-01", "2025-12-31")):
    times = np.arange("2025-01-01T00", "2026-01-01T00", 12, "datetime64[h]")
    month = times.astype("datetime64[M]").astype(int) % 12
    rows = (f"{time}:00,{kw[m]},{sun[m]}\n" for time, m in zip(times, month, strict=True))
    (folder / "site.csv").write_text("time,kw,sun\n" + "".join(rows))
    source = {"file": "site.csv"}
    series = {"kw": source | {"column": "kw", "unit": "kW"}, "sun": source | {"column": "sun"}}
    assets = {"base": load("kw"), "roof": roof}
    spec = content(assets, (0, 0), series, tariff=tariff, finance=FINANCE)
    return drc.size(drc.load(write_spec(folder, spec)), *days, sensitivity=False, jobs=1)


@pytest.mark.parametrize(
    ("terms", "days_covered"),
    [
        # The sun of July and August covers the days up to the true-up.
        ({"net_metering": {"true_up": 12}}, 184),
        ({"net_metering": {"true_up": 3}}, 184 + 90),
        ({"net_metering": {"true_up": 6}}, 365),
        # The first sunny month begins on 15 June, and the true-up's ends on 14 January.
        ({"net_metering": {"true_up": 12}, "billing_day": 15}, 16 + 184 + 14),
    ],
)
def test_credit_is_carried_round_to_the_true_up(tmp_path, terms, days_covered):
    found = sized(tmp_path, {"energy": BUY} | terms, new_panels(1000))
    assert found["sizes"]["roof"]["capacity_kw"] == approx(10 * days_covered / 62)
    assert found["yearly_saving"] == approx(24 * days_covered)


def test_a_period_without_the_true_up_is_settled_at_its_end(tmp_path):
    tariff = {"energy": BUY | {"sell": "0.05 USD/kWh"}, "net_metering": {"true_up": 12}}
    roof = new_panels(1000, offer={"max": "30 kW"})
    found = sized(tmp_path, tariff, roof, days=("2025-07-01", "2025-07-31"))
    assert found["first_year"]["total"] == approx(-20 * 8760 * 0.05)


def test_a_ratchet_looks_back_on_the_years_own_summer(tmp_path):
    # A kW off the summer's 50 saves 10 in its two months, and 8 in each of the other ten.
    charge = {"rate": "10 USD/kW", "ratchet": {"share": "80 %", "past_peak": "90 kW"}}
    tariff = {"energy": {"buy": "0 USD/kWh"}, "demand": [charge]}
    kw = [10 + 40 * x for x in SUMMER]
    found = sized(tmp_path, tariff, new_panels(900), kw)
    assert found["before"]["total"] == approx(50 * 100)
    assert found["sizes"]["roof"]["capacity_kw"] == approx(50 - 10 / 0.8)
    assert "its own peaks" in said(found)


@pytest.mark.parametrize("cost", [3000, 6000, 7000])
def test_the_method_for_long_periods_finds_the_best_months_to_bank(tmp_path, monkeypatch, cost):
    dear = {"months": [9, 10, 11], "buy": "0.3 USD/kWh"}
    tariff = {"energy": BUY | {"periods": [dear]}, "net_metering": {"true_up": 12}}
    sun = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
    roof = new_panels(cost, offer={"max": "100 kW"})
    exact = sized(tmp_path, tariff, roof, sun=sun)
    monkeypatch.setattr(planner, "_WORTH_DECOMPOSING", 0)
    monkeypatch.setattr(planner, "_EXTENSIVE_FORMS", {})
    found = sized(tmp_path, tariff, roof, sun=sun)
    assert exact["status"] == "optimal"
    assert found["npv"] == approx(exact["npv"], abs=10)


def test_february_stands_for_twelve_fixed_and_minimum_charges(tmp_path):
    # A year's 8,760 + 600 fall to the minimum of 6,000, by 876 for each kW.
    tariff = {"energy": BUY, "fixed": {"month": "50 USD"}, "minimum": "500 USD"}
    days = ("2025-02-01", "2025-02-28")
    found = sized(tmp_path, tariff, new_panels(1000), sun=(1,) * 12, days=days)
    assert (found["before"]["fixed"], found["first_year"]["total"]) == approx((600, 6000))
    assert found["sizes"]["roof"]["capacity_kw"] == approx(3360 / 876)
