"""A failure is put into each method and step in turn. Every plan here has passed the audit."""

import errno
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.solver import planner
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.methods.move_penalty import TieBreak
from dr_compiler.solver.methods.stages import Outline
from dr_compiler.solver.methods.subproblem import Subproblem
from dr_compiler.solver.settings import Settings
from dr_compiler.solver.workers.local import WorkerError
from tests.campuses import (
    battery,
    car,
    content,
    load,
    market,
    solved,
    spec_from,
    values,
    write_spec,
)
from tests.solver.test_planner import breach_totals
from tests.solver.test_stopping import batteries_at_a_negative_price

FAULT = "The cause is a fault in drc: RuntimeError('put here')."
PRICES = [0.1, 0.3, -0.2, -0.2, 0.2, 0.4]


def site(assets, **keys):
    demand = {"demand": values({"a": [4], "b": [9]}, "kW")}
    scenarios = {"probabilities": {"a": 0.5, "b": 0.5}}
    assets = {"base": load("demand"), **assets}
    return content(assets, PRICES, demand, scenarios=scenarios, **market(), **keys)


SITES = {
    "modes": site({"store": battery(capacity="20 kWh", initial=0.5, efficiency=0.8)}),
    "choices": site({"cars": car(count=2, min_power="9 kW", soc=[0, 0.9], departure_min=0.8)}),
    "breach": site({"store": battery(efficiency=0.8)}, grid={"limit": "6 kW"}),
    "linear": site({}),
    "many modes": batteries_at_a_negative_price(),
}


@cache
def best(name):
    return drc.summary_of(solved(SITES[name], method="one_piece"))


def break_(monkeypatch, target, error=None):
    def fail(*_, **__):
        raise error or RuntimeError("put here")

    monkeypatch.setattr(f"dr_compiler.{target}", fail)


def said(results):
    return " ".join(notice["text"] for notice in drc.summary_of(results)["notices"])


@pytest.fixture
def on_purpose(solver_faults):
    yield
    solver_faults[:] = [fault for fault in solver_faults if "put here" not in str(fault)]


pytestmark = pytest.mark.usefixtures("on_purpose")


@pytest.mark.parametrize(
    ("target", "name", "method", "step"),
    [
        ("planner.split", "modes", "decomposition", "the decomposition"),
        ("methods.decomposition.iterations", "modes", "decomposition", "the decomposition"),
        ("methods.interior.block.Block.pull", "modes", "decomposition", "the decomposition"),
        ("methods.subproblem.Subproblem.round", "modes", "decomposition", "the decomposition"),
        ("methods.subproblem.Subproblem.search", "modes", "decomposition", "the decomposition"),
        ("methods.subproblem.optimal_face", "breach", "decomposition", "the decomposition"),
        ("methods.rounding.Rounding.__call__", "modes", "decomposition", "the extensive form"),
        ("methods.rounding.Rounding.__init__", "breach", "one_piece", "the extensive form"),
        ("methods.rounding.Rounding.__init__", "linear", "one_piece", "the extensive form"),
        ("methods.milp.LazyMilp.dive", "choices", "one_piece", "the extensive form"),
        ("methods.milp.solve_by_asset", "choices", "one_piece", "the extensive form"),
        (
            "methods.mode_switching.ModeSwitches.patterns",
            "modes",
            "one_piece",
            "the extensive form",
        ),
        ("methods.mode_switching.ModeSwitches.alike", "modes", "one_piece", "the extensive form"),
        ("methods.ties.MovePenalty.of", "modes", "one_piece", "the tie-breaking"),
        ("methods.move_penalty.TieBreak.solve", "modes", "decomposition", "the tie-breaking"),
    ],
)
def test_another_way_reaches_the_optimum(monkeypatch, target, name, method, step):
    optimum = best(name)
    break_(monkeypatch, f"solver.{target}")
    results = solved(SITES[name], method=method)
    found = drc.summary_of(results)
    assert step in said(results) and FAULT in said(results)
    assert found["status"] == "optimal"
    assert found["objective"] == approx(optimum["objective"], abs=0.02)
    assert breach_totals(found) == approx(breach_totals(optimum), abs=0.01)


def test_a_failure_among_many_mode_switches_leaves_a_plan_and_a_true_gap(monkeypatch):
    monkeypatch.setattr(Effort, "patience", lambda *_: 8)
    monkeypatch.setattr("dr_compiler.solver.methods.milp._NARROW_GAP", np.inf)
    known = solved(SITES["many modes"]).attrs["objective"]
    break_(monkeypatch, "solver.methods.milp.settle_stepwise")
    results = solved(SITES["many modes"])
    assert FAULT in said(results) and results.attrs["status"] == "stalled"
    assert results.attrs["objective"] - results.attrs["gap"] <= known


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
def test_the_plan_in_hand_is_kept_if_no_search_works(monkeypatch, method):
    optimum = best("modes")["objective"]
    break_(monkeypatch, "solver.engines.highs.Highs.search", EngineError("HiGHS refuses."))
    results = solved(SITES["modes"], method=method)
    assert results.attrs["status"] == "stalled" and "HiGHS refuses." in said(results)
    objective, gap = results.attrs["objective"], results.attrs["gap"]
    assert gap > 0.01 and objective - gap <= optimum <= objective + 0.01


def test_the_method_named_is_the_one_whose_plan_it_is(monkeypatch):
    break_(monkeypatch, "solver.methods.decomposition._Decomposition._branch")
    break_(monkeypatch, "solver.planner.solve_extensive_form")
    found = drc.summary_of(solved(SITES["modes"], method="decomposition"))
    assert (found["method"], found["status"]) == ("decomposition", "stalled")


def test_a_numerical_failure_is_not_called_a_fault(monkeypatch):
    break_(monkeypatch, "solver.methods.interior.block.Block.pull", LinAlgError("it is singular"))
    assert said(solved(SITES["linear"], method="decomposition")) == (
        "drc went on after a failure in the decomposition. The cause is numerical: it is singular."
    )


@pytest.mark.parametrize("step", ["join", "break_ties"])
def test_a_step_that_gives_no_numbers_is_outlived(monkeypatch, step):
    optimum, join = best("modes")["objective"], Outline.join
    if step == "join":
        monkeypatch.setattr(Outline, "join", lambda *given: np.nan * join(*given))
    else:
        monkeypatch.setattr(TieBreak, "solve", lambda self, _: np.full(self.count, np.nan))
    results = solved(SITES["modes"], method="decomposition")
    assert results.attrs["objective"] == approx(optimum, abs=0.02)
    assert "drc went on after a failure" in said(results)


def failing_in_a_child(subproblem, point):
    """The first worker is this process, where the real one stands in."""
    raise RuntimeError("put here")


def test_an_error_in_a_worker_process_is_outlived(monkeypatch):
    optimum, real = best("modes")["objective"], Subproblem.round
    # A function is pickled by its name, so only the child runs this one's own code.
    here = lambda *given: real(*given)  # noqa: E731
    here.__module__, here.__qualname__ = __name__, failing_in_a_child.__name__
    monkeypatch.setattr(sys.modules[__name__], here.__qualname__, here)
    monkeypatch.setattr(Subproblem, "round", here)
    results = solved(SITES["modes"], method="decomposition", jobs=2)
    assert FAULT in said(results) and results.attrs["objective"] == approx(optimum, abs=0.02)


def test_workers_that_cannot_start_are_done_without(monkeypatch):
    break_(monkeypatch, "solver.workers.pool.ChildProcess", OSError(errno.EAGAIN, "put here"))
    results = solved(SITES["linear"], method="decomposition", jobs=2)
    assert "put here" in said(results) and results.attrs["status"] == "optimal"


@pytest.mark.parametrize(
    "target", ["planner.break_ties", "methods.decomposition._Decomposition._branch"]
)
def test_a_plan_outlives_its_workers_and_no_larger_model_is_tried(monkeypatch, target):
    break_(monkeypatch, f"solver.{target}", WorkerError("They ended."))
    results = solved(SITES["modes"], method="decomposition")
    assert "They ended." in said(results)
    assert "break_ties" in target or drc.summary_of(results)["method"] == "decomposition"


@pytest.mark.parametrize(
    ("target", "step"),
    [("spread.coordinate", "decomposition"), ("spread.Spread._break_ties", "tie-breaking")],
)
def test_a_large_model_falls_back_too(monkeypatch, target, step):
    optimum = best("linear")["objective"]
    monkeypatch.setattr(planner, "_WORTH_SPREADING", 0)
    break_(monkeypatch, f"solver.{target}")
    results = solved(SITES["linear"], method="decomposition")
    assert said(results) == f"drc went on after a failure in the {step}. {FAULT}"
    assert results.attrs["objective"] == approx(optimum, abs=0.02)


def test_a_run_of_solves_logs_a_failure_once_and_notes_it_on_each(monkeypatch, caplog):
    break_(monkeypatch, "solver.engines.warm_start.WarmStart.offer")
    one = drc.compile(spec_from(SITES["linear"])).site
    with planner.Planner(Settings(jobs=1)) as solver:
        plans = [solve_site(solver, one, warm_start=WarmStart()) for _ in range(2)]
    assert all(FAULT in said(plan.results()) for plan in plans)
    assert [record.levelname for record in caplog.records].count("WARNING") == 1


def test_with_no_way_left_the_message_names_the_cause(monkeypatch):
    break_(monkeypatch, "solver.engines.highs.Highs.solve")
    with pytest.raises(drc.NoPlanError, match="fault in drc: RuntimeError"):
        solved(SITES["modes"])


@pytest.mark.parametrize("target", ["methods.decomposition.iterations", "planner.break_ties"])
@pytest.mark.parametrize(
    "error", [KeyboardInterrupt(), MemoryError(), InputError(Problem(Place("--scheduler"), "No."))]
)
def test_some_errors_still_end_a_solve(monkeypatch, target, error):
    break_(monkeypatch, f"solver.{target}", error)
    with pytest.raises(type(error)):
        solved(SITES["linear"], method="decomposition")


def test_an_error_of_the_callers_progress_function_reaches_the_caller():
    def cancel(text):
        if "step 2," in text:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        solved(SITES["linear"], method="decomposition", progress=cancel)


_BROKEN = """
import dr_compiler.solver.planner as planner
from dr_compiler.cli import main

def test_solve():
    planner.break_ties = lambda *_: 1 / 0
    try:
        main(["solve", "campus.yaml", "--jobs", "1", "--out", "out"])
    except SystemExit as end:
        assert end.code == 0

if __name__ == "__main__":
    test_solve()
"""


def run_broken(folder, *command):
    write_spec(folder, SITES["linear"])
    (folder / "test_broken.py").write_text(_BROKEN)
    command = [sys.executable, *command, "test_broken.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_terminal_and_the_report_have_the_notice(tmp_path):
    ended = run_broken(tmp_path)
    notice = "drc went on after a failure in the tie-breaking. The cause is a fault in drc: Zero"
    assert ended.returncode == 0 and "Traceback" not in ended.stderr
    assert f"notice: {notice}" in ended.stderr
    assert notice in (tmp_path / "out/report.md").read_text()


def test_a_test_whose_solve_outlives_a_fault_fails(tmp_path):
    (tmp_path / "conftest.py").write_text((Path(__file__).parents[1] / "conftest.py").read_text())
    ended = run_broken(tmp_path, "-m", "pytest", "-p", "no:schemathesis")
    assert "1 passed, 1 error" in ended.stdout and "ZeroDivisionError" in ended.stdout
