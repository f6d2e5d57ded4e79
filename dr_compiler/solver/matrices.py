"""Takes the matrices out of a linopy model."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.model.layout import label_count
from dr_compiler.model.terms import Terms
from dr_compiler.solver.program import COLUMN, FIRST_STAGE, ROW, Indices, Program


class Matrices:
    """A compiled model's program, and the way between its columns and linopy's labels."""

    def __init__(self, compiled: Compiled) -> None:
        accessor = compiled.model.matrices
        self.labels, self._count = accessor.vlabels, label_count(compiled.model)
        self.row_labels = accessor.clabels
        columns = np.zeros(len(self.labels), COLUMN)
        columns["lower"], columns["upper"], columns["cost"] = accessor.lb, accessor.ub, accessor.c
        columns["integer"] = accessor.vtypes != "C"
        self._position = np.full(self._count + 1, -1, np.int32)
        self._position[self.labels] = np.arange(len(columns))
        self._describe(compiled, columns)
        rows = np.empty(len(accessor.b), ROW)
        rows["lower"] = np.where(accessor.sense == "<", -np.inf, accessor.b)
        rows["upper"] = np.where(accessor.sense == ">", np.inf, accessor.b)
        self.program = Program(csr_array(accessor.A), columns, rows)
        self._scale = accessor.var_scaling

    def by_label(self, x: Array) -> Array:
        """The columns' values as `Terms.value` takes them."""
        values = np.zeros(self._count + 1)
        values[self.labels] = x / self._scale
        return values

    def gradient(self, terms: Terms) -> Array:
        """Each column's coefficient in the sum of these terms."""
        return terms.gradient(self._count)[self.labels]

    def columns_of(self, variable: Terms) -> Indices:
        return self._position[variable.arrays()[1].ravel()].astype(np.intp)

    def _describe(self, compiled: Compiled, columns: np.ndarray) -> None:
        def put(field: str, labels: np.ndarray, values: ArrayLike) -> None:
            position = self._position[labels]
            exists = position >= 0
            columns[field][position[exists]] = np.broadcast_to(values, labels.shape)[exists]

        columns["scenario"] = FIRST_STAGE
        for family, (_, variable) in enumerate(compiled.model.variables.items()):
            put("family", variable.labels.to_numpy(), family)
            if "scenario" in variable.dims:
                labels = variable.labels.transpose(..., "scenario").to_numpy()
                scenarios = variable.indexes["scenario"].map(compiled.site.scenarios.index)
                put("scenario", labels, scenarios.to_numpy())
        for allowance in compiled.allowances:
            for field in ("rank", "most", "weight"):
                put(field, allowance.labels, getattr(allowance, field))
