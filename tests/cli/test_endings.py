"""Commands that are stopped, that lose their workers, or whose gap does not close."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from dr_compiler.solver.planner import Planner
from dr_compiler.solver.workers.local import WorkerError
from tests.campuses import battery, market, random_campus, write_spec
from tests.cli.test_backtest import OUT, backtest, metered, summary
from tests.cli.test_study import studied, three_loads

_STOPPED_AT_STEP_8 = """
import os, signal, sys
import dr_compiler.cli.terminal as terminal
from dr_compiler.cli import main

def listen(_, text):
    if "step 8," in text:
        print("solving", flush=True)
        sys.stdin.readline()

terminal._Log.__call__ = listen
signal.signal(signal.SIGINT, signal.SIG_IGN)
main(["solve", "campus.yaml", "--method", "decomposition", "--jobs", "2", "--gap", "0"])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_sigterm_keeps_the_plan_and_leaves_no_worker_or_folder(tmp_path):
    write_spec(tmp_path, random_campus(2))
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", _STOPPED_AT_STEP_8],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as command:
        assert command.stdout.readline() == b"solving\n"
        workers = psutil.Process(command.pid).children()
        assert len(workers) == 2 and list(scratch.iterdir())
        command.send_signal(signal.SIGTERM)
        command.communicate(b"\n")
    assert json.loads((tmp_path / OUT / "summary.json").read_text())["status"] == "interrupted"
    assert not any(worker.is_running() for worker in workers) and not list(scratch.iterdir())


def changing_solves(monkeypatch, change):
    """`change` gets each solve's number and its solution."""
    solve, calls = Planner.solve, []

    def changed(*arguments, **more):
        calls.append(None)
        return change(len(calls), solve(*arguments, **more))

    monkeypatch.setattr(Planner, "solve", changed)
    return calls


def failing_at(fatal):
    def change(number, solution):
        if number == fatal:
            raise WorkerError("A worker process ended.")
        return solution

    return change


def stall(_, solution):
    return replace(solution, status="stalled", bound=solution.bound - 2)


def test_a_day_that_loses_its_workers_is_not_stored(drc, monkeypatch):
    metered([10, 20, 30, 25], {"b": battery()}, **market())
    changing_solves(monkeypatch, failing_at(3))
    assert "worker process ended. The same command goes on" in backtest(drc, status=1).err
    assert not list(OUT.glob("days/*"))
    backtest(drc)
    assert summary()["policies"]["stochastic"]["fallbacks"] == 0 == len(summary()["passed_over"])


def test_a_variant_that_loses_its_workers_is_not_called_failed(drc, monkeypatch):
    whole = three_loads(study={"variants": {"tight": {"grid.limit": "90 kW"}}})
    calls = changing_solves(monkeypatch, failing_at(None))
    studied(drc, whole)
    changing_solves(monkeypatch, failing_at(len(calls)))
    drc("study", "campus.yaml", "--out", "again", status=1)
    assert not Path("again/study.json").exists()


def test_a_backtest_states_its_open_gaps(drc, monkeypatch):
    metered([10, 20, 30, 25], **market())
    changing_solves(monkeypatch, stall)
    backtest(drc, days=["2025-06-11"])
    assert summary()["policies"]["perfect_information"]["unproven"] == 1
    assert "gap still open. The largest was 2.00 USD" in (OUT / "backtest.md").read_text()


def test_a_study_states_its_open_gaps_and_keeps_those_runs(drc, monkeypatch):
    calls = changing_solves(monkeypatch, stall)
    assert "too high, by up to 2.00 USD" in studied(drc, three_loads())[1]
    count = len(calls)
    studied(drc, three_loads())
    assert len(calls) == count
