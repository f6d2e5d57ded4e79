"""Solves a two-stage program scenario by scenario.

The relaxation is solved by an interior point method whose Newton steps decompose. Most often its
solution rounds to a plan. Only scenarios with a breach or a fraction go on to HiGHS.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from threadpoolctl import threadpool_limits

from dr_compiler.arrays import Array
from dr_compiler.solver.deadline import Stopped
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.incumbent import CENT, Incumbent
from dr_compiler.solver.methods.interior.block import FEASIBLE
from dr_compiler.solver.methods.interior.first_stage import FirstStage
from dr_compiler.solver.methods.interior.method import Standing, iterations, until_jammed
from dr_compiler.solver.methods.stages import Stages
from dr_compiler.solver.methods.subproblem import Flaw, Subproblem
from dr_compiler.solver.program import Indices
from dr_compiler.solver.workers.pool import WorkerPool

_FIRST_MU, _FIRST_MU_IF_JAMMED = 100.0, 1e5
"""The multipliers of a site that must breach a limit are far larger than its prices."""
_LAST_MU = 1e-7
_STALLED_MU = 1e-10
_NEAR = 1e-5
_TIGHT, _PATIENCE = 0.001, 44
"""Up to this gap the method runs to its end, for round set points in a few steps more.

With hundreds of scenarios that end is slow to come, so it is awaited for only so many steps.
"""
_MOST_ITERATIONS = 300
_ANY_GAP = 1e12


def decompose(incumbent: Incumbent, stages: Stages, workers: WorkerPool) -> None:
    """Goes as far as the method can. The incumbent may be left unproven."""
    # The matrices are too small for threads to pay, and one thread gives the same sums every time.
    with threadpool_limits(1), np.errstate(all="ignore"), suppress(LinAlgError):
        try:
            _Decomposition(incumbent, stages, workers).run()
        finally:
            workers.release()


class _Decomposition:
    def __init__(self, incumbent: Incumbent, stages: Stages, workers: WorkerPool) -> None:
        self._incumbent, self._stages, self._workers = incumbent, stages, workers
        self._deadline, self._count = incumbent.deadline, len(stages.probability)
        self._coupled: Indices = stages.coupled()
        subproblems = ((stages.scenario(s), self._coupled) for s in range(self._count))
        workers.settle(Subproblem, subproblems, self._count, self._deadline)

    def run(self) -> None:
        while self._relax():
            parts = self._workers.ask(Subproblem.round, self._point)
            if breached := [s for s, part in enumerate(parts) if part is Flaw.BREACH]:
                if self._settle(breached):
                    continue
                return
            fractional = [s for s, part in enumerate(parts) if part is Flaw.FRACTION]
            if lost := self._search(parts, fractional, _ANY_GAP):
                if self._settle(lost):
                    continue
                return
            if self._incumbent.proven or not fractional:
                return
            if not any(self._workers.ask(Subproblem.strengthen, only=fractional)):
                self._branch(parts, fractional)
                return

    def _relax(self) -> bool:
        """False if there is nothing left to round: the gap is proven, or the method fails."""
        patience, polished = 0 if self._incumbent.share > _TIGHT else _PATIENCE, False
        for number, standing in enumerate(self._iterations()):
            self._point, self._bound = self._first_stage.point.solution(), standing.bound
            self._tell(number, standing)
            gap = standing.value - standing.bound
            finished = standing.residual < FEASIBLE and standing.mu < _LAST_MU
            if finished and (gap < CENT / 2 or gap < self._allowed_gap() / 10):
                return True
            if self._deadline.passed:
                self._polish()
                raise Stopped
            shortcut = number >= patience and not polished
            if shortcut and standing.residual < _NEAR and gap < self._allowed_gap() / 2:
                polished = True
                if self._polish() and self._incumbent.proven:
                    return False
            if standing.mu < _STALLED_MU:
                return self._first_stage.feasible
            if number == _MOST_ITERATIONS or not np.isfinite(gap):
                break
        return False

    def _iterations(self) -> Iterator[Standing]:
        yield from until_jammed(self._start(_FIRST_MU))
        yield from self._start(_FIRST_MU_IF_JAMMED)

    def _start(self, mu: float) -> Iterator[Standing]:
        self._workers.ask(Subproblem.relax, mu)
        self._first_stage = FirstStage(self._stages.first_stage(), self._coupled, mu)
        ask = partial(self._workers.ask, Subproblem.iterate)
        return iterations(self._first_stage, ask, self._stages.probability)

    def _allowed_gap(self) -> float:
        """By the cost where the method stands."""
        parts = self._workers.ask(Subproblem.standing, self._point)
        return self._incumbent.allowed_gap(self._stages.join(self._point, parts))

    def _polish(self) -> bool:
        """Offers a plan made from where the method stands. False if there is none."""
        if not self._first_stage.feasible:
            return False
        parts = self._workers.ask(Subproblem.polish, self._point)
        if found := all(part is not None for part in parts):
            self._incumbent.offer(self._stages.join(self._point, parts), self._bound)
        return found

    def _settle(self, scenarios: list[int]) -> bool:
        """True if that changed any of them."""
        if not scenarios:
            return False
        self._incumbent.progress(f"Finding the least breaches in {self._of_all(scenarios)}")
        return any(self._workers.ask(Subproblem.settle_breaches, self._deadline, only=scenarios))

    def _search(self, parts: list[Array], scenarios: list[int], gap: float) -> list[int]:
        """Replaces these scenarios' parts with whole solutions. Returns those that have none."""
        if scenarios:
            where = self._of_all(scenarios) + self._incumbent.outlook
            self._incumbent.progress(f"Settling either-or choices in {where}")
        call = Subproblem.search, self._point, gap, self._deadline
        for s, part in zip(scenarios, self._workers.ask(*call, only=scenarios), strict=True):
            parts[s] = part
        if not (lost := [s for s in scenarios if parts[s] is None]):
            self._incumbent.offer(self._stages.join(self._point, parts), self._bound)
        return lost

    def _branch(self, parts: list[Array], fractional: list[int]) -> None:
        """Searches each scenario for a better solution, then for a higher bound."""
        incumbent, probability = self._incumbent, self._stages.probability
        assert incumbent.x is not None
        gap = 0.3 * incumbent.allowed_gap(incumbent.x) / probability[fractional].sum()
        self._search(parts, fractional, gap)
        if incumbent.proven:
            return
        incumbent.progress(f"Proving the gap in {self._of_all(fractional)}{incumbent.outlook}")
        cuts = self._workers.ask(Subproblem.cut, None, self._deadline)
        raised = self._workers.ask(Subproblem.cut, gap, self._deadline, only=fractional)
        for s, cut in zip(fractional, raised, strict=True):
            cuts[s] = cut
        constant, slope = (probability @ np.array(side) for side in zip(*cuts, strict=True))
        incumbent.offer(None, constant + self._least_first_stage(slope))

    def _least_first_stage(self, slope: Array) -> float:
        first = self._stages.first_stage()
        if not len(first.columns):
            return 0.0
        first.columns["cost"][self._coupled] += slope
        point = Highs(first).solve(self._deadline)
        return -np.inf if point is None else float(first.cost @ point)

    def _tell(self, number: int, standing: Standing) -> None:
        gap = abs(standing.value - standing.bound)
        self._incumbent.progress(f"Solving {self._count} scenarios: step {number}, gap {gap:,.2f}")

    def _of_all(self, scenarios: list[int]) -> str:
        return f"{len(scenarios)} of {self._count} scenarios"
