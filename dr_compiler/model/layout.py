"""The named dimensions of a variable or a constraint, on the three axes that all terms share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.model.terms import ASSET, SCENARIO, TIME

_AXES = {"scenario": SCENARIO, "time": TIME, "day": TIME, "interval": TIME}


class Layout:
    def __init__(self, indexes: Mapping[str, pd.Index], dims: Sequence[str]) -> None:
        self.indexes = {dim: indexes[dim] for dim in dims}
        self.sizes = tuple(map(len, self.indexes.values()))
        by_axis = {_AXES.get(dim, ASSET): len(indexes[dim]) for dim in dims}
        self.shape = tuple(by_axis.get(axis, 1) for axis in range(3))
        self.size = math.prod(self.sizes)

    def flat(self, values: Any) -> NDArray[Any]:
        """A value for each cell."""
        return np.full(self.shape, values).ravel()
