"""The backup and outages in bills, sizes, backtests and dispatch. Steps last 6 h."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.report.size.findings import size_headline
from dr_compiler.site import build_site
from dr_compiler.site.plan import Rank
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import (
    battery,
    content,
    load,
    market,
    panels,
    solved,
    spec_from,
    summary,
    values,
)
from tests.streams.test_outages import DEAR_FIRST, FULL, SUN, VITAL, backup, generator, outage
from tests.studies.backtest.test_savings import backtest, each
from tests.studies.size.test_sizes import DAY, new_battery, new_panels, said, sized

FLAT = (0.1,) * 4


def test_a_bill_gives_the_chance_of_lasting(tmp_path):
    """45 kWh carry 5 kW for 9 h, and the sun carries them from 06:00 to 18:00. So outages from
    06:00, 12:00, 18:00 and 24:00 last 21, 15, 9 and 21 h."""
    assets = {"base": VITAL, "store": battery(initial=0.75), "roof": panels(5, output="sun")}
    bill = drc.bill(spec_from(content(assets, FLAT, SUN)), DAY, DAY, out=tmp_path)
    assert bill["backup"]["chance"] == [1] * 9 + [0.75] * 6 + [0.5] * 6 + [0] * 51
    assert "4 h in 100 %, 24 h in 0 %" in (tmp_path / "bill.md").read_text("utf-8")
    assert (tmp_path / "figures/bill_backup.png").exists()
    assert "backup" not in drc.bill(spec_from(content({"base": load()})), DAY, DAY)


def test_no_operation_is_billed_for_an_outage_or_saves_by_it():
    """The rules serve the critical 60 kWh from the battery, and the best operation 60 more."""
    assets = {"base": VITAL, "store": FULL | {"charge_power": "20 kW"}}
    bill = drc.bill(spec_from(content(assets, **outage())), DAY, DAY, optimal=True, jobs=1)
    assert (bill["total"], bill["optimal"]["total"]) == approx((18, 24), abs=0.01)
    assert "leaves 60 kWh unserved, and the best operation 0 kWh" in said(bill)


def test_a_battery_is_bought_for_the_backup_though_it_does_not_pay():
    """12 h of 5 kW take 60 kWh at 100 and 5 kW at 60."""
    assets = {"base": VITAL, "store": new_battery(initial=1)}
    found = sized(assets, FLAT, sensitivity=True, **backup(12), **outage())
    assert found["sizes"]["store"] == approx({"capacity_kwh": 60, "power_kw": 5})
    assert (found["npv"], found["backup"]["cost"]) == approx((-6300, 6300))
    assert "costs 6,300 USD in present value. Without it, the best" in size_headline(found)
    assert "`grid.outages` are left out" in said(found)
    assert "limits" not in said(found)


def test_a_battery_that_is_there_counts_as_far_as_its_power_reaches():
    """Of its 120 kWh, 2 kW give 24 in 12 h. So 36 kWh and 3 kW are bought."""
    assets = {"base": VITAL, "old": FULL | {"discharge_power": "2 kW"}}
    found = sized(assets | {"store": new_battery(initial=1)}, FLAT, **backup(12))
    assert found["sizes"]["store"] == approx({"capacity_kwh": 36, "power_kw": 3})
    assert found["backup"]["shortfall_kwh"] == 0


def test_a_generator_takes_over_where_the_backup_is_long():
    """A kW costs 1,000 from the generator, and 60 plus 100 an hour from the battery."""
    diesel = generator(0, invest={"capacity": {"cost": "1000 USD/kW"}})
    assets = {"base": VITAL, "store": new_battery(initial=1), "diesel": diesel}
    assert [sized(assets, FLAT, **backup(hours))["npv"] for hours in (6, 72)] == approx(
        [-3300, -5000]
    )


def test_a_backup_beyond_the_offers_says_by_how_much():
    store = new_battery(initial=1, offer={"max": "40 kWh"})
    found = sized({"base": VITAL, "store": store}, FLAT, **backup(12))
    assert found["backup"]["shortfall_kwh"] == approx(20, abs=0.01)
    assert "up to 20 kWh would go unserved" in size_headline(found)


@pytest.mark.parametrize("hours", [18, 30, 66])
def test_the_chosen_sizes_are_just_enough_where_the_sun_recharges_the_battery(hours):
    """The sliding window of the model, against the audit's simulation."""
    store = new_battery(kwh=1000, initial=1, efficiency=0.9)
    roof = new_panels(3000, offer={"max": "30 kW"})
    found = sized({"base": VITAL, "store": store, "roof": roof}, FLAT, **backup(hours))
    assert (found["backup"]["shortfall_kwh"], found["status"]) == (0, "optimal")
    kwh, kw = found["sizes"]["store"].values()
    ratings = {"capacity": f"{0.99 * kwh} kWh", "initial": 1, "efficiency": 0.9}
    smaller = battery(**ratings, charge_power=f"{kw} kW", discharge_power=f"{kw} kW")
    sun = panels(found["sizes"]["roof"]["capacity_kw"], output="sun")
    plan = summary({"base": VITAL, "store": smaller, "roof": sun}, FLAT, SUN, **backup(hours))
    assert plan["backup"]["least_hours"] < hours


def test_a_week_need_not_have_its_backup_in_the_first_day():
    """Else a battery that starts half full would be twice the size."""
    assets = {"base": VITAL, "store": new_battery(kw=6000, initial=0.5)}
    found = sized(assets, FLAT, last="2025-06-17", **backup(24))
    assert found["sizes"]["store"] == approx({"capacity_kwh": 120, "power_kw": 5})


@pytest.mark.parametrize(("store", "keys"), [({"reserve": 0.5}, {}), ({}, backup(12))])
def test_every_policy_keeps_what_is_held_back(tmp_path, store, keys):
    """So only 60 kWh leave the battery in the dear hours."""
    whole = content({"base": VITAL, "store": FULL | store}, DEAR_FIRST, **keys)
    found = backtest(tmp_path, whole, every=1)
    assert not any(x for by_rank in each(found, "breaches").values() for x in by_rank.values())
    costs = each(found, "settled_cost")
    assert (costs["stochastic"], costs["timers"]) == approx((36, 36))


@pytest.mark.parametrize("keys", [{}, market()], ids=["tariff", "market"])
def test_a_backtest_does_not_foresee_an_outage(tmp_path, keys):
    """The battery has gone to the dear morning, but for a reserve of 30 kWh."""
    assets = {"base": VITAL, "store": FULL | {"reserve": 0.25, "charge_power": "20 kW"}}
    whole = content(assets, (0.4, 0.3, 0.1, 0.1), **outage("12:00", "23:59") | keys)
    lost = each(backtest(tmp_path, whole, every=1), "breaches")
    critical = {name: lost[name].get("critical", 0) for name in lost}
    assert critical["stochastic"] == approx(30, abs=0.01)
    assert critical["perfect_forecast"] == critical["rule_based"] == 0
    assert lost["stochastic"]["load"] == approx(60, abs=0.01)


def test_dispatch_hands_on_what_the_battery_must_keep():
    whole = content({"base": VITAL, "store": FULL}, DEAR_FIRST, **backup(12))
    with drc.Dispatcher(spec_from(whole), solved(whole), jobs=1) as dispatcher:
        answer = dispatcher.step("2025-06-11T06:00", {"assets": {"store": {"soc": 0.75}}})
    [store] = answer["set_points"]
    assert (store["reserve"], store["power_kw"]) == approx((50, -5))
    assert answer["outlook"]["backup_hours"][0] == approx(12)


@pytest.mark.parametrize("seed", range(6))
def test_what_the_model_claims_is_what_the_simulation_finds(seed):
    """With one store they agree to the kWh, whether it lacks power, room or time to charge."""
    random = np.random.default_rng(seed)
    series = {"kw": values(random.uniform(0, 20, 8), "kW")}
    series["sun"] = values(random.uniform(0, 100, 8) * (random.random(8) < 0.5), "%")
    powers = {f"{way}_power": f"{random.uniform(2, 9)} kW" for way in ("charge", "discharge")}
    store = battery(initial=random.random(), efficiency=0.9, final="free", **powers)
    assets = {"a": load("kw") | {"critical": 0.6}, "b": store, "c": panels(25, output="sun")}
    whole = content(assets, random.uniform(0.1, 0.4, 8), series, **backup(4 + 5 * seed))
    with Planner(Settings(jobs=1)) as planner:
        outcome = solve_site(planner, build_site(spec_from(whole))).outcome
    claimed = outcome.plan.claims.breach[Rank.TARGET]
    assert 3 * outcome.backup_shortfall.by.sum() == approx(claimed, abs=0.01)
