"""Large models, whose scenarios are built by their workers. Here every model counts as large."""

import signal

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.model import buses, compiler
from dr_compiler.model.registry import MODELS
from dr_compiler.solver import planner
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.spread import Spread
from tests.campuses import (
    battery,
    content,
    load,
    market,
    panels,
    random_campus,
    solved,
    spec_from,
    values,
    with_random_equipment,
    with_random_tariff,
    write_spec,
)
from tests.clusters import local_cluster
from tests.solver.test_planner import breach_totals
from tests.solver.workers.test_local import killing_workers

THREE = {"probabilities": {"a": 0.4, "b": 0.35, "c": 0.25}}
DEMAND = {"demand": values({"a": [10], "b": [20], "c": [60]}, "kW")}


@pytest.fixture(autouse=True)
def spread(monkeypatch):
    """The plans that came of such a solve."""
    plans, read = [], Spread.plan
    monkeypatch.setattr(planner, "_WORTH_SPREADING", 0)
    monkeypatch.setattr(planner, "_WORTH_DECOMPOSING", 0)
    monkeypatch.setattr(Spread, "plan", lambda self, x: plans.append(read(self, x)) or plans[-1])
    return plans


@pytest.mark.parametrize("kind", ["plain", "equipment", "tariff", "tight"])
@pytest.mark.parametrize("seed", [0, 2])
def test_it_is_as_good_as_the_whole_model_to_within_its_gap(spread, kind, seed, tmp_path):
    whole = random_campus(seed, limit=15.0 if kind == "tight" else 400.0)
    whole = with_random_equipment(whole, seed) if kind == "equipment" else whole
    whole = with_random_tariff(whole, seed, tmp_path) if kind == "tariff" else whole
    parts, best = (drc.summary_of(solved(whole, method=m)) for m in ("auto", "one_piece"))
    assert len(spread) == 1
    assert parts["objective"] - parts["gap"] - 0.02 <= best["objective"]
    assert parts["objective"] == approx(best["objective"], rel=0.01)
    assert breach_totals(parts) == approx(breach_totals(best), abs=0.02)


def test_the_bid_may_be_what_only_one_scenario_could_draw(spread):
    real = {"real": values([0.5], "USD/kWh")}
    terms = market(0, "real", bid_limit="physical")
    results = solved(
        content({"base": load("demand")}, series=DEMAND | real, scenarios=THREE, **terms)
    )
    assert spread and results["bid"].data == approx(60)
    assert results.attrs["expected_cost"] == approx(24 * (0.1 * 60 - 0.5 * (60 - 26)))
    assert results.attrs["status"] == "optimal"


def test_a_bid_that_nothing_ties_is_the_median_import(spread):
    results = solved(content({"base": load("demand")}, series=DEMAND, scenarios=THREE, **market(0)))
    assert spread and results["bid"].data == approx(20, abs=0.01)


def test_ties_are_broken_in_each_scenario(spread):
    assets = {"roof": panels(80), "base": load("demand")}
    assets["store"] = battery(initial=0.5, efficiency=0.9)
    power = solved(content(assets, series=DEMAND, scenarios=THREE))["power"]
    assert spread and power.sel(asset="roof").data == approx(-80, abs=0.01)
    assert power.sel(asset="store").data == approx(0, abs=0.01)


def test_a_scenario_in_which_no_vehicle_comes_has_no_discomfort(spread, tmp_path):
    rows = (f"2025-06-{day:02} 08:00,2025-06-{day:02} 10:00,20" for day in (5, 6, 10))
    (log := tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh", *rows]))
    cars = {"type": "ev", "parked": "log", "need": "session", "charge_power": "10 kW"}
    cars |= {"capacity": "60 kWh", "initial": 0.2, "comfort": "charge", "weight": 1}
    whole = content(
        {"base": load(), "cars": cars},
        [0.1] * 24,
        {"log": {"sessions": str(log)}},
        scenarios={"history": {"days": 3}},
        comfort={"curves": {"charge": {"0 %": 0, "100 %": 1}}},
        objective={"comfort": "1 USD/h"},
    )
    parts, best = (solved(whole, method=m).attrs["objective"] for m in ("auto", "one_piece"))
    assert sorted(spread[0].claims.discomfort > 0) == [False, True, True]
    assert parts == approx(best, abs=0.01)


def test_the_command_builds_no_whole_model_and_its_page_says_so(monkeypatch, tmp_path):
    sizes, add = [], buses._add_assets
    monkeypatch.setattr(buses, "_add_assets", lambda d: sizes.append(d.site.shape[0]) or add(d))
    spec = write_spec(tmp_path, random_campus(1))
    with pytest.raises(SystemExit, match="0"):
        main(["solve", str(spec), "--out", str(tmp_path / "out"), "--jobs", "1"])
    assert set(sizes) == {1}
    assert "The other 2 were built in the same way" in (tmp_path / "out/model.md").read_text()


def test_the_plan_is_the_same_on_any_workers_even_if_one_dies(spread):
    listen, killed = killing_workers(1)
    alone, hurt = solved(random_campus(1)), solved(random_campus(1), jobs=2, progress=listen)
    with local_cluster() as cluster:
        far = solved(random_campus(1), scheduler=cluster.scheduler_address)
    assert (len(spread), len(killed)) == (3, 1)
    for results in (hurt, far):
        np.testing.assert_allclose(results["power"], alone["power"], atol=1e-4)


def test_a_stop_while_the_scenarios_are_built_leaves_the_rules_plan(monkeypatch):
    def interrupted(site):
        signal.raise_signal(signal.SIGINT)
        return compiler.compile_site(site)

    monkeypatch.setattr("dr_compiler.solver.methods.own_build.compile_site", interrupted)
    whole = content({"base": load("demand")}, series=DEMAND, scenarios=THREE, **market())
    results = solved(whole)
    assert results.attrs["status"] == "interrupted"
    assert results["grid_import"].data[:, 0] == approx([10, 20, 60])


def test_a_model_that_was_only_read_is_still_built_by_the_workers(spread):
    whole = content({"base": load("demand")}, series=DEMAND, scenarios=THREE, **market())
    compiled = drc.compile(spec_from(whole))
    assert compiled.model.nvars
    assert drc.solve(compiled, jobs=1).attrs["status"] == "optimal" and spread


def test_a_constraint_that_was_added_is_kept(spread):
    compiled = drc.compile(spec_from(content({"base": load()}, **market())))
    compiled.model.add_constraints(compiled.model.variables["market_bid"] <= 4)
    assert drc.solve(compiled, jobs=1)["bid"].data == approx(4, abs=0.01) and not spread


def test_a_model_that_may_join_its_scenarios_is_built_whole(spread, monkeypatch):
    whole = content({"base": load("demand")}, series=DEMAND, scenarios=THREE, **market())
    solved(whole | {"objective": {"risk": {"cvar": 0.9, "weight": 0.5}}})
    shipped = MODELS["load"]
    monkeypatch.setitem(MODELS._by_type, "load", lambda b: shipped(b))
    solved(whole)
    assert not spread


def test_if_it_finds_no_plan_the_whole_model_is_tried(spread, monkeypatch):
    def fail(*_):
        raise EngineError

    monkeypatch.setattr("dr_compiler.solver.spread.coordinate", fail)
    assert solved(content({"base": load()})).attrs["expected_cost"] == approx(24) and not spread
