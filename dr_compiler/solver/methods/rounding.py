"""Rounds the integer columns of a relaxed solution, and tells where that breaks a row."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.program import Program

_FLOWING = 1e-4
"""As a share of the flow's rating."""
_WHOLE, _MOST_LEVELS = 1e-3, 4


def by_levels(x: Array) -> Iterator[Array]:
    """Ways to round counts of running machines, from all up to all down.

    Each rounds up above one and the same fraction, so equal counts stay equal, and on average the
    ways start no more machines than x does.
    """
    fractions = np.unique(np.append(0.0, (x + _WHOLE) % 1 - _WHOLE).round(2).clip(min=0))
    for level in np.quantile(fractions, np.linspace(0, 1, _MOST_LEVELS), method="nearest"):
        yield np.ceil(x - level - 0.006).clip(min=0)


class Rounding:
    """Most switches, such as "charging", can be set to suit the flows at no cost."""

    def __init__(self, program: Program, tolerance: float = 1e-6) -> None:
        self._tolerance = tolerance
        self._integer = program.columns["integer"]
        self._staging = program.columns["staging"]
        self._priced = program.cost > 0
        self._highest = program.columns["upper"]
        rows = program.touching(self._integer)
        self._lower, self._upper = (program.rows[side][rows] for side in ("lower", "upper"))
        self._entries = row, column, coefficient = program.entries(rows)
        whole = self._integer[column]
        self._row, self._column, self._coefficient = row[whole], column[whole], coefficient[whole]
        alone = ~whole & (np.bincount(row[~whole], minlength=len(self._lower)) == 1)[row]
        self._switched = row[alone], column[alone], coefficient[alone]
        self._gates = np.bincount(row, minlength=len(self._lower))[self._row] == 2
        self._has_least = self._gating_from_both_sides(len(self._integer))

    def __call__(self, x: Array) -> tuple[Array, Flags]:
        """x with each integer at its more fitting neighbour, and those for which neither fits."""
        down = np.where(self._integer, np.floor(x + 1e-6), x)
        up = np.minimum(down + self._integer, self._highest)
        activity = self._activity(x)
        misfit_up, misfit_down = (self._misfit(activity, side - x) for side in (up, down))
        # A flow that is below its least can take from others. Shut off, it only moves elsewhere.
        better_up = (misfit_up < misfit_down) | (self._has_least & (misfit_down > _FLOWING))
        better_up &= ~self._priced | (misfit_down > self._tolerance)
        if self._staging.any():
            # Starts follow whichever is chosen, so only the machines' own load counts.
            too_many, too_few = (self._misfit(activity, s - x, self._gates) for s in (up, down))
            fewer = (x - down < _WHOLE) | ((too_many > _FLOWING) & (too_few < _WHOLE))
            better_up = np.where(self._staging, ~fewer, better_up)
        rounded = np.where(better_up, up, down)

        activity = self._activity(rounded)
        violated = np.maximum(self._lower - activity, activity - self._upper) > self._tolerance
        broken = np.zeros(len(x), bool)
        broken[self._column[violated[self._row]]] = True
        return rounded, broken

    def mended(self, rounded: Array) -> Array:
        """The value that each switched column needs to suit its switch. NaN where it does."""
        row, column, coefficient = self._switched
        activity = self._activity(rounded)[row]
        change = (activity.clip(self._lower[row], self._upper[row]) - activity) / coefficient
        values = np.full(len(rounded), np.nan)
        values[column[change != 0]] = (rounded[column] + change)[change != 0]
        return values

    def _activity(self, x: Array) -> Array:
        row, column, coefficient = self._entries
        return np.bincount(row, coefficient * x[column], len(self._lower)).astype(float)

    def _gating_from_both_sides(self, count: int) -> Flags:
        """The switches that hold one and the same flow at zero, or else above a least value."""
        flow = np.full(len(self._lower), -1, np.int64)
        flow[self._switched[0]] = self._switched[1]
        gates = flow[self._row] >= 0
        pairs = np.sort((flow[self._row] * count + self._column)[gates])
        return np.bincount(pairs[1:][pairs[1:] == pairs[:-1]] % count, minlength=count) > 0

    def _misfit(self, activity: Array, move: Array, among: Flags | bool = True) -> Array:
        """For each column, how far moving it alone would take its rows out of their bounds."""
        moved = activity[self._row] + self._coefficient * move[self._column]
        beyond = np.maximum(self._lower[self._row] - moved, moved - self._upper[self._row])
        distance = among * beyond.clip(min=0) / abs(self._coefficient)
        return np.bincount(self._column, distance, len(move)).astype(float)
