"""The method for long periods, mostly on single days, where HiGHS can check it."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import random_array

import dr_compiler as drc
from dr_compiler.model import compile_site
from dr_compiler.problems import NoPlanError
from dr_compiler.results.checked import solve_audited
from dr_compiler.site.mean import mean_site
from dr_compiler.site.period import PastPeriod, period_site
from dr_compiler.solver import planner
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods import long_horizon
from dr_compiler.solver.methods.interior.in_time import SystemInTime
from dr_compiler.solver.methods.presolve import Presolved
from dr_compiler.solver.settings import Settings
from tests.campuses import battery, content, load, panels, pump, random_campus, spec_from


@pytest.fixture
def any_horizon(monkeypatch):
    monkeypatch.setattr(planner, "_LONG", 1)
    monkeypatch.setattr(planner, "_WORTH_DECOMPOSING", 0)


@pytest.fixture
def last_word(any_horizon, monkeypatch):
    monkeypatch.setattr(long_horizon, "_WORTH_SEARCHING", 0)


def summary(compiled, **settings):
    with planner.Planner(Settings(jobs=1, **settings)) as solver:
        return drc.summary_of(solve_audited(solver, compiled).results())


def day(*arguments, **keys):
    return drc.compile(spec_from(content(*arguments, **keys)))


@pytest.mark.parametrize("seed", range(3))
def test_newtons_system_is_solved_whatever_the_steps(seed):
    random = np.random.default_rng(seed)
    matrix = random_array((30, 90), density=0.15, format="csc", random_state=random)
    d, g, r = random.uniform(0.1, 10, 90), random.normal(size=90), random.normal(size=30)
    system = SystemInTime(matrix, random.integers(0, 6, 90))
    system.factorise(d)
    dx, dy = system.solve(r, g)
    assert matrix @ dx == approx(r)
    assert dy @ matrix - dx / d == approx(g)


def test_two_months_take_the_method_by_themselves():
    # The battery moves 60 kWh a day from 0.30 to 0.10, which takes the nights' peak to 15 kW.
    spec = content({"base": load(), "store": battery()}, horizon={"step": "15 min"})
    spec["series"]["price"] = {"daily": {"00:00": 0.1, "12:00": 0.3}, "unit": "USD/kWh"}
    spec["tariff"]["demand"] = [{"rate": "2 USD/kW"}]
    site = period_site(spec_from(spec), PastPeriod(dt.date(2025, 1, 1), dt.date(2025, 2, 28)))
    found = summary(compile_site(site))
    assert (found["method"], found["status"]) == ("interior_point", "optimal")
    assert found["objective"] == approx(59 * (180 * 0.1 + 60 * 0.3) + 2 * 2 * 15, abs=0.02)


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_its_plan_and_bound_enclose_the_optimum(last_word, seed, hard):
    site = mean_site(drc.compile(spec_from(random_campus(seed, hard=hard))).site)
    found, exact = (summary(compile_site(site), method=x, gap=0) for x in ("auto", "one_piece"))
    assert found["method"] == "interior_point"
    assert hard or found["status"] == "optimal"
    assert found["objective"] - found["gap"] <= exact["objective"] + 0.005
    if found["status"] == "optimal":
        assert found["objective"] == approx(exact["objective"], abs=0.02)


def test_free_energy_is_not_cycled_through_a_battery(last_word):
    # The panels cover the load, and the rest is worth nothing.
    store = battery(efficiency=0.8, initial=0.5)
    found = summary(day({"base": load(), "pv": panels(40), "store": store}))
    assert (found["method"], found["status"]) == ("interior_point", "optimal")
    assert found["objective"] == approx(0, abs=0.01)


def test_breaches_are_proven_least(any_horizon):
    # A limit of 8 kW leaves 2 kW of the load unserved all day.
    found = summary(day({"base": load()}, grid={"limit": "8 kW"}))
    assert (found["method"], found["status"]) == ("interior_point", "optimal")
    assert sum(breach["amount"] for breach in found["breaches"]) == approx(48, abs=0.01)


def test_a_breach_that_only_pays_is_not_taken_for_the_least(any_horizon, monkeypatch):
    monkeypatch.setattr(long_horizon, "_BREACH_PRICE", 1e-3)
    found = summary(day({"base": load()}, grid={"limit": "8 kW"}))
    assert found["method"] == "one_piece"
    assert sum(breach["amount"] for breach in found["breaches"]) == approx(48, abs=0.01)


def test_choices_that_do_not_round_go_on_to_branch_and_bound(any_horizon):
    # At 8 kW or more, 66 kWh fit no two steps of 6 h, and 11 kW in one is all that is left.
    assets = {"pump": pump(66, min_power="8 kW", max_power="12 kW"), "base": load("1 kW")}
    found = summary(day(assets, [0.1, 0.2, 0.3, 0.4], grid={"limit": "100 kW"}))
    assert found["objective"] == approx(6.6 + 6, abs=0.01)


def test_a_cost_that_falls_without_end_is_told(last_word):
    compiled = day({"base": load()})
    model = compiled.model
    model.objective = model.objective.expression - model.add_variables(lower=0, name="endless")
    with pytest.raises(NoPlanError, match="falls without end"):
        summary(compiled)


def test_presolve_takes_the_import_out_and_restores_it():
    program = Matrices(day({"base": load(), "store": battery()}, [0.1, 0.3])).program
    program = program.part(*program.needed(lean=True))
    smaller = Presolved(program)
    assert len(smaller.kept) <= len(program.columns) - 2
    x = smaller.restored(Highs(smaller.program).solve(Deadline()))
    # The battery moves 60 of the day's 240 kWh to the cheap half.
    assert program.cost @ x == approx(180 * 0.1 + 60 * 0.3)
    equal = program.rows["lower"] == program.rows["upper"]
    assert (program.matrix @ x)[equal] == approx(program.rows["lower"][equal])


def test_a_low_start_that_jams_is_not_taken_for_a_breach(last_word, monkeypatch):
    # At this price, leaving the load unserved would be cheaper than serving it.
    monkeypatch.setattr(long_horizon, "_BREACH_PRICE", 1e-3)
    search, low = long_horizon._search, long_horizon._LOW_MU
    monkeypatch.setattr(long_horizon, "_search", lambda *x: x[-1] > low and search(*x))
    found = summary(day({"base": load()}))
    assert (found["status"], found["breaches"]) == ("optimal", [])
    assert found["objective"] == approx(24, abs=0.01)


def test_the_price_of_breaches_allows_no_wider_gap(last_word):
    objectives = []
    compiled = day({"base": load(), "store": battery()}, grid={"limit": "8 kW"})
    with planner.Planner() as solver, solver.allowing(lambda x: objectives.append(x) or 0.01):
        solve_audited(solver, compiled)
    assert max(objectives) == approx(8 * 24 * 0.1, rel=0.1)
