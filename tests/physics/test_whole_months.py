"""Whole months of drc's days add up to the bill of NREL's PySAM, an independent program."""

import datetime as dt
import json
import os

import numpy as np
import pytest
from pytest import approx

from dr_compiler.physics.bill import settle
from dr_compiler.site import build_site
from tests.shared import SHARED, needs_shared
from tests.site.sites import METER, measured, spec_of

if not os.environ.get("CI"):
    pytest.importorskip("PySAM", reason="It is in the extra `bill-check`.")

from PySAM import Utilityrate5, UtilityRateTools

# PySAM's year begins on a Monday, as 2018 did, and has no clock changes.
HOURS = np.arange("2018-01-01T00", "2019-01-01T00", dtype="datetime64[h]")
LOAD = np.random.default_rng(1).uniform(40, 160, len(HOURS)) + 60 * np.sin(np.arange(8760) / 900)
LOAD = LOAD.clip(min=5)

SUMMER = [[0] * 8 + [1] * 4 + [2] * 6 + [1] * 3 + [0] * 3] * 4
WINTER = [[0] * 8 + [1] * 13 + [0] * 3] * 4
WEEKDAYS, WEEKENDS = [*WINTER, *SUMMER, *WINTER], [[0] * 24] * 12


def record(energy):
    return {
        "energyratestructure": energy,
        "energyweekdayschedule": WEEKDAYS,
        "energyweekendschedule": WEEKENDS,
        "demandratestructure": [
            [{"rate": 0, "max": 100}, {"rate": 0}],
            [{"rate": 3, "adj": 0.5, "max": 100}, {"rate": 3.5}],
            [{"rate": 9, "max": 100}, {"rate": 14}],
        ],
        "demandweekdayschedule": WEEKDAYS,
        "demandweekendschedule": WEEKENDS,
        "flatdemandstructure": [
            [{"rate": 0, "max": 50}, {"rate": 6}],
            [{"rate": 12, "max": 90}, {"rate": 8, "max": 140}, {"rate": 5}],
        ],
        "flatdemandmonths": [0] * 4 + [1] * 4 + [0] * 4,
    }


def in_tiers(end, unit):
    return record(
        [
            [{"rate": rate, "adj": 0.01, "max": end, "unit": unit}, {"rate": rate - 0.02}]
            for rate in (0.07, 0.11, 0.23)
        ]
    )


def by_pysam(rate, month):
    """The month's charges for energy and for demand."""
    for period in rate["energyratestructure"]:
        period[-1].setdefault("unit", period[0].get("unit", "kWh"))
    model = Utilityrate5.new()
    rates = UtilityRateTools.URDBv8_to_ElectricityRates(json.loads(json.dumps(rate)))
    model.ElectricityRates.assign(
        rates | {"rate_escalation": [0], "ur_yearzero_usage_peaks": [0] * 12}
    )
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0})
    model.Lifetime.system_use_lifetime_output = 0
    model.SystemOutput.assign({"gen": [0] * len(LOAD), "degradation": [0]})
    model.Load.load = LOAD.tolist()
    model.execute()
    out, m = model.Outputs, month - 1
    demand = out.year1_monthly_dc_fixed_with_system[m] + out.year1_monthly_dc_tou_with_system[m]
    return np.array([out.year1_monthly_ec_charge_with_system[m], demand])


def by_drc(rate, month, folder, **keys):
    """The same, day by day, each from the meter's peaks so far. Also the month's last site."""
    (folder / "rate.json").write_text(json.dumps(rate))
    meter = measured("2018-01-01", "2019-01-01", lambda _: LOAD, zone="UTC")
    tariff = {"urdb": str(folder / "rate.json"), "peak_so_far": "meter", **keys}
    spec, bill = spec_of(timezone="UTC", tariff=tariff, series={"meter": METER}), np.zeros(2)
    for number, day in enumerate(HOURS[::24].astype(dt.datetime)):
        if day.month == month:
            site = build_site(
                spec.with_overrides({"horizon.day": str(day.date())}), {"meter": meter}
            )
            parts = settle(site, LOAD[None, 24 * number : 24 * number + 24], None)
            bill += [np.sum(parts.get(part, 0)) for part in ("tariff_energy", "tariff_demand")]
    return bill, site


@pytest.mark.parametrize("month", [2, 7])
def test_periods_seasons_and_tiers_of_demand(tmp_path, month):
    rate = in_tiers(1e6, "kWh")
    assert by_drc(rate, month, tmp_path)[0] == approx(by_pysam(rate, month), abs=0.01)


@pytest.mark.parametrize(("end", "unit"), [(20_000, "kWh"), (700, "kWh daily"), (150, "kWh/kW")])
def test_past_a_tier_more_energy_costs_what_it_adds_to_the_bill(tmp_path, end, unit):
    """The earlier tier's kWh cost 0.03 more each, whatever the plan. drc leaves that sum out."""
    rate, july = in_tiers(end, unit), HOURS.astype("datetime64[M]") == np.datetime64("2018-07")
    first_tier = end * {"kWh": 1, "kWh daily": 31, "kWh/kW": LOAD[july].max()}[unit]
    assert by_drc(rate, 7, tmp_path)[0] + [0.03 * first_tier, 0] == approx(
        by_pysam(rate, 7), abs=0.01
    )


def test_a_ratchet(tmp_path):
    rate = record([[{"rate": 0.1}]] * 3) | {"lookbackpercent": 0.9, "lookbackrange": 4}
    rate["demandratestructure"] = [[{"rate": 0}]] * 3
    bill, site = by_drc(rate, 6, tmp_path, ratchet={"share": "90 %", "look_back": 4})
    (peak,) = site.rates.peaks
    assert peak.ratchet > peak.peak_so_far
    assert np.add(bill, [0, peak.cost(peak.ratchet)]) == approx(by_pysam(rate, 6), abs=0.01)


@needs_shared
def test_a_published_record(tmp_path):
    rate = json.loads((SHARED / "formats/urdb_sce.json").read_bytes())
    rate = rate.get("items", [rate])[0]
    assert by_drc(rate, 8, tmp_path)[0] == approx(by_pysam(rate, 8), abs=0.01)
