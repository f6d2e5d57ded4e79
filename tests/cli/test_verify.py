"""Sizes under drc's own dispatch. A step is 12 h, and money counts for one year, in full."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler
from dr_compiler.studies.size import dispatching
from tests.campuses import battery, content, load, market, panels, write_spec
from tests.clusters import local_cluster

OUT = Path("build/campus")
TIMES = pd.date_range("2025-05-20", "2025-06-04", freq="12h", inclusive="left")
PERIOD = ("--from", "2025-05-29", "--to", "2025-06-03")
REGULAR = np.resize([0.1, 0.3], len(TIMES))


def site(prices=REGULAR, use=10.0, **keys):
    """10 kW, and a battery on offer at 20 for each kWh. 120 kWh can carry the load for a step."""
    table = pd.DataFrame({"price": prices, "use": use}, TIMES)
    table.to_csv("data.csv", index_label="time")
    offer = {"capacity": {"cost": "20 USD/kWh", "max": "120 kWh"}}
    store = battery(capacity="0 kWh", final="free", invest=offer)
    whole = content({"a": load("use"), "b": store}, horizon={"step": "12 h"})
    units = {"price": "USD/kWh", "use": "kW"}
    whole["series"] = {x: {"file": "data.csv", "column": x, "unit": units[x]} for x in units}
    return write_spec(".", whole | {"finance": {"years": 1, "discount_rate": 0}} | keys)


def verified(drc, spec, *options):
    said = drc("size", spec, "--verify", *(options or (*PERIOD, "--jobs", 1))).out
    return json.loads((OUT / "size.json").read_text())["verified"], said


def kwh(row):
    return row["added"]["b"]["capacity_kwh"]


def test_days_that_repeat_lose_nothing(drc):
    """Each kWh earns 0.2 a day, or 73 a year, and costs 20."""
    found, said = verified(drc, site())
    assert [kwh(row) for row in found["trials"]] == [0, 30, 60, 90, 120]
    for row in found["trials"]:
        assert row["with_foresight"]["npv"] == approx(53 * kwh(row), abs=1)
        assert row["as_operated"]["npv"] == approx(53 * kwh(row), abs=1)
    assert found["pays"] and kwh(found["recommended"]) == 120
    assert found["recommended"]["as_operated"]["npv_interval"] == approx([6360, 6360], abs=1)
    assert (found["days_dispatched"], found["notices"]) == (6, [])
    assert "6,360" in said


def test_what_pays_only_with_foresight_is_not_recommended(drc):
    """Only the last day has a dear half. Foresight earns 108 on it, or 6,570 in a year.

    Dispatch has never seen such a price, and leaves a lossy battery empty.
    """
    prices = np.append(np.full(len(TIMES) - 1, 0.1), 1.0)
    wear = ("--set", "assets.b.self_discharge=0.01 %/day")
    found, said = verified(drc, site(prices), *PERIOD, "--jobs", 1, *wear)
    best = next(row for row in found["trials"] if row["best_with_foresight"])
    assert best["with_foresight"]["npv"] == approx(6570 - 2400, rel=0.01)
    assert best["as_operated"]["npv"] == approx(-2400, abs=5)
    assert not found["pays"] and kwh(found["recommended"]) == 0
    assert said.startswith("Buy: Nothing")
    assert "**Buy.** Nothing" in (OUT / "size.md").read_text("utf-8")[:400]


def test_each_month_starts_from_no_peak(drc):
    """With 20 kW in each day's second half, 60 kWh level the import at 15, and save 5 kW a month.

    That needs no foresight. The spec's own peak so far is of no month of the period.
    """
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "50 USD/kW", "peak_so_far": "90 kW"}]}
    spec = site(0.1, np.resize([10.0, 20.0], len(TIMES)), tariff=tariff)
    best = verified(drc, spec)[0]["recommended"]
    assert kwh(best) == approx(60)
    assert best["with_foresight"]["yearly_saving"] == approx(3000, abs=1)
    assert best["as_operated"]["yearly_saving"] == approx(3000, rel=0.05)


def test_the_first_week_of_the_data_is_history_alone(drc):
    found, _ = verified(drc, site(), "--from", "2025-05-20", "--to", "2025-05-28", "--jobs", 1)
    assert (found["days"], found["days_dispatched"]) == (9, 2)
    assert "first 7 days" in found["notices"][0]
    assert found["recommended"]["as_operated"]["npv_interval"] is None
    early = ("--from", "2025-05-20", "--to", "2025-05-26")
    assert "7 days of history" in drc("size", site(), "--verify", *early, status=2).err


def test_an_interrupted_run_goes_on_where_it_was(drc, monkeypatch):
    lay_day, laid = dispatching.lay_day, []

    def counting(spec, records, date, scenarios):
        laid.append(date)
        if len(laid) == 9:
            raise KeyboardInterrupt
        return lay_day(spec, records, date, scenarios)

    monkeypatch.setattr(dispatching, "lay_day", counting)
    assert "goes on" in drc("size", site(), "--verify", *PERIOD, "--jobs", 1, status=1).err
    found, _ = verified(drc, site())
    assert len(laid) == 4 * 6 + 1
    assert found["recommended"]["as_operated"]["npv"] == approx(6360, abs=1)


@pytest.mark.parametrize("on_a_cluster", [False, True])
def test_workers_give_the_same_from_python(drc, on_a_cluster):
    def value(**where):
        spec = dr_compiler.load(site())
        found = dr_compiler.size(spec, "2025-05-31", "2025-06-01", verify=True, **where)
        return found["verified"]["recommended"]["as_operated"]["npv"]

    if not on_a_cluster:
        assert value(jobs=2) == approx(6360, abs=1)
        return
    with local_cluster() as cluster:
        assert value(scheduler=cluster.scheduler_address) == approx(6360, abs=1)


def test_panels_alone_need_no_dispatch(drc):
    """A kW gives 8,760 kWh a year, at 0.2 on average."""
    offer = {"capacity": {"cost": "1000 USD/kW"}}
    found, _ = verified(drc, site(assets={"a": load("use"), "sun": panels(0, invest=offer)}))
    assert found["days_dispatched"] == 0
    assert found["recommended"]["as_operated"]["npv"] == approx(7520, abs=1)


def test_in_a_market_the_site_as_it_is_misses_its_bids_too(drc):
    """Its load is erratic, which costs penalties with or without the battery."""
    use = np.random.default_rng(0).uniform(10, 30, len(TIMES))
    found, _ = verified(drc, site(use=use, **market(penalty=0.05)))
    nothing, *_, whole = found["trials"]
    assert nothing["as_operated"]["npv"] == 0
    assert whole["with_foresight"]["npv"] == approx(6360, abs=1)
    assert 0.7 * 6360 < whole["as_operated"]["npv"] <= whole["with_foresight"]["npv"]


def test_the_value_of_panels_does_not_hide_that_of_the_battery(drc):
    """5 kW of panels are worth 5 × 752. The battery shifts the other 5 kW, with 60 kWh."""
    offer = {"capacity": {"cost": "1000 USD/kW", "max": "5 kW"}}
    sun = f"assets.sun={json.dumps(panels(0, invest=offer))}"
    days = ("--from", "2025-05-31", "--to", "2025-06-01")
    said = verified(drc, site(), *days, "--jobs", 1, "--set", sun)[1]
    assert "Adding b is worth 3,180 USD. 5 kW of sun alone is worth 3,760." in said
