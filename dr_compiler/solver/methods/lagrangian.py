"""Lagrangian decomposition: solves each asset by itself, with the coupling rows at their prices.

A search over fifty vehicles at once multiplies their choices, and fifty searches only add them.
By Lagrange, what each asset loses by whole numbers raises the bound of the whole.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.methods.mode_switching import ModeSwitches
from dr_compiler.solver.methods.rounding import Rounding
from dr_compiler.solver.program import Indices, Program

_MOST_NODES = 100
_WHOLE = 1e-6


@dataclass(frozen=True, eq=False)
class AssetChoices:
    choices: Array
    """The integers' values. NaN for other columns, for modes, and where a search found none."""
    loss: float
    """By how much the relaxation's bound rises."""


def solve_by_asset(
    program: Program, x: Array, prices: Array, gap: float, deadline: Deadline
) -> AssetChoices:
    """`x` is a relaxation's optimum, and `prices` its rows' duals. The searches share the `gap`."""
    shared = shared_rows(program)
    priced = program.with_columns(cost=program.cost - (prices * shared) @ program.matrix)
    own = priced.part(np.flatnonzero(~shared), np.arange(len(x)))
    asset = assets_of(program, shared)
    rounded, broken = Rounding(program)(x)
    chosen = choosing(program)
    choices, loss = np.where(chosen, rounded, np.nan), 0.0
    for number in (unsettled := np.unique(asset[broken & chosen])):
        columns = np.flatnonzero(asset == number)
        part = own.part(np.flatnonzero(own.touching(asset == number)), columns)
        best, bound = _branch(part, chosen[columns], gap / len(unsettled), deadline)
        choices[columns[chosen[columns]]] = best
        loss += max(bound - float(part.cost @ x[columns]), 0.0)
    return AssetChoices(choices, loss)


def undecided_assets(program: Program, broken: Flags) -> int:
    """How many of one type have a choice to make, where rounding has broken these columns."""
    return len(np.unique(program.columns["asset"][broken & choosing(program)]))


def choosing(program: Program) -> Flags:
    """The integers that are no switches between opposite flows."""
    return np.asarray(program.columns["integer"] & ~ModeSwitches(program).switches)


def assets_of(program: Program, shared: Flags) -> Indices:
    """A number for each column, which is the same for all that the other rows join."""
    from scipy.sparse.csgraph import connected_components  # slow to load, and often not needed

    own = abs(program.matrix[np.flatnonzero(~shared)])
    return np.asarray(connected_components(own.T @ own, directed=False)[1])


def shared_rows(program: Program) -> Flags:
    """Those that hold columns of several assets, or of the whole site."""
    last = program.highest_by_row("asset", 0)
    first = -program.with_columns(asset=-program.columns["asset"]).highest_by_row("asset", 0)
    return np.asarray((first < last) | (first == 0))


def _branch(part: Program, whole: Flags, gap: float, deadline: Deadline) -> tuple[Array, float]:
    """The best values of these columns, and a bound.

    HiGHS's own search takes several times as long to set out as this one takes to end.
    """
    engine, columns = Highs(part), np.flatnonzero(whole)
    best, value = np.full(len(columns), np.nan), np.inf
    nodes = [(-np.inf, 0, part.columns["lower"][whole], part.columns["upper"][whole])]
    for number in range(1, _MOST_NODES):
        if not nodes or nodes[0][0] >= value - gap:
            break
        _, _, lower, upper = heapq.heappop(nodes)
        engine.set_bounds(columns, lower, upper)
        if (x := engine.solve(deadline)) is None or (bound := float(part.cost @ x)) >= value:
            continue
        fractions = np.flatnonzero(np.abs(x[whole] - x[whole].round()) > _WHOLE)
        if not len(fractions):
            best, value = x[whole].round(), bound
            continue
        # The middle one halves the steps in which a state may pass a kink.
        at = np.arange(len(columns)) == fractions[len(fractions) // 2]
        heapq.heappush(nodes, (bound, 2 * number, np.where(at, np.ceil(x[whole]), lower), upper))
        heapq.heappush(
            nodes, (bound, 2 * number + 1, lower, np.where(at, np.floor(x[whole]), upper))
        )
    least = min(value, nodes[0][0] if nodes else np.inf)
    return best, least if np.isfinite(least) else -np.inf
