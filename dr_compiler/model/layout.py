"""Hands arrays and terms to linopy, under the names of the axes that they have."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from linopy import CSRConstraint, LinearExpression, Model
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array
from xarray import Coordinates, DataArray, Dataset

from dr_compiler.model.terms import ABSENT, ASSET, SCENARIO, TIME, Relation, Terms

_AXES = {"scenario": SCENARIO, "time": TIME, "day": TIME, "interval": TIME}


class Layout:
    def __init__(self, indexes: Mapping[str, pd.Index], dims: Sequence[str]) -> None:
        self._grid = Grid({dim: indexes[dim].rename(dim) for dim in dims})
        by_axis = {_AXES.get(dim, ASSET): len(indexes[dim]) for dim in dims}
        self.shape = tuple(by_axis.get(axis, 1) for axis in range(3))

    def labelled(self, values: Any) -> DataArray:
        return DataArray(self._spread(values), self._coords, self._grid.dims)

    def expression(self, terms: Terms, model: Model) -> LinearExpression:
        dims, sizes = self._grid.dims, self._grid.shape
        by_term = zip(("coeffs", "vars"), terms.arrays(self.shape), strict=True)
        data = {name: ((*dims, "_term"), values.reshape(*sizes, -1)) for name, values in by_term}
        data["const"] = dims, self._spread(terms.constant)
        return LinearExpression(Dataset(data, self._coords), model)

    def rows(self, relation: Relation, where: Any, model: Model) -> CSRConstraint:
        """In linopy's sparse form, which it takes without aligning, and with no masked cells."""
        active = np.flatnonzero(np.broadcast_to(where, self.shape))
        coefficients, labels = (
            values.reshape(self._grid.size, -1)[active]
            for values in relation.terms.arrays(self.shape)
        )
        present = labels != ABSENT
        starts = np.append(0, present.sum(axis=1).cumsum())
        shape = len(active), label_count(model)
        matrix = csr_array((coefficients[present], labels[present], starts), shape)
        matrix.sum_duplicates()
        rhs = -self._spread(relation.terms.constant).ravel()[active]
        return CSRConstraint(matrix, active, rhs, relation.sign, self._grid, model)

    @cached_property
    def _coords(self) -> Coordinates:
        return Coordinates(self._grid.indexes)

    def _spread(self, values: Any) -> NDArray[Any]:
        return np.broadcast_to(values, self.shape).reshape(self._grid.shape).copy()


def label_count(model: Model) -> int:
    return max((variable.range[1] for _, variable in model.variables.items()), default=0)
