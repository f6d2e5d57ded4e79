"""Solvers that linopy reaches. Every plan here has passed the audit."""

import os
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.external import External, OutsideSolver
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner
from tests.campuses import random_campus, solved
from tests.sizes import resized
from tests.solver.programs import one_of_two_whole_units
from tests.solver.test_stopping import batteries_at_a_negative_price

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")


def assert_same_optimum(other, best):
    assert other["status"] == "optimal"
    assert other["objective"] == approx(best["objective"], abs=best["gap"] + other["gap"] + 0.005)


@pytest.mark.parametrize("hard", [False, True])
def test_a_solver_reached_through_linopy_gives_the_same_plan(monkeypatch, hard):
    best = solved(random_campus(3, hard=hard), gap=0.001).attrs
    outside = OutsideSolver("highs")
    monkeypatch.setattr(Planner, "_loader", lambda *_: lambda program: External(outside, program))
    try:
        assert_same_optimum(solved(random_campus(3, hard=hard), gap=0.001).attrs, best)
    finally:
        outside.close()


@pytest.mark.parametrize("size", [50, 2500])
@pytest.mark.parametrize(
    "solver", [pytest.param("cbc", marks=needs_cbc), pytest.param("glpk", marks=needs_glpk)]
)
def test_a_solver_that_prints_few_digits_plans_megawatts(solver, size):
    whole = resized(random_campus(2), size)
    other = drc.summary_of(solved(whole, solver=solver, gap=0.001))
    assert other["solver"] == solver
    assert_same_optimum(other, solved(whole, gap=0.001).attrs)


@needs_cbc
def test_a_search_by_cbc_ends_too(monkeypatch):
    monkeypatch.setattr("dr_compiler.solver.engines.stall.Effort.patience", lambda *_: 5)
    found = drc.summary_of(solved(batteries_at_a_negative_price(), solver="cbc"))
    assert (found["status"], found["solver"]) == ("stalled", "cbc")
    assert 0.01 < found["gap"] < 20


@needs_cbc
def test_a_solver_that_breaks_down_is_named_and_highs_takes_over(monkeypatch, tmp_path):
    (broken := tmp_path / "cbc").write_text("#!/bin/sh\nexit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    found = drc.summary_of(solved(random_campus(0), solver="cbc"))
    assert (found["status"], found["solver"]) == ("optimal", "highs")
    assert re.search(r"cbc (failed|gave up)", found["notices"][-1]["text"])


@pytest.mark.parametrize(("left", "limit"), [(0.0, {"sec": 1}), (2.5, {"sec": 3}), (1e30, {})])
def test_a_solver_gets_only_a_gap_and_a_time_limit_that_it_takes(left, limit):
    """The last of the time can pass between the check and the call."""
    given, program = {}, one_of_two_whole_units()

    def run(*arguments):
        given.update(arguments[-1])
        return "optimal", np.array([0.0, 1.0])

    engine = External(SimpleNamespace(name="cbc", run=run), program)
    deadline = SimpleNamespace(remaining=left, check=Deadline().check)
    found = engine.search(program.columns["integer"], deadline, -1e-9, None, Effort.BRIEF)
    assert given == {"allowableGap": 0, "ratioGap": 0} | limit and found.bound == 2
