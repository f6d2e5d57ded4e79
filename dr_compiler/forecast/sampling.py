"""Ways to pick combinations of factors' days. The same arguments give the same picks."""

import math
from collections.abc import Sequence, Set
from itertools import product

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array

Picks = NDArray[np.int64]
"""The index of a day, by scenario and factor."""


def all_combinations(days: Sequence[int]) -> Picks:
    return np.array(list(product(*map(range, days))), dtype=np.int64)


def balanced_sample(days: Sequence[int], size: int, seed: int = 0) -> Picks:
    """Random combinations that use each day equally often. Some may be the same."""
    random = np.random.default_rng(seed)
    return np.stack([random.permutation(size) % count for count in days], axis=1)


def latin_hypercube(levels: Sequence[Array], keep: int) -> Picks:
    """`keep` different combinations, in which a factor's days are used equally often, within one.

    `levels` ranks the days of each factor. The days that are used once more than the rest are
    spread evenly over that ranking.
    """
    random, days = np.random.default_rng(0), len(levels[0])
    rounds, extra = divmod(keep, days)
    spread = (2 * np.arange(extra) + 1) * days // (2 * extra or 1)
    orders = []
    for level in levels:
        ranked = np.argsort(level.astype(np.float32), kind="stable")
        parts = (ranked[spread], np.delete(ranked, spread))
        orders.append(np.concatenate([random.permutation(part) for part in parts]))
    # Each round uses every day once. Each shifts the orders differently, so none repeats.
    others = [days] * (len(levels) - 1)
    unrotated = {(0,) * len(others)} if extra else set()
    shifts = [(0, *shift) for shift in random_combinations(others, rounds, 0, unrotated)]
    rows = [np.tile(np.arange(extra)[:, None], len(levels))]
    rows += [(np.arange(days)[:, None] + shift) % days for shift in shifts]
    return np.array(orders)[np.arange(len(levels)), np.vstack(rows)]


def random_combinations(
    days: Sequence[int], size: int, seed: int, without: Set[tuple[int, ...]]
) -> Picks:
    """Different combinations, all equally likely. Fewer than `size` where no more are left."""
    random = np.random.default_rng(seed)
    if math.prod(days) <= 2 * (size + len(without)):
        shuffled = random.permutation(all_combinations(days))
        return shuffled[[tuple(point) not in without for point in shuffled.tolist()]][:size]
    found: dict[tuple[int, ...], None] = {}
    while len(found) < size:
        if (point := tuple(random.integers(days).tolist())) not in without:
            found[point] = None
    return np.array(list(found), dtype=np.int64).reshape(size, len(days))
