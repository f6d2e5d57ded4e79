"""Takes the matrices out of a compiled model."""

from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.model.compiler import expected
from dr_compiler.model.formulation import Formulation
from dr_compiler.model.layout import Layout
from dr_compiler.model.terms import ABSENT, Labels, Terms
from dr_compiler.solver.program import FIRST_STAGE, ROW, STEP_BITS, Indices, Program, blank_columns

_DIMS = ("scenario", "scenario", 0), ("time", "step", 1), ("asset", "asset", 1)
"""Each with the columns' field that counts it, and from what number."""


class Matrices:
    """A compiled model's program, and the way between its columns and the variables' labels."""

    def __init__(self, compiled: Compiled) -> None:
        formulation = compiled.formulation
        self._count = formulation.label_count
        self._scale: Array | float = 1.0
        if formulation.is_edited:
            self._read_linopy(compiled)
        else:
            self._read(formulation)
        for slack in compiled.slacks:
            for field in ("rank", "most", "weight"):
                self._put(field, slack.labels, getattr(slack, field))
        for terms, bound in formulation.implied_bounds:
            self._put("implied_bound", terms.arrays()[1], bound)
        self.program = Program(self._matrix, self._columns, self._rows)
        self.money = self.gradient(expected(compiled.site, compiled.cost))
        """Each column's part in the expected cost."""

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

    def add_keys(self, compiled: Compiled) -> None:
        """Names each column and row by its part of the model, its asset and its time."""
        formulation, timeline = compiled.formulation, compiled.site.timeline
        if formulation.is_edited:
            return
        first = int(timeline.edges[0] // (timeline.edges[1] - timeline.edges[0]))
        self._columns["key"] = np.concatenate(
            [_keys(v.name, v.layout, first)[v.labels != ABSENT] for v in formulation.variables]
        )
        self._rows["key"] = np.concatenate(
            [_keys(c.name, c.layout, first)[c.active] for c in formulation.constraints]
        )

    def _read(self, formulation: Formulation) -> None:
        variables, constraints = formulation.variables, formulation.constraints
        labels = np.concatenate([variable.labels for variable in variables])
        self._set_columns(labels[labels != ABSENT])
        by_label = (*formulation.bounds(), formulation.objective.gradient)
        for field, values in zip(("lower", "upper", "cost"), by_label, strict=True):
            self._columns[field] = values[self.labels]
        left = self._columns
        for family, variable in enumerate(variables):
            cells = np.nonzero(variable.labels.reshape(variable.layout.shape) != ABSENT)
            own, left = np.split(left, [len(cells[0])])
            own["family"], own["integer"] = family, variable.integer
            for (dim, field, first), index in zip(_DIMS, cells, strict=True):
                if dim in variable.layout.indexes:
                    own[field] = first + index

        firsts = np.cumsum([0, *(rows.layout.size for rows in constraints)])
        self.row_labels = np.concatenate([firsts[n] + c.active for n, c in enumerate(constraints)])
        blocks = [rows.matrix for rows in constraints]
        starts = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]).cumsum()
        indices = self._position[np.concatenate([block.indices for block in blocks])]
        entries = np.concatenate([block.data for block in blocks]), indices, starts.astype(np.int32)
        self._matrix = csr_array(entries, (len(self.row_labels), len(self.labels)))
        self._matrix.eliminate_zeros()
        signs = np.repeat([c.sign[0] for c in constraints], [len(c.rhs) for c in constraints])
        self._set_rows(signs, np.concatenate([rows.rhs for rows in constraints]))

    def _read_linopy(self, compiled: Compiled) -> None:
        accessor = compiled.model.matrices
        self._set_columns(accessor.vlabels)
        columns = self._columns
        columns["lower"], columns["upper"], columns["cost"] = accessor.lb, accessor.ub, accessor.c
        columns["integer"] = accessor.vtypes != "C"
        for family, (_, variable) in enumerate(compiled.model.variables.items()):
            self._put("family", variable.labels.to_numpy(), family)
            for dim, field, first in _DIMS[1:]:
                if dim in variable.dims:
                    labels = variable.labels.transpose(..., dim).to_numpy()
                    self._put(field, labels, first + np.arange(labels.shape[-1]))
            if "scenario" in variable.dims:
                labels = variable.labels.transpose(..., "scenario").to_numpy()
                scenarios = variable.indexes["scenario"].map(compiled.site.scenarios.index)
                self._put("scenario", labels, scenarios.to_numpy())
        self.row_labels, self._scale = accessor.clabels, accessor.var_scaling
        self._matrix = csr_array(accessor.A)
        self._set_rows(accessor.sense, accessor.b)

    def _set_columns(self, labels: Labels) -> None:
        self.labels, self._columns = labels, blank_columns(len(labels))
        self._columns["scenario"] = FIRST_STAGE
        self._position = np.full(self._count + 1, -1, np.int32)
        self._position[labels] = np.arange(len(labels))

    def _set_rows(self, signs: np.ndarray, rhs: Array) -> None:
        self._rows = np.zeros(len(rhs), ROW)
        self._rows["lower"] = np.where(signs == "<", -np.inf, rhs)
        self._rows["upper"] = np.where(signs == ">", np.inf, rhs)

    def _put(self, field: str, labels: np.ndarray, values: ArrayLike) -> None:
        position = self._position[labels]
        exists = position >= 0
        self._columns[field][position[exists]] = np.broadcast_to(values, labels.shape)[exists]


def _keys(name: str, layout: Layout, first_step: int) -> np.ndarray:
    scenario, step, asset = np.indices(layout.shape, sparse=True)
    step = (step + first_step * ("time" in layout.indexes)) % 2**STEP_BITS
    cell = (crc32(name.encode()) % 2**23 << 20) + scenario * layout.shape[2] + asset
    return layout.flat((cell << STEP_BITS) + step)
