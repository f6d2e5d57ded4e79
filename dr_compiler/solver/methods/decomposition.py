"""Solves a two-stage program scenario by scenario.

The relaxation is solved by an interior point method whose Newton steps decompose. Most often its
solution rounds to a plan. Only scenarios with a breach or a fraction go on to HiGHS.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dr_compiler.arrays import Array
from dr_compiler.solver.deadline import Stopped
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.interface import Search
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.incumbent import CENT, Incumbent
from dr_compiler.solver.methods.interior.block import FEASIBLE
from dr_compiler.solver.methods.interior.first_stage import FirstStage
from dr_compiler.solver.methods.interior.method import Convergence, iterations, until_jammed
from dr_compiler.solver.methods.stages import Outline, Stages
from dr_compiler.solver.methods.subproblem import Flaw, Subproblem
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
_FIRST_BATCH = 2
"""Scenarios are searched in growing batches, since a few can show that the gap will not close."""
_WORTH_IMPROVING = 0.25
"""What the first scenarios' searches must gain, as a share of the gap that they leave."""
_MANY_ASSETS, _CLOSE = 16, 10
"""So many assets with choices are solved sooner by asset, and no search among them shrinks a gap of
a few times that allowed."""


def decompose(incumbent: Incumbent, stages: Stages, workers: WorkerPool) -> None:
    """Goes as far as the method can. The incumbent may be left unproven."""
    outline, count = stages.outline(), len(stages.probability)

    def job() -> None:
        subproblems = ((stages.scenario(s), outline.coupled) for s in range(count))
        workers.settle(Subproblem, subproblems, count, incumbent.deadline)
        coordinate(incumbent, outline, workers)

    workers.run(job)


def coordinate(incumbent: Incumbent, outline: Outline, workers: WorkerPool) -> None:
    """The same, where the workers already hold a `Subproblem` for each scenario."""
    # The matrices are too small for threads to pay, and one thread gives the same sums every time.
    with threadpool_limits(1), np.errstate(all="ignore"):
        _Decomposition(incumbent, outline, workers).run()


class _Decomposition:
    def __init__(self, incumbent: Incumbent, outline: Outline, workers: WorkerPool) -> None:
        self._incumbent, self._outline, self._workers = incumbent, outline, workers
        self._deadline, self._count = incumbent.deadline, len(outline.probability)
        self._held = False
        """Whether the relaxation keeps choices that were made, so that it bounds nothing."""
        self._has_jammed, self._may_repair = False, True
        self._may_split_by_asset = incumbent.effort is Effort.THOROUGH

    def run(self) -> None:
        while self._relax() and self._round():
            pass

    def _round(self) -> bool:
        """Makes a plan of the relaxation. True if that has changed, and is to be solved again."""
        incumbent = self._incumbent
        incumbent.centre = self._standing()
        parts = self._workers.ask(Subproblem.round, self._point)
        if breached := [s for s, part in enumerate(parts) if part is Flaw.BREACH]:
            return self._settle(breached)
        fractional = [s for s, part in enumerate(parts) if isinstance(part, Flaw)]
        switching = [s for s in fractional if parts[s] is Flaw.MODE_SWITCHING]
        if switching and self._strengthen(fractional):
            return True
        if fractional and not switching and self._repair(parts, fractional):
            return not (incumbent.proven or self._hold_plans())
        staging = any(part is Flaw.STAGING for part in parts)
        first = self._search(parts, fractional[:_FIRST_BATCH], _ANY_GAP, incumbent.effort)
        if self._may_split_by_asset and not (switching or staging):
            lossy = self._lose_too_much(fractional, first)
            many = self._many_undecided(fractional)
            if lossy or (many and len(fractional) > _FIRST_BATCH):
                return not self._split_by_asset(fractional, lossy=lossy, many=many)
        self._search(parts, fractional[_FIRST_BATCH:], _ANY_GAP, incumbent.effort)
        if lost := [s for s in fractional if parts[s] is None]:
            return self._settle(lost)
        if incumbent.proven or not fractional:
            return False
        if self._strengthen(fractional):
            return True
        if rebid := (self._bid_again() if switching and self._bids() else parts):
            self._branch(rebid, fractional, switching)
        incumbent.stalled |= not rebid
        return False

    def _repair(self, parts: list[Any], fractional: list[int]) -> bool:
        """True if small searches give a plan. The first few show whether they apply."""
        if not self._may_repair:
            return False
        plans, self._may_repair = list(parts), False
        call = Subproblem.repair, self._point, self._allowed_gap() / 4, self._deadline
        for batch in (fractional[:_FIRST_BATCH], fractional[_FIRST_BATCH:]):
            for s, plan in zip(batch, self._workers.ask(*call, only=batch), strict=True):
                plans[s] = plan
            if all(plans[s] is None for s in fractional[:_FIRST_BATCH]):
                return False
            self._incumbent.progress(f"Staging machines in {self._of_all(fractional)}")
        left = [s for s in fractional if plans[s] is None]
        self._search(plans, left, _ANY_GAP, self._incumbent.effort)
        return all(plan is not None for plan in plans)

    def _hold_plans(self) -> bool:
        """Lets the bid and all flows suit the plans' choices. True if that ends the solve."""
        self._workers.ask(Subproblem.hold_plan)
        self._relax_held()
        return self._release(stalls=self._bids(), only=list(range(self._count)))

    def _release(self, *, stalls: bool, only: list[int]) -> bool:
        """Frees the choices that were held. With `stalls`, a gap that is close ends the solve."""
        incumbent, self._held = self._incumbent, False
        if stalls and incumbent.x is not None:
            incumbent.stalled |= incumbent.gap < _CLOSE * incumbent.allowed_gap(incumbent.x)
        self._workers.ask(Subproblem.free_choices, only=only)
        return incumbent.finished

    def _bids(self) -> bool:
        first = self._outline.first.columns[self._outline.coupled]
        return bool((first["lower"] < first["upper"]).any())

    def _bid_again(self) -> list[Array] | None:
        """The bid was made for flows that ran at once. This one is for their alternation."""
        self._workers.ask(Subproblem.hold_modes)
        return self._relax_held()

    def _many_undecided(self, fractional: list[int]) -> bool:
        counts = self._workers.ask(Subproblem.undecided_assets, self._point, only=fractional)
        return max(counts, default=0) >= _MANY_ASSETS

    def _lose_too_much(self, fractional: list[int], first: list[Search]) -> bool:
        """Whether the gap would stay open, if all these scenarios lost as much as the first."""
        if not first or any(search.x is None for search in first):
            return False
        chances = self._outline.probability[fractional]
        lost = sum(map(self._above_bound, fractional, first)) / chances[: len(first)].sum()
        return bool(lost * chances.sum() > self._allowed_gap())

    def _split_by_asset(self, fractional: list[int], *, lossy: bool, many: bool) -> bool:
        """Holds the choices that each asset makes by itself. True if that ends the solve."""
        incumbent, self._may_split_by_asset = self._incumbent, False
        incumbent.progress(f"Solving each asset by itself in {self._of_all(fractional)}")
        call = Subproblem.hold_choices, self._point, self._allowed_gap() / 10, self._deadline
        losses = self._workers.ask(*call, only=fractional)
        incumbent.offer(None, self._last_bound + self._outline.probability[fractional] @ losses)
        centre = incumbent.centre
        self._relax_held()
        if not lossy:
            # Choices that cost nothing are ties, which tie-breaking may make in another way.
            incumbent.centre = centre
        return self._release(stalls=lossy and many, only=fractional)

    def _relax_held(self) -> list[Array] | None:
        self._held = True
        if not self._relax():
            return None
        self._incumbent.centre = self._standing()
        parts = self._workers.ask(Subproblem.round, self._point)
        flawed = [s for s, part in enumerate(parts) if isinstance(part, Flaw)]
        self._search(parts, flawed, _ANY_GAP, self._incumbent.effort)
        return None if any(part is None for part in parts) else parts

    def _strengthen(self, scenarios: list[int]) -> bool:
        return any(self._workers.ask(Subproblem.strengthen, only=scenarios))

    def _relax(self) -> bool:
        """False if there is nothing left to round: the gap is proven, or the method fails."""
        ended = self._follow(until_jammed(self._start(_FIRST_MU)))
        if ended is None and self._allow_breaches():
            ended = self._follow(until_jammed(self._start(_FIRST_MU)))
        return bool(self._follow(self._start(_FIRST_MU_IF_JAMMED)) if ended is None else ended)

    def _allow_breaches(self) -> bool:
        """A jam most often means that a limit must be relaxed. True if it does so from now on."""
        if self._has_jammed or self._held:
            return False
        self._has_jammed = True
        self._incumbent.progress(f"Finding the least breaches in {self._count} scenarios")
        return any(self._workers.ask(Subproblem.estimate_breaches, self._deadline))

    def _follow(self, standings: Iterator[Convergence]) -> bool | None:
        """As `_relax`, and None if the iterations end by themselves."""
        patience, polished = 0 if self._incumbent.share > _TIGHT else _PATIENCE, False
        self._bound = -np.inf
        for number, standing in enumerate(standings):
            self._point = self._first_stage.point.solution()
            self._bound, self._last_bound = max(self._bound, standing.bound), standing.bound
            gap = standing.value - self._bound
            self._tell(number, gap)
            finished = standing.residual < FEASIBLE and standing.mu < _LAST_MU
            if finished and (gap < CENT / 2 or gap < self._allowed_gap() / 10):
                return True
            if self._deadline.passed:
                self._polish()
                self._offer(None)
                raise Stopped
            shortcut = number >= patience and not polished
            if shortcut and standing.residual < _NEAR and gap < self._allowed_gap() / 2:
                polished = True
                if self._polish() and self._incumbent.proven:
                    return False
            if standing.mu < _STALLED_MU:
                return self._first_stage.feasible
            if number == _MOST_ITERATIONS or not np.isfinite(standing.value):
                return False
        return None

    def _start(self, mu: float) -> Iterator[Convergence]:
        self._workers.ask(Subproblem.relax, mu)
        self._first_stage = FirstStage(self._outline.first, self._outline.coupled, mu)
        ask = partial(self._workers.ask, Subproblem.iterate)
        return iterations(self._first_stage, ask, self._outline.probability)

    def _allowed_gap(self) -> float:
        """By the cost where the method stands."""
        return self._incumbent.allowed_gap(self._standing())

    def _standing(self) -> Array:
        return self._outline.join(self._point, self._workers.ask(Subproblem.standing, self._point))

    def _polish(self) -> bool:
        """Offers a plan made from where the method stands. False if there is none."""
        if not self._first_stage.feasible:
            return False
        parts = self._workers.ask(Subproblem.polish, self._point)
        if found := all(part is not None for part in parts):
            self._incumbent.centre = self._standing()
            self._offer(parts)
        return found

    def _offer(self, parts: list[Array] | None) -> None:
        x = None if parts is None else self._outline.join(self._point, parts)
        self._incumbent.offer(x, -np.inf if self._held else self._bound)

    def _settle(self, scenarios: list[int]) -> bool:
        """True if that changed any of them."""
        if not scenarios:
            return False
        self._incumbent.progress(f"Finding the least breaches in {self._of_all(scenarios)}")
        call = Subproblem.settle_breaches, self._deadline, self._incumbent.effort
        changed = self._workers.ask(*call, only=scenarios)
        if not all(self._workers.ask(Subproblem.breaches_proven, only=scenarios)):
            self._incumbent.least_breaches, self._incumbent.stalled = False, True
        return any(changed)

    def _search(
        self, parts: list[Any], scenarios: list[int], gap: float, effort: Effort
    ) -> list[Search]:
        """Replaces these scenarios' parts with whole solutions, or None where there is none."""
        if scenarios:
            where = self._of_all(scenarios) + self._incumbent.outlook
            self._incumbent.progress(f"Settling either-or choices in {where}")
        call = Subproblem.search, self._point, gap, self._deadline, effort
        searches = self._workers.ask(*call, only=scenarios)
        for s, search in zip(scenarios, searches, strict=True):
            parts[s] = search.x
        if all(isinstance(part, np.ndarray) for part in parts):
            self._offer(parts)
        return searches

    def _branch(self, parts: list[Array], fractional: list[int], switching: list[int]) -> None:
        """Searches each scenario for a better solution, then for a higher bound."""
        incumbent = self._incumbent
        assert incumbent.x is not None
        allowed = incumbent.allowed_gap(incumbent.x)
        chances = self._outline.probability[fractional]
        gap, before = 0.3 * allowed / chances.sum(), incumbent.gap
        left, size, unclosed, may_close = fractional, _FIRST_BATCH, 0.0, True
        while left and may_close and not incumbent.proven:
            batch, left, size = left[:size], left[size:], 4 * size
            searches = self._search(parts, batch, gap, incumbent.effort)
            unclosed += sum(map(self._unclosed, batch, searches))
            # The others are likely to leave as much.
            searched = chances[: len(fractional) - len(left)].sum()
            may_close = unclosed * chances.sum() <= allowed * searched
        incumbent.stalled |= unclosed > 0
        if incumbent.proven:
            return
        if may_close:
            self._raise_bound(fractional, gap)
        elif incumbent.effort is Effort.THOROUGH:
            self._search(parts, [s for s in left if s not in switching], gap, Effort.BRIEF)
            if before - incumbent.gap > _WORTH_IMPROVING * unclosed:
                self._improve_modes(parts, [s for s in left if s in switching])

    def _improve_modes(self, parts: list[Array], scenarios: list[int]) -> None:
        self._incumbent.progress(f"Trying other mode sequences in {self._of_all(scenarios)}")
        call = Subproblem.improve_modes, self._point, self._deadline
        for s, part in zip(scenarios, self._workers.ask(*call, only=scenarios), strict=True):
            parts[s] = part
        self._offer(parts)

    def _unclosed(self, s: int, search: Search) -> float:
        """What a scenario's stalled search leaves of the gap."""
        return self._above_bound(s, search) if search.x is not None and search.stalled else 0.0

    def _above_bound(self, s: int, search: Search) -> float:
        assert search.x is not None
        value = self._incumbent.cost[self._outline.columns[s]] @ search.x
        return float(value - self._outline.probability[s] * search.bound)

    def _raise_bound(self, fractional: list[int], gap: float) -> None:
        incumbent, probability = self._incumbent, self._outline.probability
        incumbent.progress(f"Proving the gap in {self._of_all(fractional)}{incumbent.outlook}")
        constants, slopes = map(np.array, zip(*self._workers.ask(Subproblem.cut), strict=True))
        call = Subproblem.raise_cut, gap, self._deadline, incumbent.effort
        searches = self._workers.ask(*call, only=fractional)
        constants[fractional] = np.maximum(constants[fractional], [s.bound for s in searches])
        incumbent.stalled |= any(search.stalled for search in searches)
        least = probability @ constants + self._least_first_stage(probability @ slopes)
        incumbent.offer(None, least)

    def _least_first_stage(self, slope: Array) -> float:
        first = self._outline.first.with_columns()
        if not len(first.columns):
            return 0.0
        first.columns["cost"][self._outline.coupled] += slope
        point = Highs(first).solve(self._deadline)
        return -np.inf if point is None else float(first.cost @ point)

    def _tell(self, number: int, gap: float) -> None:
        so_far = f"{abs(gap):,.2f}" if np.isfinite(gap) else "unknown"
        self._incumbent.progress(f"Solving {self._count} scenarios: step {number}, gap {so_far}")

    def _of_all(self, scenarios: list[int]) -> str:
        return f"{len(scenarios)} of {self._count} scenarios"
