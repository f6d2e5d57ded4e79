"""One scenario, as it lives on a worker through a solve."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import Search
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods import breaches
from dr_compiler.solver.methods.interior.alone import NotConverged, optimal_face
from dr_compiler.solver.methods.interior.block import Block
from dr_compiler.solver.methods.lagrangian import choosing, solve_by_asset, undecided_assets
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.mode_switching import MANY_SWITCHES, ModeSwitches
from dr_compiler.solver.methods.repair import repair
from dr_compiler.solver.methods.rounding import Rounding
from dr_compiler.solver.program import FIRST_STAGE, Indices, Program

_BREACH_PRICES = (1e4, 1e6)
"""Per kWh or K h. The next is tried if a breach that could be avoided is worth one to the plan."""
_NEGLIGIBLE = 2e-4
"""An interior point comes close to a bound but never reaches it. The audit allows 1e-3."""
_POLISHES = 3


class Flaw(Enum):
    """Why a relaxed solution is no plan."""

    BREACH = auto()
    FRACTION = auto()
    """Or any other error that HiGHS must mend."""
    STAGING = auto()
    """Parts of machines run. They serve other assets, so no asset can settle that by itself."""
    MODE_SWITCHING = auto()
    """Fractions in many steps, in which opposite flows run at once."""


class Subproblem:
    """Its program has the first-stage columns first, at no cost.

    Its relaxation gives every limit a slack at a high price, beyond the breaches that are known
    to be unavoidable.
    """

    def __init__(self, program: Program, coupled: Indices) -> None:
        self._program, self._coupled = program, coupled
        self._linked = int((program.columns["scenario"] == FIRST_STAGE).sum())
        self._width = len(program.columns)
        self._totals: breaches.Totals | None = None
        self._plan: Array | None = None
        self._unconfirmed: Program | None = None
        """The program as it was, while no plan has kept within its estimated breaches."""
        self._least: breaches.LeastBreaches | None = None
        self._prices, self._lean = list(_BREACH_PRICES), True
        self._idle: Indices = np.empty(0, np.intp)
        self._choices: Array | None = None
        self._searched = Search(None, -np.inf)
        self._cut: tuple[float, Array] | None = None

    def relax(self, mu: float) -> None:
        """Sets up the relaxation for the interior point method."""
        program = self._relaxation()
        program.columns["upper"][self._idle] = 0
        if self._choices is not None:
            program = program.with_choices(self._choices)
        rows, columns = program.needed(lean=self._lean)
        self._rows, self._columns = rows.astype(np.int32), columns.astype(np.int32)
        self._block = Block(program.part(rows, columns), self._linked, self._coupled, mu)

    def _relaxation(self) -> Program:
        return breaches.priced_beyond(self._program, self._totals or {}, self._prices[0])

    def iterate(self, step: Callable[..., Any], *arguments: Any) -> Any:
        return step(self._block, *arguments)

    def round(self, point: Array) -> Array | Flaw:
        """The relaxation's solution as a plan, without the first-stage columns."""
        x = self._whole(point, self._block.point.solution())
        rounded, broken = Rounding(self._program, _NEGLIGIBLE)(x)
        self._plan = None if broken.any() or not self._block.meets_rows else rounded
        totals = self._totals or {}
        if any(
            breaches.weights_of(self._program, rank) @ x > totals.get(rank, 0) + _NEGLIGIBLE
            for rank in breaches.ranks(self._program)
        ):
            return Flaw.BREACH
        if self._plan is not None:
            self._unconfirmed = None
            return self._plan[self._linked :]
        if self._unconfirmed is not None:
            return Flaw.BREACH
        modes = ModeSwitches(self._program)
        gainful = broken & modes.at_a_rating(x) if self._lean else broken
        if modes.count(gainful) >= MANY_SWITCHES:
            return Flaw.MODE_SWITCHING
        return Flaw.STAGING if (broken & self._program.columns["staging"]).any() else Flaw.FRACTION

    def repair(self, point: Array, gap: float, deadline: Deadline) -> Array | None:
        """As `round`, after a small search among the assets that do not round."""
        if not self._block.meets_rows:
            return None
        x = self._whole(point, self._block.point.solution())
        rounding = Rounding(self._program, _NEGLIGIBLE)
        self._plan = repair(self._exact_at(point), x, rounding, gap, deadline)
        return None if self._plan is None else self._plan[self._linked :]

    def undecided_assets(self, point: Array) -> int:
        x = self._whole(point, self._block.point.solution())
        return undecided_assets(self._program, Rounding(self._program, _NEGLIGIBLE)(x)[1])

    def standing(self, point: Array) -> Array:
        return self._whole(point, self._block.point.solution())[self._linked :]

    def polish(self, point: Array) -> Array | None:
        """A plan near a point that the method has not finished with, if one is easy to find."""
        rounding = Rounding(self._program, _NEGLIGIBLE)
        rounded, _ = rounding(self._whole(point, self._block.point.solution()))
        totals = self._totals or {}
        pinned = np.where(np.isin(self._program.columns["rank"], [0, *totals]), np.nan, 0.0)
        for _ in range(_POLISHES):
            pinned = np.where(np.isnan(pinned), rounding.mended(rounded), pinned)
            own = np.append(pinned, np.zeros(len(totals)))[self._columns][self._linked :]
            if (x := self._block.nearby_solution(point[self._coupled], own)) is None:
                return None
            rounded, broken = rounding(self._whole(point, x))
            if not broken.any():
                return rounded[self._linked :]
        return None

    def _whole(self, point: Array, own: Array) -> Array:
        return self._relaxed(point, own)[: self._width]

    def _relaxed(self, point: Array, own: Array) -> Array:
        """With the relaxation's own columns too."""
        x = np.zeros(self._width + len(self._totals or {}))
        if self._choices is not None:
            x += np.nan_to_num(self._choices)
        x[self._columns] = np.concatenate([point, own])
        return x

    def _exact(self) -> Program:
        return breaches.allowing(self._program, self._totals or {})

    def _exact_at(self, point: Array) -> Program:
        program = self._exact()
        program.columns["lower"][: self._linked] = program.columns["upper"][: self._linked] = point
        return program

    def settle_breaches(self, deadline: Deadline, effort: Effort) -> bool:
        """Allows the breaches that it cannot avoid, and no others. False if it has tried all."""
        if self._plan is not None and self.estimate_breaches(deadline):
            return True
        if self._unconfirmed is not None:
            self._program, self._totals, self._unconfirmed = self._unconfirmed, None, None
        if self._totals is None:
            least = breaches.least_breaches(self._program, deadline, effort, plan=self._plan)
            self._program, self._totals = least.program, least.totals
            self._least = least
            if self._totals:
                return True
        if len(self._prices) == 1:
            return False
        del self._prices[0]
        return True

    def estimate_breaches(self, deadline: Deadline) -> bool:
        """Allows those of the relaxation. They are the least, if a plan then keeps within them."""
        if self._totals is not None:
            return False

        def minimise(program: Program, _: Array | None) -> tuple[Array, Program, float]:
            return *optimal_face(program, deadline), -np.inf

        try:
            if (known := self._plan) is None:
                opened = self._program.with_breaches_open()
                known = minimise(opened.with_columns(cost=opened.columns["weight"]), None)[0]
            least = breaches.rank_by_rank(self._program, minimise, known)
        except NotConverged:
            return False
        if least.totals:
            self._unconfirmed, self._program, self._totals = (
                self._program,
                least.program,
                least.totals,
            )
            # Among the least breaches, a little of a graver one can buy much of a lesser one.
            del self._prices[:-1]
        return bool(least.totals)

    def breaches_proven(self) -> bool:
        return self._least is None or self._least.proven

    def strengthen(self) -> bool:
        """Takes the integers' rows into the relaxation. False if they were in it."""
        was_lean, self._lean = self._lean, False
        return was_lean

    def hold_modes(self) -> None:
        """From now on the relaxation keeps the modes of its plan, so it bounds nothing."""
        self._cut = self.cut()
        if not self._lean and self._plan is not None:
            self._idle, self._lean = ModeSwitches(self._program).idle_in(self._plan), True

    def hold_choices(self, point: Array, gap: float, deadline: Deadline) -> float:
        """Likewise for those that its assets make by themselves. Gives `AssetChoices.loss`."""
        program, x = self._relaxation(), self._relaxed(point, self._block.point.solution())
        prices = np.zeros(len(program.rows))
        prices[self._rows] = self._block.prices()
        by_asset = solve_by_asset(program, x, prices, gap, deadline)
        self._choices, self._lean = by_asset.choices, True
        return by_asset.loss

    def hold_plan(self) -> None:
        """Likewise for the choices of its plan."""
        assert self._plan is not None
        choices = np.where(choosing(self._program), self._plan, np.nan)
        self._choices = np.append(choices, np.full(len(self._totals or {}), np.nan))
        self._lean = True

    def free_choices(self) -> None:
        self._choices, self._lean = None, False

    def search(self, point: Array, gap: float, deadline: Deadline, effort: Effort) -> Search:
        """The best solution at this first-stage point, without the first-stage columns."""
        program = self._exact_at(point)
        if self._plan is None and self._least and not self._least.proven:
            # Where the breaches were hard to find, so would be another solution within them.
            self._plan = LazyMilp(program.with_integers_at(self._least.x), lean=False).relax(
                deadline
            )
        found = LazyMilp(program, lean=False).optimise(deadline, gap, self._plan, effort)
        self._plan, self._searched = found.x, Search(None, found.bound, found.stalled)
        return replace(found, x=None if found.x is None else found.x[self._linked :])

    def improve_modes(self, point: Array, deadline: Deadline) -> Array:
        assert self._plan is not None
        found = LazyMilp(self._exact_at(point), lean=False).stepwise(deadline)
        if found is not None and self._program.cost @ (self._plan - found) > 0:
            self._plan = found
        return self._plan[self._linked :]

    def cut(self) -> tuple[float, Array]:
        """A constant and a slope in the coupled columns that its objective is never below."""
        return self._cut or (self._block.bound, self._block.slope())

    def raise_cut(self, gap: float, deadline: Deadline, effort: Effort) -> Search:
        """Its bound is a constant for the cut's slope, by a search in whole numbers."""
        if not len(self._coupled):
            return self._searched
        program = self._exact()
        program.columns["cost"][self._coupled] = -self.cut()[1]
        found = LazyMilp(program, lean=False).optimise(deadline, gap, self._plan, effort)
        return Search(None, found.bound if np.isfinite(found.bound) else -np.inf, found.stalled)
