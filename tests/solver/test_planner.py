"""The decomposition against the extensive form. Every plan here has passed the audit."""

import signal
from collections import Counter
from itertools import islice

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.results.checked import audit
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.methods import decomposition
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import random_campus, solved, spec_from


def breach_totals(summary):
    totals = Counter()
    for breach in summary["breaches"]:
        totals[breach["scenario"], breach["rank"]] += breach["amount"]
    return totals


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_both_methods_reach_the_same_objective(seed, hard):
    whole, parts = (
        solved(random_campus(seed, hard=hard), method=method, gap=0.001)
        for method in ("one_piece", "decomposition")
    )
    by_step = parts["probability"].data @ parts["cost"].data.sum(axis=-1)
    whole, parts = drc.summary_of(whole), drc.summary_of(parts)
    assert hard or parts["method"] == "decomposition"
    assert parts["gap"] <= max(0.01, 0.001 * abs(by_step).sum())
    assert parts["objective"] == approx(whole["objective"], abs=whole["gap"] + parts["gap"] + 0.005)
    assert breach_totals(parts) == approx(breach_totals(whole), abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_holding_the_bounds_that_breaches_force_loses_nothing(monkeypatch, seed):
    campus = random_campus(seed, comfort=400.0, limit=15.0)
    parts = drc.summary_of(solved(campus, method="decomposition", gap=0.001))
    monkeypatch.setattr(Highs, "duals", lambda _: None)
    whole = drc.summary_of(solved(campus, method="one_piece", gap=0.001))
    assert parts["method"] == "decomposition" and parts["breaches"]
    assert breach_totals(parts) == approx(breach_totals(whole), abs=0.01)
    assert parts["objective"] == approx(whole["objective"], abs=whole["gap"] + parts["gap"] + 0.005)


@pytest.mark.parametrize(("keys", "breached"), [({"limit": 15.0}, True), ({"limit": 900.0}, False)])
@pytest.mark.parametrize("seed", range(3))
def test_a_jam_changes_no_plan_whether_or_not_a_limit_is_relaxed(monkeypatch, seed, keys, breached):
    campus, jams = random_campus(seed, **keys), [2]
    whole = drc.summary_of(solved(campus, method="one_piece", gap=0.001))
    monkeypatch.setattr(
        decomposition, "until_jammed", lambda steps: islice(steps, jams.pop() if jams else None)
    )
    parts = drc.summary_of(solved(campus, method="decomposition", gap=0.001))
    assert parts["method"] == "decomposition" and bool(parts["breaches"]) == breached
    assert breach_totals(parts) == approx(breach_totals(whole), abs=0.01)
    assert parts["objective"] == approx(whole["objective"], abs=whole["gap"] + parts["gap"] + 0.005)


def test_a_graver_breach_that_beats_its_bound_by_a_hair_leaves_the_next_one_least():
    campus = random_campus(31, limit=15.0)
    whole, parts = (
        breach_totals(drc.summary_of(solved(campus, method=method, gap=0.001)))
        for method in ("one_piece", "decomposition")
    )
    assert whole == approx(parts, abs=0.01)


def test_a_long_horizon_is_cut_into_pieces_with_the_same_optimum():
    horizon = {"day": "2025-06-11", "step": "15 min", "days": 2}
    whole, parts = (
        solved(random_campus(4) | {"horizon": horizon}, method=method, gap=0.001)
        for method in ("one_piece", "decomposition")
    )
    assert drc.summary_of(parts)["method"] == "decomposition"
    gaps = whole.attrs["gap"] + parts.attrs["gap"] + 0.005
    assert parts.attrs["objective"] == approx(whole.attrs["objective"], abs=gaps)


def test_the_plan_depends_neither_on_the_call_nor_on_the_jobs():
    plans = [solved(random_campus(1), method="decomposition", jobs=jobs) for jobs in (1, 1, 3)]
    assert np.array_equal(plans[0]["power"], plans[1]["power"])
    assert plans[2]["bid"].data == approx(plans[0]["bid"].data, abs=1e-4)


def test_a_long_run_ends_once_its_gap_is_proven(monkeypatch):
    full = solved(random_campus(2), method="decomposition", gap=0.001).attrs
    monkeypatch.setattr("dr_compiler.solver.methods.decomposition._PATIENCE", 3)
    early = solved(random_campus(2), method="decomposition", gap=0.001).attrs
    assert full["gap"] < early["gap"] <= max(0.01, 0.001 * abs(early["expected_cost"]))
    assert early["objective"] - early["gap"] <= full["objective"] + 1e-6


def test_a_wide_gap_is_kept_and_truly_stated():
    loose = solved(random_campus(2), method="decomposition", gap=0.05).attrs
    best = solved(random_campus(2)).attrs["objective"]
    assert 0.01 < loose["gap"] <= 0.05 * abs(loose["expected_cost"])
    assert loose["objective"] - loose["gap"] <= best + 1e-6


def stopped_at(step, stop):
    """Solves, and calls `stop` with the deadline when the method reports that step."""
    compiled, deadline = drc.compile(spec_from(random_campus(2))), Deadline()

    def progress(text):
        if f"step {step}," in text:
            stop(deadline)

    with Planner(Settings(gap=0, jobs=1, method="decomposition"), progress) as planner:
        return compiled.site, planner.solve(compiled, deadline=deadline)


def run_out(deadline):
    deadline.__init__(0)


def press_ctrl_c(_):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("stop", "status"), [(run_out, "time_limit"), (press_ctrl_c, "interrupted")]
)
def test_a_stop_keeps_the_best_plan_with_its_gap(stop, status):
    site, solution = stopped_at(8, stop)
    best = solved(random_campus(2)).attrs["objective"]
    assert solution.status == status
    plan = audit(site, solution)
    objective = plan.outcome.objective(2.0)
    assert -np.inf < objective - plan.verdict.gap <= best <= objective


@pytest.mark.parametrize(("stop", "why"), [(run_out, "time limit"), (press_ctrl_c, "interrupted")])
def test_a_stop_before_any_plan_says_why(stop, why):
    with pytest.raises(drc.NoPlanError, match=why):
        stopped_at(0, stop)


def test_a_contradiction_is_explained():
    compiled = drc.compile(spec_from(random_campus(0)))
    compiled.model.add_constraints(compiled.model.variables["battery_charge"] >= 1000)
    with pytest.raises(drc.NoPlanError, match="contradicts a rating"):
        drc.solve(compiled)


def test_a_risk_averse_solve_has_a_true_bound_from_its_first_steps():
    whole = random_campus(2)
    whole["objective"]["risk"] = {"cvar": 0.6, "weight": 1}
    told = []
    loose = solved(whole, method="decomposition", gap=0.05, progress=told.append).attrs
    assert not any("unknown" in line for line in told)
    assert loose["objective"] - loose["gap"] <= solved(whole).attrs["objective"] + 1e-6
