"""Solves a mixed-integer program, and enforces whole numbers only where they do not come freely."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.interface import Loader, Search
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.lagrangian import solve_by_asset
from dr_compiler.solver.methods.mode_switching import MANY_SWITCHES, ModeSwitches, spread_evenly
from dr_compiler.solver.methods.rounding import Rounding, by_levels
from dr_compiler.solver.methods.stepwise import settle_stepwise
from dr_compiler.solver.program import Indices, Program

Offer = Callable[[Array, float], None]
"""Takes a solution and a bound."""

_DIVE_DEPTH = 30
_NARROW_SEARCHES = 2
"""After these, a search enforces the whole of each variable that was broken anywhere."""
_NARROW_GAP = 10
"""A gap of more than so many times that allowed is wide."""
_MOST_COUNTS = 16
_AS_GOOD = 0.25
"""As a share of the gap that is allowed."""
_GRACE = 5.0
_EQUAL, _NO_COST = 1e-7, 1e-9


@dataclass(eq=False)
class _Found:
    cost: Array
    x: Array | None
    bound: float
    stalled: bool = False

    @property
    def gap(self) -> float:
        return np.inf if self.x is None else float(self.cost @ self.x) - self.bound

    def take(self, x: Array | None, bound: float = -np.inf) -> None:
        if x is not None and (self.x is None or self.cost @ x < self.cost @ self.x):
            self.x = x
        self.bound = max(self.bound, bound)


class LazyMilp:
    """A `lean` relaxation leaves out the integers and their rows until a solution breaks one.

    The first solve may set out from a point that is `near` its optimum.
    """

    def __init__(
        self,
        program: Program,
        loader: Loader = Highs,
        *,
        lean: bool = True,
        near: Array | None = None,
    ) -> None:
        self._program, self._loader = program, loader
        self._round = Rounding(program)
        # Rounding an integer that has a price breaks no row, but it is not free.
        self._enforced = program.columns["integer"] & (program.cost != 0)
        self._relaxed: Array | None = None
        self._load(lean=lean)
        if near is not None and isinstance(self._engine, Highs):
            self._engine.set_out_from(near[self._columns])

    def relax(self, deadline: Deadline) -> Array | None:
        """The relaxation's optimum, or None if it has none."""
        if self._relaxed is None:
            x = self._solve(deadline)
            if x is not None and self._lean and self._round(x)[1].any():
                self._load(lean=False)
                x = self._solve(deadline)
            self._relaxed, self._duals = x, self._engine.duals()
        return self._relaxed

    def optimal_face(self, optimum: Array) -> Program:
        """The program, with the bounds held that every solution as good as `optimum` must meet."""
        if self._duals is None or self._value(optimum) > self._value(self._relaxed) + _EQUAL:
            return self._program
        by_column, by_row = np.zeros(len(self._program.columns)), np.zeros(len(self._program.rows))
        by_column[self._columns], by_row[self._rows] = self._duals
        return self._program.held(optimum, by_column, by_row)

    def tied(self) -> Flags:
        """The columns whose reduced cost in the relaxation is zero, or is not known."""
        tied = np.ones(len(self._program.columns), bool)
        if self._duals is not None:
            tied[self._columns] = np.abs(self._duals[0]) < _NO_COST
        return tied

    def switches_in(self, x: Array) -> int:
        """How often x runs opposite flows at once."""
        broken = self._round(x)[1]
        return self._modes.count(broken) if broken.any() else 0

    def dive(self, x: Array, deadline: Deadline, fixed: Flags | None = None) -> Array | None:
        """A solution near x, by fixing what rounding breaks and solving again, if that works."""
        rounded, broken = self._round(x)
        if not broken.any():
            return rounded
        if fixed is not None:
            rounded, broken = np.where(fixed, np.round(x), rounded), fixed | broken
        integers = np.flatnonzero(self._program.columns["integer"])
        free = self._program.columns[integers]
        try:
            if fixed is None and (broken & self._program.columns["staging"]).any():
                if (staged := self._stage(x, rounded, broken, deadline)) is None:
                    return None
                x, (rounded, broken) = staged, self._round(staged)
                if not broken.any():
                    return rounded
            for depth in range(_DIVE_DEPTH):
                self._enforced |= broken
                varied = fixed is None and (not depth or self._modes.count(broken) >= MANY_SWITCHES)
                patterns = self._modes.patterns(x, rounded, broken) if varied else ()
                if (solved := self._hold_best(broken, [rounded, *patterns], deadline)) is None:
                    return None
                x, (rounded, broken) = solved, self._round(solved)
                if not broken.any():
                    return rounded
            return None
        finally:
            self._set_bounds(integers, free["lower"], free["upper"])

    def _stage(self, x: Array, rounded: Array, broken: Flags, deadline: Deadline) -> Array | None:
        """Holds how many machines run in all steps at once, since each start serves many."""
        staging = self._program.columns["staging"]
        self._enforced |= broken & staging
        columns, best = np.flatnonzero(staging), None
        for counts in dict.fromkeys(map(tuple, by_levels(x[columns]))):
            self._set_bounds(columns, np.array(counts), np.array(counts))
            found = self._solve(deadline)
            if best is not None and self._value(found) >= self._value(best):
                break
            best = found
        return self._hold_best(staging, [rounded if best is None else best.round()], deadline)

    def _hold_best(self, held: Flags, choices: list[Array], deadline: Deadline) -> Array | None:
        """Holds these columns as in the best of the choices, and returns the solution with it."""
        columns, best = np.flatnonzero(held), None
        for values in dict.fromkeys(tuple(choice[columns]) for choice in choices):
            self._set_bounds(columns, np.array(values), np.array(values))
            best = min(best, self._solve(deadline), key=self._value)
        if best is not None:
            self._set_bounds(columns, best[columns].round(), best[columns].round())
        return best

    def optimise(
        self,
        deadline: Deadline,
        gap: float,
        start: Array | None,
        effort: Effort,
        offer: Offer | None = None,
    ) -> Search:
        """A solution within `gap` of the optimum, or the best one at a stall or the deadline.

        If a step fails, `offer` gets what was found before it.
        """
        if (relaxed := self.relax(deadline)) is None:
            return Search(None, np.inf)
        found = _Found(self._program.cost, start, self._value(relaxed))
        try:
            found.take(self.dive(relaxed, deadline))
            if found.x is not None and found.gap <= gap:
                return Search(found.x, found.bound)
            switches = self.switches_in(relaxed)
            if effort is Effort.THOROUGH and found.gap > gap:
                shortcut = (self._count_modes if switches else self._split_by_asset)(deadline, gap)
                found.take(shortcut.x, shortcut.bound)
            brief, many = effort is Effort.BRIEF, found.x is not None and switches >= MANY_SWITCHES
            found.stalled = brief and many
            if many and not brief and self._may_switch_better(relaxed, found.gap, gap):
                found.take(self.stepwise(deadline))
            self._close_gap(found, deadline, gap, Effort.BRIEF if many else effort)
            if brief and switches:
                self._start_now(found, deadline, gap)
        except Stopped:
            if found.x is None:
                raise
        except Exception:
            if offer and found.x is not None:
                offer(found.x, found.bound)
            raise
        return Search(found.x, found.bound, found.stalled and found.gap > gap)

    def _may_switch_better(self, relaxed: Array, left: float, gap: float) -> bool:
        """Patterns suit the site's own modes badly. Without those, a wide gap is the bound's."""
        switching = self._program.columns["asset"][self._round(relaxed)[1]]
        return left > gap and (left <= _NARROW_GAP * gap or bool((switching == 0).any()))

    def _start_now(self, found: _Found, deadline: Deadline, gap: float) -> None:
        """Of plans that cycle between buying and selling equally well, takes one that begins now.

        Only its first steps are carried out, so one that waits for a step may wait for ever.
        """
        if len(own := self._modes.of_the_site()) == 0:
            return
        if found.gap > gap:
            found.take(self._stepwise_in(own, deadline))
        if (x := found.x) is None or x[own[0]] < 0.5:
            return
        found.take(self._with_held(own, modes := x[own].round(), deadline))
        if not modes.all():
            modes[modes.argmin()], modes[0] = 1, 0
            sooner, room = self._with_held(own, modes, deadline), gap - found.gap
            allowed = _AS_GOOD * gap if room < 0 else min(_AS_GOOD * gap, room)
            if self._value(sooner) <= self._value(found.x) + allowed:
                found.x = sooner

    def _stepwise_in(self, switches: Indices, deadline: Deadline) -> Array | None:
        x = self.stepwise(deadline, np.isin(self._columns, switches))
        return None if x is None else self._with_held(switches, x[switches].round(), deadline)

    def _with_held(self, columns: Indices, values: Array, deadline: Deadline) -> Array | None:
        try:
            self._set_bounds(columns, values, values)
            x = self._solve(deadline)
            return None if x is None else self.dive(x, deadline)
        finally:
            self._set_bounds(
                columns, *(self._program.columns[x][columns] for x in ("lower", "upper"))
            )

    def _close_gap(self, found: _Found, deadline: Deadline, gap: float, effort: Effort) -> None:
        searches = 0
        while found.x is None or (found.gap > gap and not found.stalled):
            enforced = self._enforce(searches)
            search = self._search(enforced, deadline, gap, found.x, effort)
            found.take(None, search.bound)
            searches, found.stalled = searches + 1, search.stalled
            if search.x is None:
                deadline.check()
                return
            # Even at the deadline, a solution found is worth a moment to finish.
            patience = Deadline(_GRACE) if deadline.passed else deadline
            found.take(self.dive(search.x, patience, enforced))
            deadline.check()
            if not (self._enforced & ~enforced).any():
                found.x = self._round(search.x)[0] if found.x is None else found.x
                return

    def stepwise(self, deadline: Deadline, among: Flags | bool = True) -> Array | None:
        """A solution whose switches, `among` the loaded ones, are settled in the order of time."""
        if (relaxed := self.relax(deadline)) is None or not isinstance(self._engine, Highs):
            return None
        loaded = self._program.part(self._rows, self._columns)
        start = relaxed[self._columns]
        return self._whole(settle_stepwise(self._engine, loaded, start, deadline, among))

    def _count_modes(self, deadline: Deadline, gap: float) -> Search:
        """Over a run of equal prices their number matters, and their order hardly does."""
        loaded, prices = (
            self._program.part(self._rows, self._columns),
            np.zeros(len(self._enforced)),
        )
        if self._duals is not None:
            prices[self._columns] = np.abs(self._duals[1]) @ abs(loaded.matrix)
        if not 0 < len(groups := self._modes.alike(prices)) <= _MOST_COUNTS:
            return Search(None, -np.inf)
        counting = loaded.with_counts([np.searchsorted(self._columns, each) for each in groups])
        counts = np.arange(len(counting.columns)) >= len(self._columns)
        search = self._loader(counting).search(counts, deadline, gap / 10, None, Effort.BRIEF)
        if (x := self._whole(None if search.x is None else search.x[~counts])) is None:
            return search
        fixed = np.isin(np.arange(len(x)), np.concatenate(groups))
        plans = (self.dive(spread_evenly(x, groups, lag), deadline, fixed) for lag in (0, 0.3))
        return Search(min(plans, key=self._value), search.bound)

    def _split_by_asset(self, deadline: Deadline, gap: float) -> Search:
        if self._duals is None or (relaxed := self._relaxed) is None:
            return Search(None, -np.inf)
        loaded, columns = self._program.part(self._rows, self._columns), self._columns
        by_asset = solve_by_asset(loaded, relaxed[columns], self._duals[1], gap / 10, deadline)
        x, fixed = relaxed.copy(), np.zeros(len(relaxed), bool)
        fixed[columns] = ~np.isnan(by_asset.choices)
        x[fixed] = by_asset.choices[fixed[columns]]
        enforced = self._enforced.copy()
        plan, self._enforced = self.dive(x, deadline, fixed), enforced
        return Search(plan, self._value(relaxed) + by_asset.loss)

    @cached_property
    def _modes(self) -> ModeSwitches:
        return ModeSwitches(self._program)

    def _enforce(self, searches: int) -> Flags:
        family = self._program.columns["family"]
        if searches >= _NARROW_SEARCHES:
            self._enforced |= np.isin(family, family[self._enforced])
        return self._enforced.copy()

    def _search(
        self, enforced: Flags, deadline: Deadline, gap: float, start: Array | None, effort: Effort
    ) -> Search:
        hint = None if start is None else start[self._columns]
        search = self._engine.search(enforced[self._columns], deadline, 0.9 * gap, hint, effort)
        return replace(search, x=self._whole(search.x))

    def _value(self, x: Array | None) -> float:
        return np.inf if x is None else float(self._program.cost @ x)

    def _solve(self, deadline: Deadline) -> Array | None:
        return self._whole(self._engine.solve(deadline))

    def _set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None:
        self._engine.set_bounds(np.searchsorted(self._columns, columns), lower, upper)

    def _whole(self, loaded: Array | None) -> Array | None:
        if loaded is None:
            return None
        x = np.zeros(len(self._program.columns))
        x[self._columns] = loaded
        return x

    def _load(self, *, lean: bool) -> None:
        self._rows, self._columns = self._program.needed(lean=lean)
        self._lean = lean
        self._engine = self._loader(self._program.part(self._rows, self._columns))
