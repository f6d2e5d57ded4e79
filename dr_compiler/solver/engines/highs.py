"""HiGHS, with every status checked."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.engines.interface import EngineError, Search
from dr_compiler.solver.engines.stall import Effort, StallWatch
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.program import Indices, Program

_LARGE = 40_000
"""From this many columns on, the interior point method beats simplex on a first solve."""
_GUIDED_PIVOTS = 500
"""A basis made from a point can be so dense that each takes a hundred times the usual time."""
_FEASIBLE = 2
_AT_BOUND = 1e-4
_STOPS = (HighsModelStatus.kTimeLimit, HighsModelStatus.kInterrupt)
_HOPELESS = (
    HighsModelStatus.kInfeasible,
    HighsModelStatus.kUnbounded,
    HighsModelStatus.kUnboundedOrInfeasible,
)
_PRECISE = {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9}
_NO_SUB_MIPS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}
"""These heuristics are searches of their own, whose work HiGHS does not tell."""


class Highs:
    """One program in the solver, which keeps its basis from one solve to the next."""

    def __init__(
        self,
        program: Program,
        integer: Flags | None = None,
        *,
        precise: bool = False,
        warm_start: WarmStart | None = None,
    ) -> None:
        self._warm_start, self._guided = warm_start, False
        self._program, self._precise = program.with_columns(), precise
        self._large = len(program.columns) >= _LARGE
        self._highs = highspy.Highs()
        self._configure(output_flag=False, **(_PRECISE if precise else {}))
        matrix, columns, rows = program.matrix, program.columns, program.rows
        whole = np.zeros(len(columns), bool) if integer is None else integer
        _checked(
            self._highs.passModel(  # type: ignore[call-overload]
                *(len(columns), len(rows), matrix.nnz),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
                *(np.ascontiguousarray(columns[name]) for name in ("cost", "lower", "upper")),
                *(np.ascontiguousarray(rows[name]) for name in ("lower", "upper")),
                *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
                whole.astype(np.int32),
            )
        )
        if warm_start is not None:
            warm_start.offer(self._highs, program)

    def _configure(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name}={value!r}")

    def write(self, path: Path, column_names: list[str], row_names: list[str]) -> None:
        named = self._highs.getLp()
        named.col_names_, named.row_names_ = column_names, row_names
        _checked(self._highs.passModel(named))
        if self._highs.writeModel(str(path)) == HighsStatus.kError:
            raise OSError(f"HiGHS could not write {path.name}")

    def set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None:
        self._program.columns["lower"][columns] = lower
        self._program.columns["upper"][columns] = upper
        bounds = np.ascontiguousarray(lower), np.ascontiguousarray(upper)
        _checked(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds))

    def set_out_from(self, x: Array) -> None:
        """HiGHS makes its first basis of the columns that are off their bounds."""
        for side in ("lower", "upper"):
            bound = self._program.columns[side]
            x = np.where(np.abs(x - bound) < _AT_BOUND, bound, x)
        solution = highspy.HighsSolution()
        solution.col_value = x
        _checked(self._highs.setSolution(solution))
        self._guided = True

    def solve(self, deadline: Deadline) -> Array | None:
        basis = self._highs.getBasis()
        pivots = _GUIDED_PIVOTS if self._guided and not self._large else highspy.kHighsIInf
        warm, self._guided = self._guided or basis.valid, False
        solver = "ipx" if self._large and not warm else "simplex"
        self._configure(solver=solver, simplex_iteration_limit=pivots)
        status = self._run(deadline, lambda _: False)
        if warm and status not in (HighsModelStatus.kOptimal, *_STOPS):
            # A worn basis can mislead the solver, so only a fresh start may say that there is none.
            self._highs.clearSolver()
            if (fresh := self.solve(deadline)) is None and basis.valid:
                self._highs.setBasis(basis)
            return fresh
        if status in _STOPS:
            raise Stopped
        if status in _HOPELESS:
            return None
        self._expect_optimal(status)
        x = np.array(self._highs.getSolution().col_value)
        if self._warm_start is not None:
            self._warm_start.keep(self._highs, self._program, x)
        return x

    def duals(self) -> tuple[Array, Array]:
        solution = self._highs.getSolution()
        return np.array(solution.col_dual), np.array(solution.row_dual)

    def search(
        self, integer: Flags, deadline: Deadline, gap: float, start: Array | None, effort: Effort
    ) -> Search:
        # In an instance of its own, so that this one keeps its basis.
        whole = Highs(self._program, integer, precise=self._precise)
        return whole._branch(deadline, gap, start, effort)

    def _branch(
        self, deadline: Deadline, gap: float, start: Array | None, effort: Effort
    ) -> Search:
        self._configure(mip_abs_gap=max(0.0, gap), mip_rel_gap=0.0)
        if effort is Effort.BRIEF:
            self._configure(**_NO_SUB_MIPS)
        known = np.inf if start is None else float(self._program.cost @ start)
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        watch, rounds = StallWatch(effort.patience(self._program.matrix.nnz)), count()

        def stalled(now: Any) -> bool:
            value = min(now.mip_primal_bound, known)
            watch.observe(next(rounds) + now.mip_node_count, value, now.mip_dual_bound)
            return watch.stalled

        status = self._run(deadline, stalled)
        if status in _HOPELESS:
            return Search(None, np.inf)
        if status not in _STOPS:
            self._expect_optimal(status)
        info = self._highs.getInfo()
        found = info.primal_solution_status == _FEASIBLE
        x = np.array(self._highs.getSolution().col_value) if found else None
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else -np.inf
        return Search(x, bound, watch.stalled and status in _STOPS)

    def _run(self, deadline: Deadline, stalled: Callable[[Any], bool]) -> HighsModelStatus:
        deadline.check()
        self._watch(deadline, stalled)
        # HiGHS's clock runs on over all solves of an instance.
        self._configure(time_limit=self._highs.getRunTime() + deadline.remaining)
        self._highs.run()
        return self._highs.getModelStatus()

    def _watch(self, deadline: Deadline, stalled: Callable[[Any], bool]) -> None:
        """Lets Ctrl-C stop a long solve. For simplex that costs a call of Python at every pivot."""

        def poll(event: Any) -> None:
            event.interrupt(deadline.passed)

        def poll_search(event: Any) -> None:
            event.interrupt(stalled(event.data_out) or deadline.passed)

        polls = [(self._highs.cbMipInterrupt, poll_search), (self._highs.cbIpmInterrupt, poll)]
        for callback, listener in polls + [(self._highs.cbSimplexInterrupt, poll)] * self._large:
            callback.clear()
            callback.subscribe(listener)

    def _expect_optimal(self, status: HighsModelStatus) -> None:
        if status != HighsModelStatus.kOptimal:
            raise EngineError(
                f"HiGHS gave up with the status '{self._highs.modelStatusToString(status)}'. "
                "Look for values in the spec that are extremely large or small."
            )


def _checked(status: HighsStatus) -> None:
    if status == HighsStatus.kError:
        raise EngineError(
            "HiGHS refuses the model. Look for values in the spec that are extremely large."
        )
