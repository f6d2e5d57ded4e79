"""Reserves, the backup and outages, on tiny sites whose optima are worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.backup import usual_floors
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.physics import failures, replay_plan
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.site.plan import Claims, PlanValues, Rank
from tests.campuses import battery, content, load, panels, room, solved, spec_from, summary, values

DEAR_FIRST = (0.3, 0.3, 0.1, 0.1)
"""Steps last 6 h, so 10 kW make 60 kWh, and the load alone costs 48."""
VITAL = load() | {"critical": "50 %"}
FULL = battery(initial=1, capacity="120 kWh")
SUN = {"sun": values((0, 100, 100, 0), "%")}


def backup(hours):
    return {"backup": {"duration": f"{hours} h"}}


def outage(start="06:00", end="18:00"):
    span = {"start": f"2025-06-11T{start}", "end": f"2025-06-11T{end}"}
    return {"grid": {"limit": "100 kW", "outages": [span]}}


def generator(kw, **keys):
    ratings = {"max_power": f"{kw} kW", "efficiency": 0.5, "fuel": "0.01 USD/kWh"}
    return {"type": "generator", "standby": True} | ratings | keys


def site_of(*arguments, **keys):
    return build_site(spec_from(content(*arguments, **keys)))


def breaches(found):
    return {(x["asset"], x["what"]): round(x["amount"], 2) for x in found["breaches"]}


@pytest.mark.parametrize(
    ("hours", "more", "moved"),
    [
        (12, {}, 60),
        (9, {}, 75),
        (12, {"diesel": generator(2)}, 84),
        (12, {"diesel": generator(1, count=5)}, 120),
        (12, {"store": FULL | {"soc": [0.25, 1]}}, 30),
        (12, {"store": FULL | {"discharge_taper": {0: 0, 0.25: 1}}}, 30),
        (12, {"store": FULL | {"reserve": 0.75}}, 30),
    ],
)
def test_what_the_backup_leaves_moves_to_the_cheap_hours(hours, more, moved):
    """Of 120 kWh, each hour of the critical 5 kW holds back 5. Each kWh that moves saves 0.2."""
    found = summary({"base": VITAL, "store": FULL} | more, DEAR_FIRST, **backup(hours))
    assert (found["expected_cost"], found["breaches"]) == (approx(48 - 0.2 * moved), [])
    assert found["backup"]["least_hours"] >= hours - 1e-3


def test_a_plan_says_what_its_backup_costs_and_how_long_it_lasts(tmp_path):
    results = solved(content({"base": VITAL, "store": FULL}, DEAR_FIRST, **backup(12)))
    assert drc.summary_of(results)["backup"]["cost"] == approx(12)
    assert results["backup_hours"][0, [1, 3]].to_numpy() == approx([12, 24])
    drc.write(results, tmp_path)
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "would last 12 h if" in report
    assert "The backup of 12 h costs 12.00 USD" in report
    assert (tmp_path / "figures/backup.png").exists()


def test_the_sun_recharges_storage_within_the_outage():
    """The night from 18:00 takes 60 kWh. From 06:00, the sun's spare 2 kW bring 24 of them."""
    assets = {"base": VITAL, "store": FULL, "roof": panels(7, output="sun")}
    site = site_of(assets, DEAR_FIRST, SUN, **backup(24))
    assert 120 * usual_floors(site)["store"] == approx([36, 48, 60, 36])
    assert summary(assets, DEAR_FIRST, SUN, **backup(24))["breaches"] == []


@pytest.mark.parametrize(
    ("stores", "short", "lasts"),
    [
        ([], 60, 0),
        ([battery(initial=1, capacity="40 kWh")], 20, 8),
        ([FULL | {"discharge_power": "4 kW"}], 12, 0),
        ([FULL | {"discharge_power": "1 kW"}, battery(initial=1, capacity="24 kWh")], 24, 6),
    ],
    ids=["nothing", "energy", "power", "one of each"],
)
def test_a_backup_that_cannot_be_kept_says_by_how_much(stores, short, lasts):
    assets = {"base": VITAL} | {f"store_{n}": each for n, each in enumerate(stores)}
    found = summary(assets, DEAR_FIRST, **backup(12))
    assert breaches(found) == {("site", "is short of its 12 h of backup"): short}
    assert found["backup"]["least_hours"] == approx(lasts, abs=1e-3)


def test_a_battery_that_starts_too_low_charges_at_once_and_may_end_fuller():
    """At 5 kW it has 30 of the 60 kWh after the first step."""
    found = summary({"base": VITAL, "store": battery(charge_power="5 kW")}, **backup(12))
    [breach] = found["breaches"]
    assert (breach["amount"], breach["last_step"][11:16]) == (approx(30, abs=1e-3), "00:00")


def test_a_reserve_by_the_clock_is_kept_even_at_the_grids_limit():
    series = {"keep": values((75, 75, 0, 0), "%")}
    assets = {"base": load(), "store": FULL | {"reserve": "keep", "final": "free"}}
    assert summary(assets, DEAR_FIRST, series)["expected_cost"] == approx(0.3 * 90 + 0.1 * 30)
    limited = summary(assets, DEAR_FIRST, series, grid={"limit": "5 kW"})
    assert breaches(limited) == {("grid", "leaves load unserved"): 30}


def test_an_outage_sheds_other_loads_first_and_uses_the_reserve():
    """The servers need 60 kWh, so the other 30 go to the offices' 120."""
    store = battery(initial=1, capacity="90 kWh", reserve=0.5, charge_power="20 kW")
    assets = {"offices": load(), "servers": load("5 kW") | {"critical": 1}, "store": store}
    results = solved(content(assets, **outage()))
    found = drc.summary_of(results)
    assert breaches(found) == {("offices", "is shed in an outage"): 90}
    assert results["grid_import"][0, 1:3].to_numpy() == approx(0, abs=1e-6)
    assert results["power"].sel(asset="servers")[0].to_numpy() == approx(5)
    assert results["power"].sel(asset="offices")[0, 1:3].sum().item() == approx(5, abs=1e-3)


def test_an_outage_takes_no_exports_and_names_the_critical_load_that_is_lost():
    assets = {"base": VITAL, "roof": panels(20, output="sun", curtailable=False)}
    results = solved(content(assets, DEAR_FIRST, SUN, **outage("00:00", "06:10")))
    assert results["grid_import"][0].to_numpy() == approx([0, 0, -10, 10], abs=1e-6)
    assert breaches(drc.summary_of(results)) == {
        ("base", "is shed in an outage"): 30,
        ("base", "loses critical load in an outage"): 30,
    }


@pytest.mark.parametrize("keys", [{}, {"min_load": 0.3, "min_run": "18 h"}])
def test_a_standby_generator_runs_only_in_the_outage(keys):
    """However cheap its fuel is: 120 kWh at 0.02, and the rest at 0.1."""
    whole = content({"base": VITAL, "diesel": generator(20, **keys)}, **outage())
    found = drc.summary_of(solved(whole))
    assert (found["expected_cost"], found["breaches"]) == (approx(14.4), [])
    usual = run_by_rules(build_site(spec_from(whole)))
    assert (usual.cost.sum(), failures(usual)) == (approx(14.4), [])


def audited(site, **controls):
    """The failures of a plan that claims no breach, with these kW in its first step."""
    first = np.eye(4)[None, :, :1]
    named = {kind: {n: kw * first for n, kw in each.items()} for kind, each in controls.items()}
    claims = Claims(np.array([1e3]), None, dict.fromkeys(Rank, np.zeros(1)))
    return " ".join(failures(replay_plan(site, PlanValues(named, None, np.zeros((1, 4)), claims))))


@pytest.mark.parametrize(("store", "keys"), [({"reserve": 0.75}, {}), ({}, backup(18))])
def test_the_audit_sees_energy_that_should_have_been_kept(store, keys):
    site = site_of({"base": VITAL, "store": FULL | {"final": "free"} | store}, **keys)
    assert not audited(site, battery={"charge": 0, "discharge": 5})
    assert "undeclared breach of a target" in audited(site, battery={"charge": 0, "discharge": 6})


def test_the_audit_sees_what_only_an_outage_allows_and_an_import_within_one():
    site = site_of({"base": VITAL, "diesel": generator(10)}, **outage())
    found = audited(site, load={"shed": 1}, generator={"output": 1})
    assert "shedding only in an outage" in found
    assert "output within its rating" in found
    assert "undeclared breach of a load" in audited(site, generator={"output": 0})
    site = site_of({"base": VITAL}, **outage("00:00", "06:00"))
    assert "breach of a critical" in audited(site, load={"shed": 5, "shed_critical": 5})


@pytest.mark.parametrize(("store", "keys"), [({"reserve": 0.75}, {}), ({}, backup(18))])
def test_local_controllers_hold_no_peak_with_what_is_kept(store, keys):
    site = site_of({"base": VITAL, "store": FULL | store}, **keys)
    orders = Orders({}, limits_import=True, ceiling=np.zeros(4), floors=usual_floors(site))
    assert run_by_rules(site, orders=orders).net_import[0] == approx([5, 10, 10, 10])


def test_by_rule_storage_serves_only_critical_loads_and_refills_afterwards():
    assets = {"base": VITAL, "store": FULL | {"follows_meter": False}, "room": room()}
    usual = run_by_rules(site_of(assets, weather={"temperature": "30 degC"}, **outage()))
    power = {fleet.kind: replay.power[0, :, 0] for fleet, replay in usual.replays}
    assert power["load"] == approx([10, 5, 5, 10])
    assert power["battery"] == approx([0, -5, -5, 10])
    assert (usual.net_import[0, 1:3], failures(usual)) == (approx(0), [])


def test_a_link_is_told_no_discharge_at_the_reserve():
    [store] = spec_from(content({"store": FULL | {"reserve": 0.5}})).assets.values()
    readings = {"soc": 0.6}, {"soc": 0.5}, {"soc": 0.6, "reserve": 0.7}, {"soc": 0.4, "reserve": 0}
    assert [store.orders(True, x)["power"].lowest for x in readings] == [-10, 0, 0, -10]


def test_dispatch_knows_an_outage_that_a_backtest_meets_only_while_it_lasts():
    site = site_of({"base": VITAL}, **outage())
    edges, past = site.timeline.edges.tolist(), site.unforeseen()
    assert site.known_at(edges[0]).islanded.tolist() == [0, 1, 1, 0]
    seen = [past.known_at(edges[step]).islanded.tolist() for step in (0, 1, 3)]
    assert seen == [[0, 0, 0, 0], [0, 1, 1, 1], [0, 0, 0, 0]]


def test_a_site_without_these_keys_has_no_part_of_them_in_its_model():
    def parts(base):
        compiled = drc.compile(spec_from(content({"base": base, "store": FULL})))
        return [
            x.name for x in (*compiled.formulation.variables, *compiled.formulation.constraints)
        ]

    assert parts(VITAL) == parts(load())
    assert not [x for x in parts(load()) if any(y in x for y in ("backup", "reserve", "shed"))]


@pytest.mark.parametrize(
    ("assets", "keys", "words"),
    [
        ({"base": load()}, backup(4), "no load is `critical`"),
        ({"base": VITAL}, backup(400), "between 0 and 336"),
        ({"base": load() | {"critical": 40}}, {}, "Did you mean 40 %"),
        ({"store": battery(reserve=0.5, final=0.2)}, {}, "above the 20 % of `final`"),
        ({"store": battery(reserve=0.95, soc=[0, 0.9])}, {}, "above the 90 % of `soc`"),
    ],
)
def test_mistakes_are_named(assets, keys, words):
    with pytest.raises(InputError, match=words):
        spec_from(content(assets, **keys))
