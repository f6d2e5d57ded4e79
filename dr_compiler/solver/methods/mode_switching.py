"""Mode switching: lets opposite flows alternate, where a relaxation runs both at once.

At a negative price it pays to heat and cool together. A plan can come near that only by doing
each for its share of the steps, which rounding each step by itself would never find.
"""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.program import Indices, Program

_PATTERNS = ((1.0, 1 / 3), (1.2, 1 / 3), (1.4, 1 / 3), (1.4, 0.0))
"""How much more often than in the relaxation the rarer flow runs, and by what part of a
cycle each asset lags the one before. A state seldom has room for a whole step at the rating."""
_FULL, _NO_PRICE, _FEW = 0.999, 1e-7, 3
MANY_SWITCHES = 24
"""From so many mode switches on, their sequences are too many for a search, and too alike."""


class ModeSwitches:
    def __init__(self, program: Program) -> None:
        self._columns = program.columns
        self._shut = _shut_by_switches(program)
        self.switches = (self._shut >= 0).all(axis=0) & (self._columns["upper"] <= 1)

    def count(self, broken: Flags) -> int:
        return int((broken & self.switches).sum())

    def at_a_rating(self, x: Array) -> Flags:
        """The switches with a flow at its most. Flows that cancel for no gain stay below it."""
        return (x > _FULL * self._columns["upper"])[self._shut].any(axis=0)

    def idle_in(self, plan: Array) -> Indices:
        """The flows that the plan's modes shut."""
        switches = np.flatnonzero(self.switches)
        return self._shut[plan[switches].round().astype(int), switches]

    def of_the_site(self) -> Indices:
        """The run of switches that are no asset's and begin at once, if there is just one."""
        runs = self._by_asset(np.flatnonzero(self.switches & (self._columns["asset"] == 0)), 2)
        begins = len(runs) == 1 and self._columns["step"][runs[0][0]] == 1
        return runs[0] if begins else np.zeros(0, int)

    def alike(self, prices: Array) -> list[Indices]:
        """Groups of one asset's switches that cost the relaxation the same price."""
        switches = np.flatnonzero(self.switches & (prices > _NO_PRICE))
        return self._by_asset(switches, _FEW, np.log(prices[switches]).round(4))

    def patterns(self, x: Array, rounded: Array, broken: Flags) -> Iterator[Array]:
        """Variants of `rounded`, in which the broken switches follow x's sums over time."""
        runs = self._by_asset(np.flatnonzero(broken & self.switches), 2)
        for boost, lag in _PATTERNS if runs else ():
            pattern = rounded.copy()
            for n, run in enumerate(runs):
                pattern[run] = _by_sums(x[run], boost, n * lag)
            yield pattern

    def _by_asset(self, switches: Indices, least: int, *further: Array) -> list[Indices]:
        """The groups of at least so many, each in order of time."""
        owners = (self._columns[field][switches] for field in ("family", "scenario", "asset"))
        keys = np.column_stack([*owners, *further])
        _, group, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return [switches[group.ravel() == n] for n in np.flatnonzero(sizes >= least)]


def spread_evenly(x: Array, groups: list[Indices], lag: float) -> Array:
    """With each group's switches whole, and their sum as it was."""
    x = x.copy()
    for n, group in enumerate(groups):
        sums = np.linspace(0, x[group].sum().round(), len(group) + 1)
        x[group] = np.diff(np.floor((0.5 + n * lag) % 1 + sums))
    return x


def _by_sums(shares: Array, boost: float, lag: float) -> Array:
    """Without a lag the rarer flow goes first, since the other has used up the state's room."""
    mostly_on = shares.mean() > 0.5
    rarer = 1 - shares if mostly_on else shares
    rarer = np.minimum(boost * rarer, np.maximum(rarer, 0.5))
    head_start = (1 - rarer.mean() / 2 - lag) % 1
    runs = np.diff(np.floor(head_start + rarer.cumsum()), prepend=0)
    return 1 - runs if mostly_on else runs


def _shut_by_switches(program: Program) -> Indices:
    """For each column, the flow that it shuts at 0 and the one that it shuts at 1, or -1."""
    matrix, integer = program.matrix, program.columns["integer"]
    gates = program.touching(integer) & (np.diff(matrix.indptr) == 2)
    first, most = matrix.indptr[:-1][gates], program.rows["upper"][gates]
    switch_leads = integer[matrix.indices[first]]
    switch, flow = first + ~switch_leads, first + switch_leads
    one_way = (matrix.data[flow] > 0) & (program.columns["lower"][matrix.indices[flow]] == 0)
    shuts = np.full((2, len(integer)), -1)
    for state in (0, 1):
        shut = one_way & (most == state * matrix.data[switch])
        shuts[state, matrix.indices[switch[shut]]] = matrix.indices[flow[shut]]
    return shuts
