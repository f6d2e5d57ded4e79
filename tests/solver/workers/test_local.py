"""Worker processes that die, and parents that do."""

import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import dr_compiler as drc
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.local import ChildProcess
from tests.campuses import random_campus, solved


def killing_workers(times):
    """A listener to progress, and the workers that it has killed in their fifth step."""
    others, killed = set(psutil.Process().children()), []

    def listen(text):
        if "step 5," in text and len(killed) < times:
            [worker] = set(psutil.Process().children()) - others
            worker.kill()
            killed.append(worker)

    return listen, killed


def test_a_worker_that_dies_is_replaced_and_the_plan_is_the_same():
    listen, killed = killing_workers(1)
    hurt = solved(random_campus(1), method="decomposition", jobs=2, progress=listen)
    whole = solved(random_campus(1), method="decomposition")
    assert len(killed) == 1 and drc.summary_of(hurt)["method"] == "decomposition"
    np.testing.assert_allclose(hurt["bid"], whole["bid"], atol=1e-4)


def test_workers_that_keep_dying_give_a_message():
    listen, killed = killing_workers(9)
    with pytest.raises(drc.NoPlanError, match="3 times"):
        solved(random_campus(1), method="decomposition", jobs=2, progress=listen)
    assert len(killed) == 3


def test_a_path_object_among_the_import_paths_is_no_obstacle(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    with closing(ChildProcess("math")) as worker:
        assert worker.call(divmod, 7, 2)(Deadline()) == (3, 1)


def test_what_a_worker_prints_does_not_spoil_its_answer():
    with closing(ChildProcess("this")) as worker:
        assert worker.call(subprocess.call, [sys.executable, "--version"])(Deadline()) == 0


_BUSY_PARENT = """
import subprocess, sys
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.local import ChildProcess
solver = "import sys, time; print('busy', file=sys.stderr, flush=True); time.sleep(600)"
ChildProcess("math").call(subprocess.call, [sys.executable, "-c", solver])(Deadline())
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_busy_worker_and_its_solver_end_with_a_parent_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", _BUSY_PARENT], stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline() == b"busy\n"
        assert len(psutil.Process(parent.pid).children(recursive=True)) == 2
        parent.kill()
        # All three hold this pipe, which closes only when the last has ended.
        assert parent.communicate(timeout=120)[1] == b""


def test_what_a_worker_runs_loads_nothing_of_the_model():
    program = (
        "import sys; from dr_compiler.solver.methods import move_penalty, subproblem;"
        "print({'pandas', 'dr_compiler.model'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
