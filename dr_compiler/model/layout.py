"""The named dimensions of a variable or a constraint, on the three axes that all terms share."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.model.terms import ASSET, SCENARIO, TIME

_AXES = {"scenario": SCENARIO} | dict.fromkeys(("time", "day", "month", "interval", "level"), TIME)


class Layout:
    def __init__(self, indexes: Mapping[str, pd.Index], dims: Sequence[str]) -> None:
        self.indexes = {dim: indexes[dim] for dim in dims}
        self.sizes = tuple(map(len, self.indexes.values()))
        self.shape, self.size = _shape(tuple(dims), self.sizes), math.prod(self.sizes)

    def flat(self, values: Any) -> NDArray[Any]:
        """A value for each cell."""
        return np.full(self.shape, values).ravel()


@lru_cache(maxsize=256)
def index_of(labels: tuple[str, ...]) -> pd.Index:
    """Each model of a run has the same ones, and pandas is slow to make them."""
    return pd.Index(labels, dtype=object)


@lru_cache(maxsize=1024)
def _shape(dims: tuple[str, ...], sizes: tuple[int, ...]) -> tuple[int, ...]:
    by_axis = {_AXES.get(dim, ASSET): size for dim, size in zip(dims, sizes, strict=True)}
    return tuple(by_axis.get(axis, 1) for axis in range(3))
