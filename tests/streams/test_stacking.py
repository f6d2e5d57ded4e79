"""One site with a tariff, a program, coincident peaks, carbon and a backup together.

It draws 50 kW, of which 10 are critical. Four hours of backup hold 40 of the battery's 100 kWh. The
event from 16:00 to 18:00 would pay 2 for each of the 100, and the system peaks in its first hour.
"""

import pytest
from pytest import approx

import dr_compiler as drc
from tests.campuses import battery, content, load, solved, spec_from
from tests.live.sites import data_file
from tests.streams.power_system import charge, system
from tests.studies.backtest.test_savings import backtest

DAY = "2025-06-11"
EVENT = {"start": f"{DAY}T16:00", "end": f"{DAY}T18:00"}
RELIEF = {"meter": "meter", "events": [EVENT], "energy_price": "2 USD/kWh"}


@pytest.fixture
def whole(tmp_path):
    meter = data_file(tmp_path, "meter", [50] * 40, "kW", "2025-06-15")["meter"]
    series = system(tmp_path, {"06-11": 75}) | {"meter": meter | {"file": f"{tmp_path}/meter.csv"}}
    store = battery(capacity="100 kWh", initial=1, charge_power="50 kW", discharge_power="50 kW")
    tariff = {
        "energy": {"buy": "price"},
        "demand": [{"rate": "10 USD/kW", "window": "08:00-18:00"}],
        "coincident": [charge(intervals=[EVENT | {"end": f"{DAY}T17:00"}])],
    }
    return content(
        {"base": load("50 kW") | {"critical": "20 %"}, "store": store},
        [0.1] * 24,
        series,
        tariff=tariff,
        programs={"relief": RELIEF},
        carbon={"grid": "0.4 kg/kWh", "price": "0.05 USD/kg"},
        backup={"duration": "4 h"},
    )


def test_the_parts_of_its_bill_add_up_and_the_backup_is_not_sold(whole):
    """Of the 60 kWh that are free, 50 go to the system's peak. Carbon is in no bill."""
    bill = drc.bill(spec_from(whole), DAY, DAY, optimal=True, jobs=1, gap=0)
    usual = {"energy": 120, "demand": 500, "coincident": 750, "programs": 0}
    best = usual | {"coincident": 0, "programs": -120}
    for found, parts in ((bill, usual), (bill["optimal"], best)):
        assert {part: found[part] for part in found["parts"]} == approx(parts, abs=1e-4)
        lines = sum(line["amount"] for line in found["months"][0]["lines"])
        assert (found["total"], lines) == approx((sum(parts.values()),) * 2)
        assert (found["co2_kg"], found["breaches"]) == (approx(480), [])


def test_a_plan_sells_only_what_the_backup_leaves(whole):
    results = solved(whole)
    found = drc.summary_of(results)
    assert found["cost_by_part"]["programs"] == approx(-120)
    assert (found["backup"]["least_hours"], found["breaches"]) == (approx(4), [])
    assert sum(found["cost_by_part"].values()) == approx(found["expected_cost"])
    assert found["objective"] == approx(found["expected_cost"] + 0.05 * 480)
    without = drc.summary_of(solved({key: x for key, x in whole.items() if key != "backup"}))
    assert without["cost_by_part"]["programs"] == approx(-200)


def test_dispatch_does_as_well_without_knowing_the_interval(whole, tmp_path):
    policies = backtest(tmp_path, whole, every=2)["policies"]
    for name in ("stochastic", "perfect_forecast"):
        parts = policies[name]["cost_by_part"]
        assert (parts["programs"], parts["tariff_coincident"]) == approx((-120, 0), abs=1e-3)
        assert sum(parts.values()) == approx(policies[name]["cost"])
        assert not any(policies[name]["breaches"].values())


def earned(whole, other):
    spec = spec_from(whole | {"programs": {"relief": RELIEF, "other": other}})
    return -drc.bill(spec, DAY, DAY, optimal=True, jobs=1, gap=0)["optimal"]["programs"]


def test_two_programs_pay_for_one_kwh_only_if_that_is_meant(whole):
    with pytest.raises(drc.InputError, match=r"campus.yaml:\d+.*same reduction.*`stacks: true`"):
        earned(whole, RELIEF)
    assert earned(whole, RELIEF | {"stacks": True}) == approx(240)
