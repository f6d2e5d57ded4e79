"""Any other solver that linopy finds, in a process that can be ended at any moment."""

import math
from contextlib import ExitStack, closing, suppress
from tempfile import TemporaryDirectory
from typing import Any

import linopy
import numpy as np

from dr_compiler.arrays import Flags
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.engines import linopy_bridge
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.interface import EngineError, Search
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.program import Array, Indices, Program
from dr_compiler.solver.workers.local import ChildProcess

_OPTIONS = {
    "cbc": ("sec", "allowableGap", "ratioGap", "maxNodes"),
    "copt": ("TimeLimit", "AbsGap", "RelGap", "NodeLimit"),
    "cplex": ("timelimit", "mip.tolerances.absmipgap", "mip.tolerances.mipgap", "mip.limits.nodes"),
    "glpk": ("tmlim", None, "mipgap", None),
    "gurobi": ("TimeLimit", "MIPGapAbs", "MIPGap", "NodeLimit"),
    "scip": ("limits/time", "limits/absgap", "limits/gap", "limits/nodes"),
    "xpress": ("timelimit", "mipabsstop", "miprelstop", "maxnode"),
}
"""Each solver's names for the time limit, the absolute and the relative gap, and the node limit."""

_LONGEST = 2**31 // 1000
"""In seconds: what fits an integer of milliseconds. The deadline alone keeps a longer limit."""

_HOPELESS = ("infeasible", "unbounded", "infeasible_or_unbounded")
_EXACT, _MISPRINT = 1e-7, 1e-5
"""GLPK prints six digits of each value, and CBC eight."""


class OutsideSolver:
    def __init__(self, name: str) -> None:
        if name not in linopy.available_solvers:
            fix = f"The solvers installed are: {', '.join(linopy.available_solvers)}."
            raise InputError(Problem(Place("--solver"), f"linopy finds no solver '{name}'.", fix))
        self.name, self._resources = name, ExitStack()
        self._process: ChildProcess | None = None

    def load(self, program: Program) -> "External":
        return External(self, program)

    def close(self) -> None:
        self._process = None
        self._resources.close()

    def run(
        self, program: Program, integer: Flags, deadline: Deadline, options: dict[str, Any]
    ) -> tuple[str, Array | None]:
        """How the solver ended, and its values if it gave any."""
        if self._process is None:
            self._folder = self._resources.enter_context(TemporaryDirectory(prefix="drc-"))
            self._process = ChildProcess(linopy_bridge.__name__)
            self._resources.enter_context(closing(self._process))
        arguments = self.name, program, integer, options, self._folder
        try:
            return self._process.call(linopy_bridge.solve, *arguments)(deadline)
        except Stopped:
            self.close()
            raise
        except Exception as error:
            self.close()
            raise EngineError(f"{self.name} failed: {error}") from error


class External:
    """One program, handed to the solver afresh for each solve."""

    def __init__(self, solver: OutsideSolver, program: Program) -> None:
        self._solver, self._program = solver, program.with_columns()

    def set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None:
        self._program.columns["lower"][columns] = lower
        self._program.columns["upper"][columns] = upper

    def solve(self, deadline: Deadline) -> Array | None:
        relaxed = np.zeros(len(self._program.columns), bool)
        return self.search(relaxed, deadline, 0.0, None, Effort.THOROUGH).x

    def duals(self) -> None:
        return None

    def search(
        self, integer: Flags, deadline: Deadline, gap: float, start: Array | None, effort: Effort
    ) -> Search:
        """linopy gives no bound for most solvers, so only a finished search has one.

        For the same reason a stall cannot be seen: with a `start` to fall back on, the nodes are
        limited instead.
        """
        deadline.check()
        gap = max(0.0, gap)
        nodes = None if start is None else effort.patience(self._program.matrix.nnz)
        options = self._options(deadline, gap, nodes)
        condition, x = self._solver.run(self._program, integer, deadline, options)
        if condition in _HOPELESS:
            return Search(None, np.inf)
        if condition == "optimal" and x is not None:
            x = _refined(self._program, integer, x, deadline)
            return Search(x, float(self._program.cost @ x) - gap)
        if deadline.passed or condition == "time_limit":
            raise Stopped
        if nodes is None:
            raise EngineError(f"{self._solver.name} gave up with the status '{condition}'.")
        x = None if x is None else _refined(self._program, integer, x, deadline)
        return Search(
            x if x is not None and _solves(self._program, integer, x) else None, -np.inf, True
        )

    def _options(self, deadline: Deadline, gap: float, nodes: int | None) -> dict[str, Any]:
        seconds = max(math.ceil(left), 1) if (left := deadline.remaining) < _LONGEST else None
        pairs = zip(_OPTIONS.get(self._solver.name, ()), (seconds, gap, 0.0, nodes), strict=False)
        return {name: value for name, value in pairs if name and value is not None}


def _solves(program: Program, integer: Flags, x: Array) -> bool:
    rows, activity = program.rows, program.matrix @ x
    errors = rows["lower"] - activity, activity - rows["upper"], abs(x - x.round())[integer]
    return all(error.max(initial=0) <= 10 * _EXACT for error in errors)


def _refined(program: Program, integer: Flags, x: Array, deadline: Deadline) -> Array:
    """Restores the digits that the solver did not print, by a solve that may change no others."""
    lower, upper = program.columns["lower"], program.columns["upper"]
    x = np.where(integer, x.round(), x).clip(lower, upper)
    if _solves(program, integer, x):
        return x
    margin = np.where(integer, 0, _MISPRINT * (1 + abs(x)))
    near = program.with_columns(
        lower=np.maximum(lower, x - margin), upper=np.minimum(upper, x + margin)
    )
    with suppress(EngineError):
        if (exact := Highs(near).solve(deadline)) is not None:
            return exact
    return x
