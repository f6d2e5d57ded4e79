"""Solves one scenario of weeks or a year, by an interior point method and rounding."""

from dataclasses import replace
from itertools import chain, islice

import numpy as np
from threadpoolctl import threadpool_limits

from dr_compiler.arrays import Array
from dr_compiler.problems import NoPlanError
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.incumbent import CENT, Incumbent
from dr_compiler.solver.methods.breaches import ranks, weights_of
from dr_compiler.solver.methods.interior.method import until_jammed
from dr_compiler.solver.methods.interior.whole import Whole
from dr_compiler.solver.methods.presolve import Presolved
from dr_compiler.solver.methods.rounding import Rounding
from dr_compiler.solver.methods.spanning_choices import fitting_choices, on_the_edge, spanning
from dr_compiler.solver.program import Program

_LOW_MU, _HIGH_MU, _MU_WITH_BREACHES, _LAST_MU = 100.0, 1e4, 1e7, 1e-10
_LARGE = 500_000
"""In columns. With more, a low start that jams would waste too much time."""
_MOST_ITERATIONS = 200
_SLOW_START = 6
"""A row over a whole month starts so far off that these first steps look like a jam."""
_ACCURACY = 1e-6
"""As a share of the objective. What control saves is a small part of the bill."""
_NEAR = 1e-4
_ENDLESS = 1e8
_NEGLIGIBLE = 2e-4
_POLISHES = 3
_ROUNDS = 12
"""Of the choices that span many steps. Each round may turn one more month."""
_BREACH_PRICE, _GRAVER = 1e4, 10.0
"""Per kWh or K h of the slightest rank, and the factor from each rank to the next."""
_WORTH_SEARCHING = 150_000
"""In columns. Branch and bound on more would take hours to improve on a plan."""


def solve_long_horizon(incumbent: Incumbent, program: Program) -> None:
    """Goes as far as the method can. The incumbent may be left unproven, or with no plan."""
    incumbent.progress("Solving the whole period")
    last_word = len(program.columns) > _WORTH_SEARCHING
    with threadpool_limits(1), np.errstate(all="ignore"):
        if not any(_search(incumbent, program, mu) for mu in _starts(program)):
            incumbent.progress("Solving the whole period, with a price on breaches")
            _solve_with_breaches(incumbent, program, last_word=last_word)
    # Branching on a month's choice solves the whole period again, by the simplex method.
    spans = (spanning(program) & program.columns["integer"]).any() and incumbent.least_breaches
    incumbent.stalled = (last_word or bool(spans)) and incumbent.has_plan()


def _starts(program: Program) -> list[float]:
    """One day on which a limit can hardly be kept makes a low start jam, as if there were no plan.

    A high start costs a few more steps where there is no such day.
    """
    count = len(program.columns)
    return [_LOW_MU] * (count <= _LARGE) + [_HIGH_MU] * (count > _WORTH_SEARCHING)


def _search(incumbent: Incumbent, program: Program, mu: float) -> bool:
    """False if the relaxation seems to have no solution."""
    few = spanning(program) & program.columns["integer"]
    if not few.any():
        return _round(incumbent, program, mu)
    loose = program.with_columns(integer=program.columns["integer"] & ~few)
    relaxation = _Relaxation(loose, mu, lean=True)
    if (x := relaxation.solve(incumbent)) is None:
        return False
    incumbent.offer(None, relaxation.bound)
    if (choices := fitting_choices(program, x)) is not None:
        _improve(incumbent, program, loose, choices, mu)
    return incumbent.has_plan() or _round(incumbent, program, mu)


def _improve(
    incumbent: Incumbent, program: Program, loose: Program, choices: Array, mu: float
) -> None:
    """Solves with the choices fixed, and turns those that hold the plan back, while that pays."""
    for _ in range(_ROUNDS):
        own, gap = replace(incumbent, x=None, bound=-np.inf), incumbent.gap
        try:
            _round(own, loose.with_choices(choices), mu)
        finally:
            incumbent.offer(own.x)
        if own.x is None or incumbent.proven or incumbent.gap > gap - CENT:
            return
        if not (edge := on_the_edge(program, np.where(np.isnan(choices), own.x, choices))).any():
            return
        choices = np.where(edge, 1 - choices, choices)


def _round(incumbent: Incumbent, program: Program, mu: float) -> bool:
    integer, rounding = program.columns["integer"], Rounding(program, _NEGLIGIBLE)
    only_modes = integer.any() and program.columns["step"][integer].all()
    for lean in (True, False) if only_modes else (False,):
        relaxation = _Relaxation(program, mu, lean=lean)
        if (x := relaxation.solve(incumbent)) is None:
            return incumbent.has_plan()
        incumbent.offer(relaxation.polish(x, rounding), relaxation.bound)
        del relaxation  # Or two would be in memory at once.
        if not incumbent.proven:
            held = program.with_choices(np.where(integer, rounding(x)[0], np.nan))
            relaxation = _Relaxation(held, mu, lean=False)
            if (x := relaxation.solve(incumbent)) is not None:
                incumbent.offer(relaxation.polish(x, rounding))
            del relaxation
        if incumbent.proven or (incumbent.effort is Effort.BRIEF and incumbent.has_plan()):
            break
    return True


def _solve_with_breaches(incumbent: Incumbent, program: Program, *, last_word: bool) -> None:
    """The bound, less the price of the plan's breaches, holds for plans with none greater."""
    gravity = enumerate(reversed(ranks(program)))
    price = _BREACH_PRICE * sum(
        (_GRAVER**n * weights_of(program, rank) for n, rank in gravity), 0 * program.cost
    )
    priced = replace(incumbent, penalty=price)
    opened = program.with_breaches_open().with_columns(cost=program.cost + price)
    _search(priced, opened, _MU_WITH_BREACHES)
    if priced.x is not None:
        least = _are_least(incumbent, program, priced.x)
        if least or last_word:
            incumbent.least_breaches = least
            incumbent.offer(priced.x, priced.bound - float(price @ priced.x))


def _are_least(incumbent: Incumbent, program: Program, x: Array) -> bool:
    """Whether each rank's breaches are as small as they could be, whatever became of the rest."""
    opened = program.with_breaches_open()
    for rank in ranks(program):
        weights = weights_of(program, rank)
        if (total := float(weights @ x)) < _NEGLIGIBLE:
            opened.columns["upper"][program.columns["rank"] == rank] = 0
            continue
        relaxation = _Relaxation(opened.with_columns(cost=weights), _LOW_MU, lean=True)
        allowed = max(5 * _NEGLIGIBLE, 10 * _ACCURACY * total)
        relaxation.solve(incumbent, allowed / 2)
        if total > relaxation.bound + allowed:
            return False
    return True


class _Relaxation:
    def __init__(self, program: Program, mu: float, *, lean: bool) -> None:
        rows, columns = program.needed(lean=lean)
        # In the order of time, each pass runs through memory once.
        rows = rows[program.highest_by_row("step", 0)[rows].argsort(kind="stable")]
        self._columns = columns[program.columns["step"][columns].argsort(kind="stable")]
        self._presolved = Presolved(program.part(rows, self._columns))
        self._method = Whole(self._presolved.program, mu)
        self._width, self._patient = len(program.columns), mu == _MU_WITH_BREACHES
        self.bound = -np.inf

    def solve(self, incumbent: Incumbent, gap: float | None = None) -> Array | None:
        """Its optimum, or the point at which the method ended, if that is near to the rows."""
        standings, near = self._method.iterations(), False
        if not self._patient:
            standings = chain(islice(standings, _SLOW_START), until_jammed(standings))
        for standing in islice(standings, _MOST_ITERATIONS):
            incumbent.deadline.check()
            self.bound, near = max(self.bound, standing.bound), standing.residual < _NEAR
            if self.bound == -np.inf and standing.value < 0 and self._is_far_out():
                raise NoPlanError(
                    "The model has no optimum: its cost falls without end. "
                    "If you added variables to it, give them bounds."
                )
            if near and gap is None and standing.value - self.bound < abs(standing.value) / 100:
                gap = _tight_gap(incumbent, self._solution())
            closed = near and standing.value - self.bound < (gap or CENT / 2)
            if closed or not standing.mu > _LAST_MU:
                break
        return self._solution() if near else None

    def polish(self, x: Array, rounding: Rounding) -> Array | None:
        """A plan near x. Where energy is free, an interior point runs opposite flows at once."""
        rounded, pinned = rounding(x)[0], np.full(self._width, np.nan)
        for _ in range(_POLISHES):
            pinned = np.where(np.isnan(pinned), rounding.mended(rounded), pinned)
            held = pinned[self._columns][self._presolved.kept]
            if (own := self._method.nearby_solution(held)) is None:
                return None
            rounded, broken = rounding(self._spread(own))
            if not broken.any():
                return rounded
        return None

    def _is_far_out(self) -> bool:
        return bool(np.abs(self._method.point.x).max(initial=0) > _ENDLESS)

    def _solution(self) -> Array:
        return self._spread(self._method.point.solution())

    def _spread(self, own: Array) -> Array:
        x = np.zeros(self._width)
        x[self._columns] = self._presolved.restored(own)
        return x


def _tight_gap(incumbent: Incumbent, x: Array) -> float:
    """Part of the gap that is allowed, since rounding may need the rest."""
    accurate = max(CENT / 2, _ACCURACY * abs(float(incumbent.cost @ x)))
    return min(incumbent.allowed_gap(x) / 2, accurate)
