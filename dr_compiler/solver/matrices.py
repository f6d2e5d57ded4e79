"""Takes the matrices out of a compiled model."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.model.compiler import expected
from dr_compiler.model.formulation import Constraint, Entries, Formulation, Variable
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
            self._put(slack.labels, rank=slack.rank, most=slack.most, weight=slack.weight)
        for units in formulation.staging:
            self._put(units.arrays()[1], staging=True)
        for terms, bound in formulation.implied_bounds:
            self._put(terms.arrays()[1], implied_bound=bound)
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
        self._columns["key"] = _Cells(formulation.variables, self.labels).keys(first)
        self._rows["key"] = _Cells(formulation.constraints, self.row_labels).keys(first)

    def _read(self, formulation: Formulation) -> None:
        variables, constraints = formulation.variables, formulation.constraints
        labels = np.concatenate([variable.labels for variable in variables])
        self._set_columns(labels[labels != ABSENT])
        columns, cells = self._columns, _Cells(variables, self.labels)
        by_label = (*formulation.bounds(), formulation.objective.gradient)
        for field, values in zip(("lower", "upper", "cost"), by_label, strict=True):
            columns[field] = values[self.labels]
        columns["family"] = cells.part
        columns["integer"] = cells.each([variable.integer for variable in variables])
        for (dim, field, first), index in zip(_DIMS, cells.indices, strict=True):
            columns[field] = np.where(cells.has(dim), first + index, columns[field])

        counts = [len(rows.rhs) for rows in constraints]
        firsts = np.cumsum([0, *(rows.layout.size for rows in constraints[:-1])])
        self.row_labels = firsts.repeat(counts) + np.concatenate([c.active for c in constraints])
        entries = Entries(*map(np.concatenate, zip(*(c.entries for c in constraints), strict=True)))
        self._matrix = entries._replace(labels=self._position[entries.labels]).matrix(len(columns))
        self._matrix.eliminate_zeros()
        signs = np.repeat([rows.sign[0] for rows in constraints], counts)
        self._set_rows(signs, np.concatenate([rows.rhs for rows in constraints]))

    def _read_linopy(self, compiled: Compiled) -> None:
        accessor = compiled.model.matrices
        self._set_columns(accessor.vlabels)
        columns = self._columns
        columns["lower"], columns["upper"], columns["cost"] = accessor.lb, accessor.ub, accessor.c
        columns["integer"] = accessor.vtypes != "C"
        for family, (_, variable) in enumerate(compiled.model.variables.items()):
            self._put(variable.labels.to_numpy(), family=family)
            for dim, field, first in _DIMS[1:]:
                if dim in variable.dims:
                    labels = variable.labels.transpose(..., dim).to_numpy()
                    self._put(labels, **{field: first + np.arange(labels.shape[-1])})
            if "scenario" in variable.dims:
                labels = variable.labels.transpose(..., "scenario").to_numpy()
                scenarios = variable.indexes["scenario"].map(compiled.site.scenarios.index)
                self._put(labels, scenario=scenarios.to_numpy())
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

    def _put(self, labels: np.ndarray, **fields: ArrayLike) -> None:
        position = self._position[labels]
        if (exists := position >= 0).any():
            for field, values in fields.items():
                self._columns[field][position[exists]] = np.full(labels.shape, values)[exists]


class _Cells:
    """Where these labels lie among the parts, whose cells are counted one part after another."""

    def __init__(self, parts: Sequence[Variable | Constraint], labels: Labels) -> None:
        self._parts = parts
        firsts = np.cumsum([0, *(part.layout.size for part in parts)])
        self.part = firsts.searchsorted(labels, "right") - 1
        _, steps, self._assets = self.each([part.layout.shape for part in parts]).T
        rest, asset = np.divmod(labels - firsts[self.part], self._assets)
        self.indices = *np.divmod(rest, steps), asset

    def each(self, by_part: ArrayLike) -> np.ndarray:
        return np.array(by_part).take(self.part, 0)

    def has(self, dim: str) -> np.ndarray:
        return self.each([dim in part.layout.indexes for part in self._parts])

    def keys(self, first_step: int) -> np.ndarray:
        scenario, step, asset = self.indices
        name = self.each([crc32(part.name.encode()) % 2**23 << 20 for part in self._parts])
        step = (step + first_step * self.has("time")) % 2**STEP_BITS
        return np.asarray((name + scenario * self._assets + asset << STEP_BITS) + step)
