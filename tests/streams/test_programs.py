"""A flat meter of 100 kW since May, at 0.10 USD/kWh. 11 June 2025 is a Wednesday."""

import datetime as dt
import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.past_day import lay_day
from dr_compiler.data.events import Event, EventSpan
from dr_compiler.site import build_site, read_records
from dr_compiler.site.stream import with_events
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.bill.conduct import BillRun
from dr_compiler.studies.size.nomination import penalty_risk
from tests.campuses import battery, write_spec
from tests.studies.backtest.test_savings import backtest

BANDS = [[0, -0.6], [0.6, 0], [0.6, 0.5], [0.75, 0.5], [0.75, 0.75], [1.05, 1.05]]
CAPACITY = {"nomination": "40 kW", "capacity_price": "10 USD/kW"}
ENERGY = {"energy_price": "1 USD/kWh"}
ADJUST = {"before": "4 h", "lasting": "3 h", "cap": "20 %"}
STORE = battery(capacity="100 kWh", charge_power="50 kW", discharge_power="50 kW")


def event(day="06-11", start="16:00", end="18:00", until=None):
    return {"start": f"2025-{day}T{start}", "end": f"2025-{until or day}T{end}"}


def campus(folder, program, kw=(), step="1 h", store=None, since="05-01", to="07-31", **keys):
    """`kw` sets the meter from a local time up to another."""
    zone, every = keys.get("timezone", "UTC"), step.replace(" ", "")
    times = pd.date_range(f"2025-{since}", f"2025-{to} 23:59", freq=every, tz=zone)
    meter, local = pd.Series(100.0, times, name="kw"), times.strftime("%m-%d %H:%M")
    for (start, end), value in dict(kw).items():
        meter[(start <= local) & (local < end)] = value
    meter.dropna().to_csv(folder / "meter.csv", index_label="time")
    rules = {"meter": "meter", "events": [event()], "baseline": {"days": 3}} | program
    return {
        "version": 1,
        "timezone": zone,
        "horizon": {"day": "2025-06-11", "step": step},
        "series": {"meter": {"file": "meter.csv", "unit": "kW"}},
        "grid": {"limit": "400 kW"},
        "tariff": {"energy": {"buy": "0.1 USD/kWh"}},
        "programs": {"relief": rules},
        "assets": {"base": {"type": "load", "power": "meter"}} | ({"b": store} if store else {}),
    } | keys


def loaded(folder, *arguments, **keys):
    return drc.load(write_spec(folder, campus(folder, *arguments, **keys)))


def bill(folder, *arguments, days=("06-01", "06-30"), settings=None, **keys):
    period = (dt.date.fromisoformat(f"2025-{day}") for day in days)
    return BillRun.of(loaded(folder, *arguments, **keys), *period, settings).conduct(print)[0]


def planned(site):
    with Planner(Settings(jobs=1, gap=0)) as planner:
        return solve_site(planner, site).outcome


def plan(folder, *arguments, **keys):
    return planned(build_site(loaded(folder, *arguments, **keys)))


def cut(to, day="06-11"):
    return {(f"{day} 16:00", f"{day} 18:00"): to}


def days_of(found, number=0):
    return [day[5:] for day in found["program_events"][number]["days"]]


@pytest.mark.parametrize(
    ("imported", "factor"),
    [(50, 1.05), (70, 0.75), (70.1, 0.5), (76, 0.5), (88, -0.3), (120, -0.6)],
)
def test_bands(tmp_path, imported, factor):
    found = bill(tmp_path, CAPACITY | {"pays": BANDS}, cut(imported))
    assert found["programs"] == approx(-400 * factor)
    assert found["total"] == approx(found["energy"] + found["programs"])


def test_the_baseline_passes_over_events_holidays_weekends_and_gaps(tmp_path):
    events = [event("06-10"), event()]
    kw = cut(70) | cut(0, "06-10") | {("06-09", "06-10"): 0, ("06-06 12:00", "06-06 20:00"): np.nan}
    found = bill(tmp_path, ENERGY | {"events": events}, kw, holidays=["2025-06-09"])
    assert days_of(found, 1) == ["06-05", "06-04", "06-03"]
    assert found["program_events"][1]["days_unmetered"] == ["2025-06-06"]
    assert found["programs"] == approx(-200 - 60)


def test_a_weekend_event_takes_the_highest_weekend_days(tmp_path):
    rules = ENERGY | {"events": [event("06-14")], "baseline": {"days": 4, "highest": 2}}
    found = bill(tmp_path, rules, cut(120, "06-07") | cut(140, "05-31") | cut(900, "06-13"))
    assert days_of(found) == ["06-07", "05-31"]
    assert found["programs"] == approx(-60)


def test_parts_of_hours_across_midnight_and_a_months_end(tmp_path):
    """June's half hour delivers all. July's hour delivers half, and its quarter nothing."""
    rules = CAPACITY | {"events": [event("06-30", "23:30", "01:15", "07-01")]}
    kw = {("06-30 23:30", "07-01 00:30"): 60}
    found = bill(tmp_path, rules, kw, "15 min", days=("06-01", "07-31"))
    assert [x["programs"] for x in found["months"]] == approx([-400, -400 * 0.5 / 1.25])


def test_the_baseline_keeps_to_the_clock_when_that_changes(tmp_path):
    kw = {(f"03-0{day} 16:00", f"03-0{day} 18:00"): 150 for day in (5, 6, 7)}
    keys = {"timezone": "America/Chicago", "since": "02-20", "to": "03-31"}
    rules = ENERGY | {"events": [event("03-10")]}
    assert bill(tmp_path, rules, kw, days=("03-01", "03-31"), **keys)["programs"] == approx(-100)


def test_a_quiet_month_pays_in_full_within_the_season(tmp_path):
    found = bill(tmp_path, CAPACITY | {"months": [6, 7]}, cut(80), days=("05-01", "07-31"))
    assert [x["programs"] for x in found["months"]] == approx([0, -200, -400])


@pytest.mark.parametrize(("noon", "baseline"), [(110, 110), (200, 120), (10, 80), (np.nan, 100)])
def test_the_adjustment_and_its_cap(tmp_path, noon, baseline):
    rules = ENERGY | {"baseline": {"days": 3, "adjust": ADJUST}}
    found = bill(tmp_path, rules, cut(50) | {("06-11 12:00", "06-11 15:00"): noon})
    assert found["programs"] == approx(-2 * (baseline - 50))


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"baseline": {"days": 40}}, r"yaml:\d+.*needs 40 weekdays.*has 29"),
        ({"baseline": {"days": 5, "highest": 10}}, "highest 5 of 10"),
        ({"baseline": {"adjust": ADJUST | {"before": "1 h"}}}, "reach into the event"),
        ({"pays": [[1, 1], [0, 0]]}, "rising"),
        ({"meter": "100 kW"}, "no past days"),
        ({"nomination": "5 kW"}, "capacity_price"),
    ],
)
def test_mistakes(tmp_path, keys, says):
    with pytest.raises(drc.InputError, match=says):
        bill(tmp_path, ENERGY | keys)


def test_the_best_operation_earns_against_the_meters_baseline(tmp_path):
    days, settings = ("06-30", "07-01"), Settings(jobs=1, gap=0)
    rules = CAPACITY | {"pays": BANDS, "events": [event("06-30")]}
    found = bill(tmp_path, rules, store=STORE, days=days, settings=settings)
    assert found["programs"] == approx(240 - 400 / 31)
    assert found["optimal"]["programs"] == approx(-420 - 400 / 31)


def test_a_plan_stays_clear_of_a_jump(tmp_path):
    """40 kWh reach 75 % in only one of the hours, and clear that by 1 % of the nomination."""
    rules = CAPACITY | {"pays": [[0, 0], [0.75, 0], [0.75, 1]]}
    store = STORE | {"capacity": "40 kWh", "degradation": "0.01 USD/kWh"}
    found = plan(tmp_path, rules, store=store)
    assert sorted(found.net_import[0, 16:18]) == approx([69.6, 100])
    assert found.costs["programs"].sum() == approx(-200)


def test_an_hour_above_its_baseline_costs_nothing(tmp_path):
    found = plan(tmp_path, ENERGY, cut(200), store=STORE)
    assert found.costs["programs"].sum() == 0


def test_the_rebound_waits(tmp_path):
    found = plan(tmp_path, ENERGY, store=STORE | {"initial": 1})
    assert found.net_import[0, 16:18] == approx([50, 50])
    assert found.net_import[0, 18:].sum() == approx(700)
    assert found.net_import[0, 18:20].max() <= 100.001


def test_a_plan_knows_an_event_from_its_notice_or_when_it_is_sent(tmp_path):
    site = build_site(loaded(tmp_path, ENERGY | {"notice": "2 h"}, store=STORE))
    assert planned(site).costs["programs"].sum() == 0
    assert "only dispatch" in site.notices[0].text
    span = EventSpan(*site.timeline.edges[[16, 18]], "reduction", 0)
    assert planned(with_events(site, [Event("a", 0, (span,))])).costs["programs"].sum() == approx(
        -100
    )


def dispatched(folder, cap):
    """A noisy meter, on a day whose load is a third higher from 10:00 on."""
    hours = pd.date_range("2025-05-20", "2025-06-14", freq="h").strftime("%m-%d %H:%M")
    noise = np.random.default_rng(0).normal(100, 3, len(hours)) * (1 + (hours >= "06-11 10") / 3)
    kw = dict(zip(pairwise(hours), noise, strict=False))
    rules = CAPACITY | {"pays": BANDS, "baseline": {"days": 3, "adjust": ADJUST | {"cap": cap}}}
    keys = {"scenarios": {"history": {"days": 3}}, "since": "05-20", "to": "06-14"}
    spec = loaded(folder, rules, kw, store=STORE | {"capacity": "120 kWh"}, **keys)
    day = lay_day(spec, read_records(spec), dt.date(2025, 6, 11), 3)
    plant = Simulator(day.actual)
    with Planner(Settings(jobs=1)) as planner:
        operating = OperatingDay(day.forecast, ModelPredictiveController(planner))
        for step, until in zip((0, 12, 14, 15, 16, 17), (12, 14, 15, 16, 17, 18), strict=True):
            decision = operating.decide(int(day.actual.timeline.edges[step]), plant.read())
            assert decision.status == "optimal"
            plant.run(decision.orders, until)
    return plant.outcome(None)


def test_the_cap_changes_nothing_before_the_event(tmp_path):
    none, wide = (dispatched(tmp_path, cap) for cap in ("0 %", "40 %"))
    assert np.array_equal(none.net_import[0, :16], wide.net_import[0, :16])
    (settled,) = wide.settlements[-1].statement()["program_events"]
    assert settled["adjustment"] > 1.2
    assert [x["factor"] for x in settled["hours"]] == approx([1.05, 1.05], abs=0.03)


def test_each_policy_has_a_baseline_of_its_own(tmp_path):
    """Whoever shifts 50 kW out of the dear hours each day has nothing more to give on Friday."""
    price = {"daily": {"00:00": 0.1, "16:00": 0.3, "18:00": 0.1}, "unit": "USD/kWh"}
    rules = CAPACITY | {"events": [event("06-13")], "baseline": {"days": 2}}
    whole = campus(tmp_path, rules, step="2 h", store=STORE, scenarios={"history": {"days": 2}})
    whole["series"]["price"], whole["tariff"] = price, {"energy": {"buy": "price"}}
    found = backtest(tmp_path, whole, 3, 8, ("stochastic", "rule_based", "perfect_forecast"))
    friday = found["days"][-1]["policies"]
    baselines = {n: x["program_events"][0]["hours"][0]["baseline_kw"] for n, x in friday.items()}
    assert baselines == approx({"stochastic": 50, "rule_based": 100, "perfect_forecast": 50})
    assert found["policies"]["stochastic"]["cost_by_part"]["programs"] == approx(0, abs=0.01)


def test_a_months_payment_is_carried_and_taken_back(tmp_path):
    """A day is paid its share while no event is known. Then half the nomination is delivered."""
    site = build_site(loaded(tmp_path, CAPACITY | {"events": []}, cut(80)))
    quiet = planned(site).settlements[-1]
    assert quiet.as_billed({})["programs"].sum() == approx(-400 / 30)
    called = planned(build_site(loaded(tmp_path, CAPACITY, cut(80)))).settlements[-1]
    assert called.as_billed(quiet.carried({}))["programs"].sum() == approx(400 / 30 - 200)


def test_the_risk_of_a_penalty():
    """Of two events a month, both must be the bad one."""
    events = [[{"month": "2025-06", "hours": 1, "factor": x}] for x in (1, -0.6)]
    assert penalty_risk(events) == approx(0.25, abs=0.03)


def run(*arguments):
    try:
        main([*map(str, arguments)])
    except SystemExit as stop:
        assert not stop.code


def test_size_nominates_what_the_battery_holds(tmp_path):
    """It gives 50 kW for the event's two hours, and July has no event."""
    rules = {"capacity_price": "10 USD/kW", "pays": BANDS, "notice": "20 h"}
    spec = write_spec(tmp_path, campus(tmp_path, rules, step="2 h", store=STORE))
    period = "--from", "2025-06-01", "--to", "2025-07-31"
    run("size", spec, *period, "--every", "4h", "--jobs", 1, "--out", tmp_path / "out")
    (study,) = json.loads((tmp_path / "out/size.json").read_text())["nominations"]
    assert study["recommended_kw"] == 50
    best = next(x for x in study["trials"] if x["nomination_kw"] == 50)
    assert best["months"] == approx({"2025-06": 500, "2025-07": 500})
    assert "Nominate 50 kW" in (tmp_path / "out/size.md").read_text()


def test_the_report_of_a_plan_says_what_preparation_added(tmp_path):
    """The battery fills in the cheap hours from noon, which would raise the baseline to its cap."""
    whole = campus(tmp_path, ENERGY | {"baseline": {"days": 3, "adjust": ADJUST}}, store=STORE)
    whole["series"]["price"] = {
        "daily": {"00:00": 0.1, "12:00": 0.09, "15:00": 0.1},
        "unit": "USD/kWh",
    }
    spec = write_spec(tmp_path, whole | {"tariff": {"energy": {"buy": "price"}}})
    run("solve", spec, "--jobs", 1, "--out", tmp_path / "out")
    report = (tmp_path / "out/report.md").read_text()
    assert "which earns 100.00 USD" in report
    assert (
        "raises the baseline by 20.0 kW against business as usual, which adds 40.00 USD" in report
    )


def test_size_buys_the_power_that_the_nomination_needs(tmp_path):
    """June pays 10 USD for each of 40 kW, and a kW with its 2 kWh costs 3 USD."""
    invest = {"capacity": {"cost": "1 USD/kWh"}, "power": {"cost": "1 USD/kW"}}
    store = battery(capacity="0 kWh", charge_power="0 kW", discharge_power="0 kW", invest=invest)
    finance = {"years": 1, "discount_rate": "0 %"}
    spec = loaded(tmp_path, CAPACITY, step="2 h", store=store, finance=finance)
    days = "2025-06-01", "2025-06-30"
    found = drc.size(spec, *days, every_hours=8, sensitivity=False, jobs=1, out=tmp_path / "out")
    assert found["sizes"]["b"] == approx({"capacity_kwh": 80, "power_kw": 40})
    assert found["nominations"][0]["recommended_kw"] == 40
    assert "## The nomination for relief" in (tmp_path / "out/size.md").read_text()


def test_a_backtests_report_lists_the_events(tmp_path):
    whole = campus(tmp_path, ENERGY, step="2 h", store=STORE, scenarios={"history": {"days": 2}})
    days = "--from", "2025-06-11", "--to", "2025-06-11", "--every", "8h"
    out = "--policies", "stochastic", "--jobs", 1, "--out", tmp_path / "out"
    run("backtest", write_spec(tmp_path, whole), *days, *out)
    assert "| drc | 100.0 | 50.0 | 100.00 |" in (tmp_path / "out/backtest.md").read_text()
