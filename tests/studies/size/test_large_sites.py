"""Sizes chosen by the hour and operated month by month, on sites that are only said to be large."""

import datetime as dt
from dataclasses import replace

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.results.checked import AuditError
from dr_compiler.site.period import PastPeriod, period_site
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.bill.operation import best_operation
from dr_compiler.studies.size import by_month, choice, year
from dr_compiler.studies.size.by_month import operation_by_month
from tests.campuses import battery, car, content, load, market, pump, room, spec_from, tank
from tests.streams.test_programs import CAPACITY, ENERGY, STORE, event, loaded
from tests.studies.size.test_sizes import FINANCE, new_battery, new_panels

DAYS = PastPeriod(dt.date(2025, 6, 17), dt.date(2025, 7, 14))
SERIES = {
    "price": {"daily": {"00:00": 0.3, "12:00": 0.1}, "unit": "USD/kWh"},
    "outdoor": {"daily": {"00:00": 24, "09:00": 32, "21:00": 24}, "unit": "degC"},
    "kw": {"daily": {"00:00": 10, "06:00": 30, "06:30": 10}, "unit": "kW"},
}
ENERGY_RATE = {"energy": {"buy": "price"}}
DEMAND = {"demand": [{"rate": "20 USD/kW"}]}
PEAK = {"start": "2025-07-01T00:00", "end": "2025-07-01T03:00"}
OVERNIGHT = {
    "store": battery(efficiency=0.9, initial=0.5, cycles_per_day=0.8),
    "cars": car(count=2, parked="18:00-06:00", departure_min=0.8),
    "room": room(thermal={"capacity": "20 kWh/K", "conductance": "2 kW/K"}),
    "tank": tank(draw="2 kW"),
    "pump": pump(20),
}


def spec_of(assets, step="3 h", **keys):
    keys = {"weather": {"temperature": "outdoor"}, "finance": FINANCE} | keys
    whole = content({"base": load("kw")} | assets, series=SERIES, horizon={"step": step}, **keys)
    return spec_from(whole)


def both_ways(spec):
    site = period_site(spec, DAYS, repeats=True)
    with Planner(Settings(gap=0, jobs=1)) as planner:
        plans = operation_by_month(site, planner), best_operation(site, planner)
    return [choice.Operated({}, plan) for plan in plans]


@pytest.mark.parametrize(
    "keys",
    [
        market(),
        {"tariff": ENERGY_RATE | {"fixed": {"month": "50 USD"}, "minimum": "100 USD"}},
        {"tariff": ENERGY_RATE | DEMAND},
        {"tariff": ENERGY_RATE | {"coincident": [{"rate": "15 USD/kW", "intervals": [PEAK]}]}},
        {"grid": {"limit": "100 kW", "ramp_cost": "0.01 USD/kW"}},
    ],
)
def test_what_is_stored_overnight_is_handed_from_month_to_month(keys):
    months, whole = both_ways(spec_of(OVERNIGHT, **keys))
    assert months.objective == approx(whole.objective, rel=1e-3)
    assert months.breaches == approx(0, abs=1e-3)


def test_the_months_keep_a_backup():
    assets = {"base": load() | {"critical": 1}, "store": battery()}
    months, whole = both_ways(spec_of(assets, backup={"duration": "3 h"}))
    assert (months.objective, months.breaches) == approx((whole.objective, 0), abs=0.01)


def test_each_months_program_events_are_paid(tmp_path):
    program = CAPACITY | ENERGY | {"events": [event("06-24"), event("07-01")]}
    months, whole = both_ways(loaded(tmp_path, program, store=STORE))
    assert months.objective == approx(whole.objective, abs=0.01)


def test_unserved_load_counts_once_though_some_days_are_solved_twice():
    months, _ = both_ways(spec_of({"base": load()}, grid={"limit": "8 kW"}))
    assert months.breaches == approx(28 * 48)


def test_months_that_do_not_fit_together_fail_the_audit(monkeypatch):
    handed_on = by_month._handed_on
    monkeypatch.setattr(by_month, "_handed_on", lambda *x: replace(handed_on(*x), readings={}))
    with pytest.raises(AuditError):
        both_ways(spec_of({"store": battery()}))


@pytest.mark.parametrize(("peak", "bought"), [(1500, 0), (15, 0.02)])
def test_a_trace_of_a_size_is_not_bought(peak, bought):
    spec = spec_of({"roof": new_panels(500) | {"output": 1}})
    found = choice._tidied(year.SizingYear.of(spec, *DAYS), {("roof", "capacity"): 0.02}, peak)
    assert found == {("roof", "capacity"): bought}


# A kW off the peak is worth 2,400, and costs 1,100 with its kWh. By the hour, the battery has 23 h
# to fill, but only 6 h on June's first day.
HOURLY_KW = 10 * 23 / 24
HOURLY_VALUE = 2400 * (31 * 10 * 6 / 7 + 30 * HOURLY_KW) / 61 - 1100 * HOURLY_KW


@pytest.fixture
def sized(monkeypatch):
    """A battery can shave the half hour at 30 kW, which by the hour looks like 20 kW."""
    monkeypatch.setattr(year, "_LARGE", 0)

    def sized(tariff=(), **how):
        flat = {"energy": {"buy": "0.1 USD/kWh"}}
        assets = {"store": new_battery(kwh=1000, kw=100)}
        spec = spec_of(assets, "30 min", tariff=flat | DEMAND | dict(tariff))
        return drc.size(spec, *DAYS, **{"sensitivity": False, "jobs": 1} | how)

    return sized


def test_a_large_site_is_told_what_hourly_steps_may_have_lost(sized, tmp_path):
    found, kw = sized(out=tmp_path, sensitivity=True), HOURLY_KW
    assert found["sizes"]["store"] == approx({"capacity_kwh": kw, "power_kw": kw})
    assert (found["step_hours"], found["status"]) == (0.5, "stalled")
    assert (found["before"]["peak_kw"], found["first_year"]["peak_kw"]) == approx((30, 30 - kw))
    assert (found["npv"], found["value_by_the_hour"]) == approx((1300 * kw, HOURLY_VALUE))
    assert found["value_by_size"]["step_hours"] == 1
    assert "could be worth more: `--at-once`" in (tmp_path / "size.md").read_text()


def test_at_once_the_sizes_are_the_best_for_the_sites_own_steps(sized):
    found, kw = sized(at_once=True), 20 * 47 / 48
    assert found["sizes"]["store"] == approx({"capacity_kwh": kw / 2, "power_kw": kw})
    assert found["status"] == "optimal"
    assert "value_by_the_hour" not in found


@pytest.mark.parametrize(
    ("tariff", "apart"),
    [
        ({}, True),
        ({"net_metering": {"true_up": 12}}, False),
        ({"ratchet": {"share": "80 %"}}, False),
    ],
)
def test_months_that_a_tariff_joins_are_operated_together(sized, tariff, apart):
    said = []
    sized(tariff, progress=said.append)
    assert ("Operating month 2 of 2" in said) == apart


def test_ctrl_c_in_the_months_keeps_the_hourly_answer(sized):
    def stop(text):
        if "month 2" in text:
            raise KeyboardInterrupt

    found = sized(progress=stop)
    assert (found["status"], found["step_hours"]) == ("interrupted", 1)
    assert found["npv"] == approx(HOURLY_VALUE)
