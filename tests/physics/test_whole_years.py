"""Each month of a year's bill is that of NREL's PySAM, an independent program, within a cent."""

import copy
import json
import os

import numpy as np
import pytest
from pytest import approx

from tests.physics.test_whole_months import LOAD, WEEKDAYS, WEEKENDS
from tests.shared import SHARED, needs_shared
from tests.streams.bills import by_month, lines_of, period

if not os.environ.get("CI"):
    pytest.importorskip("PySAM", reason="It is in the extra `bill-check`.")

from PySAM import Utilityrate5, UtilityRateTools

HOUR = np.arange(8760)
SUN = np.sin(np.pi * (HOUR % 24 - 6) / 12).clip(min=0) * (1 - 0.6 * np.cos(2 * np.pi * HOUR / 8760))
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def by_pysam(rate, sun=0 * SUN, true_up=12, sell=0.0):
    rates = UtilityRateTools.URDBv8_to_ElectricityRates(copy.deepcopy(rate))
    if rates["ur_enable_billing_demand"]:
        # PySAM's converter gives every month the share, and bills each period for the flat peak.
        counts = rate.get("lookbackmonths", 12 * [True])
        shares = [[100 * rate["lookbackpercent"] * each, 1] for each in counts]
        rates["ur_billing_demand_lookback_percentages"] = shares
    model = Utilityrate5.new()
    rates |= {"rate_escalation": [0], "ur_yearzero_usage_peaks": [0] * 12}
    rates |= {"ur_nm_credit_month": true_up - 1, "ur_nm_yearend_sell_rate": sell}
    model.ElectricityRates.assign(rates)
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0})
    model.Lifetime.system_use_lifetime_output = 0
    model.SystemOutput.assign({"gen": sun.tolist(), "degradation": [0]})
    model.Load.load = LOAD.tolist()
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def by_drc(folder, rate, sun=0 * SUN, **tariff):
    site = period("2018-01-01", "2018-12-31", tariff, folder, rate, "1 h")
    return by_month(lines_of(site, LOAD - sun))


def generated(seed, *, same_steps=False, ratchet=False):
    """Three periods with up to three tiers, tiers of demand, and fixed and minimum charges."""
    rng = np.random.default_rng(seed)
    unit = ["kWh", "kWh daily", "kWh/kW", "kWh/kW daily"][seed % 4]
    scale = 70_000 / (30 if "daily" in unit else 1) / (190 if "/kW" in unit else 1)
    ends = [{"max": end} for end in np.sort(rng.uniform(0.1, 1.2, rng.integers(1, 3))) * scale]
    steps = rng.uniform(0, 0.08, (1 if same_steps else 3, len(ends) + 1))
    kw = rng.uniform(60, 180)

    def demand():
        return [
            {"rate": rng.uniform(2, 15), "max": kw},
            {"rate": rng.uniform(0, 9)},
        ]

    rate = {
        "energyratestructure": [
            [
                {"rate": price, "unit": unit} | end
                for price, end in zip(row, [*ends, {}], strict=True)
            ]
            for row in rng.uniform(0.05, 0.2, (3, 1)) + steps
        ],
        "energyweekdayschedule": WEEKDAYS,
        "energyweekendschedule": WEEKENDS,
        "flatdemandstructure": [demand(), demand()],
        "flatdemandmonths": rng.integers(0, 2, 12).tolist(),
        "fixedchargefirstmeter": rng.uniform(10, 900),
        "fixedchargeunits": ["$/month", "$/year"][seed % 2],
        "mincharge": rng.uniform(6000, 14_000) * [1, 1, 20][seed % 3],
        "minchargeunits": ["$/month", "$/month", "$/year"][seed % 3],
    }
    if ratchet:
        rate |= {"lookbackpercent": rng.uniform(0.7, 1), "lookbackrange": int(rng.integers(2, 12))}
        rate |= {"lookbackmonths": (rng.random(12) < 0.6).tolist()} if seed % 2 else {}
    else:
        rate["demandratestructure"] = [demand() for _ in range(3)]
        rate |= {"demandweekdayschedule": WEEKDAYS, "demandweekendschedule": WEEKENDS}
    return json.loads(json.dumps(rate))


@pytest.mark.parametrize("ratchet", [False, True])
@pytest.mark.parametrize("seed", range(int(os.environ.get("DRC_RATES", 4))))
def test_generated_rates(tmp_path, seed, ratchet):
    rate = generated(seed, ratchet=ratchet)
    assert by_drc(tmp_path, rate) == approx(by_pysam(rate), abs=0.01)


@pytest.mark.parametrize(("seed", "kw", "true_up"), [(0, 260, 12), (1, 500, 12), (3, 400, 8)])
def test_net_metering(tmp_path, seed, kw, true_up):
    """With one period. PySAM's true-up nets all periods, though its months keep them apart."""
    rate = generated(seed)
    rate |= {"energyweekdayschedule": json.loads(json.dumps(WEEKENDS)), "dgrules": "Net Metering"}
    tariff = {"energy": {"buy": "0 USD/kWh", "sell": "0.03 USD/kWh"}}
    ours = by_drc(tmp_path, rate, kw * SUN, net_metering={"true_up": true_up}, **tariff)
    assert ours == approx(by_pysam(rate, kw * SUN, true_up, 0.03), abs=0.01)


def test_net_metering_by_period(tmp_path):
    """The summer's period passes its credit to the one that has its hours in September."""
    rate = generated(0) | {"dgrules": "Net Metering"}
    rate["energyweekdayschedule"] = [[0] * 8 + [1 + (3 < m < 8)] * 9 + [0] * 7 for m in range(12)]
    assert by_drc(tmp_path, rate, 150 * SUN) == approx(by_pysam(rate, 150 * SUN), abs=0.01)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_net_billing(tmp_path, seed):
    rate = generated(seed, same_steps=True) | {"dgrules": "Net Billing Instantaneous"}
    for number, tiers in enumerate(rate["energyratestructure"]):
        for n, tier in enumerate(tiers):
            tier["sell"] = 0.03 + 0.01 * number - 0.005 * n
    assert by_drc(tmp_path, rate, 200 * SUN) == approx(by_pysam(rate, 200 * SUN), abs=0.01)


def test_tiers_of_energy_within_a_block_per_kw(tmp_path):
    ends = [(200, "kWh/kW"), (3000, "kWh"), (30_000, "kWh"), (1e30, "kWh"), (400, "kWh/kW")]
    prices = [0, 0.17, 0.15, 0.12, 0.05]
    tiers = [
        {"rate": x, "max": end, "unit": unit} for x, (end, unit) in zip(prices, ends, strict=True)
    ]
    rate = generated(0) | {"energyratestructure": 3 * [[*tiers, {"rate": 0.03, "unit": "kWh/kW"}]]}
    assert by_drc(tmp_path, rate) == approx(by_pysam(rate), abs=0.01)


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        *("formats/urdb_sce", "formats/urdb_reopt_test"),
        *(f"reopt/{case}_rate" for case in ("apartment", "hospital", "retail", "wind")),
    ],
)
def test_published_records(tmp_path, name):
    rate = json.loads((SHARED / f"{name}.json").read_bytes())
    rate = rate.get("ElectricTariff", {}).get("urdb_response") or rate.get("items", [rate])[0]
    # PySAM does not read the older field, and gives each month a twelfth of the year's days.
    daily = rate["fixedchargefirstmeter"] if rate.get("fixedchargeunits") == "$/day" else 0
    older = 0 if "fixedchargefirstmeter" in rate else rate.get("fixedmonthlycharge", 0)
    theirs = by_pysam(rate) + older + daily * (DAYS - 365 / 12)
    assert by_drc(tmp_path, rate) == approx(theirs, abs=0.01)
