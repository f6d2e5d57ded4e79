"""Fast-forward selection among all combinations of independent factors' days.

The distance between two combinations is the sum of their days' distances in each factor, so one
small table for each factor stands for the whole distance matrix.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.forecast.sampling import Picks, all_combinations, balanced_sample

Distances = NDArray[np.float32]

_EXACT_UP_TO = 2_000
_SAMPLE = 16_384
_SCREENING_SAMPLE = 2_048
_CANDIDATES = 128
_STARTS = 2
_SWEEPS = 4
_COUNTED_UP_TO = 1_000_000
_COUNTING_SAMPLE = 200_000


def distance_table(series: Sequence[Array]) -> Array:
    """Between a factor's days: the root mean square of its series' differences.

    Each series is by day and time, and is measured in its own standard deviations.
    """
    scaled = np.hstack([values / (_spread(values) or 1.0) for values in series])
    return np.stack([np.sqrt(np.mean((scaled - day) ** 2, axis=1)) for day in scaled])


def _spread(values: Array) -> float:
    return float(np.std(values - values.flat[0]))


def fast_forward(tables: Sequence[Array], keep: int) -> tuple[Picks, Array]:
    """`keep` combinations, fewer than there are, and the probability that moves to each."""
    days = [len(table) for table in tables]
    # Single precision is faster, and hides the last digits, which differ between machines.
    narrow = [table.astype(np.float32) for table in tables]
    select = _select_exactly if len(days) == 1 or math.prod(days) <= _EXACT_UP_TO else _search
    kept = select(narrow, keep)
    return kept, _probabilities(narrow, kept)


def _select_exactly(tables: Sequence[Distances], keep: int) -> Picks:
    points = all_combinations([len(table) for table in tables])
    distance = np.stack([_to_all(tables, point) for point in points]).astype(float)
    nearest = np.full(len(points), distance.max())
    gain = (nearest - distance).sum(axis=1)
    kept = []
    for _ in range(keep):
        kept.append(best := int(gain.argmax()))
        moved = distance[best] < nearest
        before, after = nearest[moved], distance[best, moved]
        gain -= (before - np.clip(distance[:, moved], after, before)).sum(axis=1)
        nearest[moved], gain[best] = after, -np.inf
    return points[kept]


def _to_all(tables: Sequence[Distances], point: Picks) -> Distances:
    """From one combination to all, in the order of `all_combinations`."""
    rows = [table[day] for table, day in zip(tables, point, strict=True)]
    return reduce(lambda later, row: np.add.outer(row, later).ravel(), reversed(rows))


class _Sample:
    """Combinations that stand for all, each with its distance to the nearest one kept."""

    def __init__(self, tables: Sequence[Distances], points: Picks) -> None:
        # For each factor, from each of its days to each point's day.
        self.tables = [t.take(days, axis=1) for t, days in zip(tables, points.T, strict=True)]
        self.nearest = np.full(len(points), sum(table.max() for table in tables), np.float32)

    def distances(self, point: Picks) -> Distances:
        rows = (table[day] for table, day in zip(self.tables, point, strict=True))
        return reduce(np.add, rows)

    def gains(self, points: Picks) -> Distances:
        """By how much keeping each of these would lower the sum of the nearest distances."""
        slack = self.nearest - self.distances(points.T)
        return np.asarray(np.maximum(slack, 0, out=slack).sum(axis=1))

    def improve(self, point: Picks) -> tuple[float, Picks]:
        """Changes one factor's day at a time, to the best, until no such change gains more."""
        point, gain, settled = point.copy(), 0.0, 0
        for factor in list(range(len(point))) * _SWEEPS:
            table = self.tables[factor]
            slack = self.nearest - self.distances(point) + table[point[factor]]
            within = np.flatnonzero(slack > 0)
            closer = slack[within] - table.take(within, axis=1)
            gains = np.maximum(closer, 0, out=closer).sum(axis=1)
            best = int(gains.argmax())
            settled = 1 if gains[best] > gains[point[factor]] else settled + 1
            if settled == 1:
                point[factor], gain = best, float(gains[best])
            if settled == len(point):
                break
        return gain, point

    def keep(self, point: Picks) -> None:
        np.minimum(self.nearest, self.distances(point), out=self.nearest)


def _search(tables: Sequence[Distances], keep: int) -> Picks:
    """Greedy selection, with each next combination found by local search on a sample."""
    days, random = [len(table) for table in tables], np.random.default_rng(0)
    size = max(_SAMPLE, 2 * keep)
    points = all_combinations(days) if math.prod(days) <= size else balanced_sample(days, size)
    points = random.permutation(points)
    sample, screen = _Sample(tables, points), _Sample(tables, points[:_SCREENING_SAMPLE])
    kept: dict[tuple[int, ...], None] = {}
    promising = points[:0]
    while len(kept) < keep:
        fresh = points[random.integers(len(points), size=_CANDIDATES // 2)]
        candidates = np.unique(np.vstack([promising, fresh]), axis=0)
        candidates = candidates[np.argsort(-screen.gains(candidates), kind="stable")]
        improved = [sample.improve(start) for start in candidates[:_STARTS]]
        best = max(improved, key=lambda found: found[0])[1]
        if tuple(best) in kept:  # days are so alike that nothing is left to gain
            best = next(point for point in points if tuple(point) not in kept)
        kept[tuple(best)] = None
        sample.keep(best)
        screen.keep(best)
        promising = np.vstack([*(point for _, point in improved), candidates[: _CANDIDATES // 2]])
    return np.array(list(kept))


def _probabilities(tables: Sequence[Distances], kept: Picks) -> Array:
    """The share of all combinations that is nearest to each kept one, or a sample's share."""
    days = [len(table) for table in tables]
    if math.prod(days) <= _COUNTED_UP_TO:
        count, own = math.prod(days), np.ravel_multi_index(tuple(kept.T), days)
        distances = (_to_all(tables, point) for point in kept)
    else:
        columns = np.vstack([kept, balanced_sample(days, _COUNTING_SAMPLE, seed=1)]).T.copy()
        count, own = columns.shape[1], np.arange(len(kept))
        distances = (
            reduce(np.add, (t[day].take(c) for t, day, c in zip(tables, k, columns, strict=True)))
            for k in kept
        )
    nearest, owner = np.full(count, np.inf, np.float32), np.zeros(count, np.int64)
    for index, distance in enumerate(distances):
        owner[distance < nearest] = index
        np.minimum(nearest, distance, out=nearest)
    owner[own] = np.arange(len(kept))
    return np.bincount(owner) / count
