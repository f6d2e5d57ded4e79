"""Hands a formulation to linopy, under the names of the dimensions that its parts have."""

from collections.abc import Iterable, Iterator
from typing import Any

import linopy
import numpy as np
from linopy import CSRConstraint, LinearExpression, Model
from linopy.csr import CSRLinearExpression, Grid
from scipy.sparse import csr_array
from xarray import Coordinates, DataArray, Dataset

from dr_compiler.arrays import Array
from dr_compiler.model.formulation import (
    Constraint,
    Entries,
    Expression,
    GroupedExpression,
    ObjectiveRow,
    Part,
    Variable,
)
from dr_compiler.model.layout import Layout
from dr_compiler.model.terms import ABSENT


class LinopyCopy:
    """A formulation's parts in a linopy model, which its user may edit."""

    def __init__(self, parts: Iterable[Part]) -> None:
        with linopy.options as options:
            options(semantics="v1")
            self.model = Model()
        self._variables: dict[str, Variable] = {}
        self._constraints: dict[str, object] = {}
        self._gradient = np.zeros(0)
        for part in parts:
            self.add(part)

    def add(self, part: Part) -> None:
        with linopy.options as options:
            options(semantics="v1")
            match part:
                case Variable():
                    _add_variable(self.model, part)
                    self._variables[part.name] = part
                case Constraint():
                    _add_constraint(self.model, part)
                    self._constraints[part.name] = self.model.constraints[part.name]
                case Expression():
                    _add_expression(self.model, part)
                case GroupedExpression():
                    _add_grouped(self.model, part)
                case ObjectiveRow():
                    _add_objective(self.model, part)
                    self._gradient = part.gradient

    @property
    def is_edited(self) -> bool:
        """Frozen constraints can only be removed or replaced, so their identity tells."""
        variables, constraints = self.model.variables, self.model.constraints
        return not (
            list(variables) == list(self._variables)
            and list(constraints) == list(self._constraints)
            and all(_is_unchanged(variables[name], v) for name, v in self._variables.items())
            and all(constraints[name] is rows for name, rows in self._constraints.items())
            and self.model.objective.sense == "min"
            and np.array_equal(_gradient(self.model, len(self._gradient)), self._gradient)
        )

    def rebound(self, variable: Variable, lower: Array, upper: Array) -> None:
        """Before the `variable` takes these bounds. One that the user has set stays."""
        own = self.model.variables[variable.name]
        sides = (own.lower, variable.lower, lower), (own.upper, variable.upper, upper)
        low, high = (
            now.where(now != old.reshape(own.shape), new.reshape(own.shape))
            for now, old, new in sides
        )
        own.update(lower=low, upper=high)


def _is_unchanged(own: linopy.Variable, variable: Variable) -> bool:
    exists = variable.labels != ABSENT
    pairs = (own.labels, variable.labels), (own.lower, variable.lower), (own.upper, variable.upper)
    return _is_integer(own) == variable.integer and all(
        np.array_equal(now.to_numpy().ravel()[exists], made[exists]) for now, made in pairs
    )


def _is_integer(own: linopy.Variable) -> bool:
    return bool(own.attrs["integer"] or own.attrs["binary"])


def _gradient(model: Model, label_count: int) -> Array:
    labels, coefficients = model.objective.linear_terms()
    return np.bincount(labels, coefficients, label_count).astype(float)


def parts_of(model: Model, label_count: int) -> Iterator[Part]:
    """The way back. A constraint whose rows differ in sign gives a part for each sign."""
    for name, own in model.variables.items():
        labels, lower, upper = (x.to_numpy().ravel() for x in (own.labels, own.lower, own.upper))
        layout = _layout(own.labels)
        yield Variable(name, layout, labels, lower, upper, _is_integer(own), own.range[0])
    for name, rows in model.constraints.items():
        for (sign,), terms in rows.to_polars().group_by("sign", maintain_order=True):
            cells = terms["labels"].to_numpy() - rows.range[0]
            active, first, row = np.unique(cells, return_index=True, return_inverse=True)
            entries = terms["coeffs"].to_numpy(), (row, terms["vars"].to_numpy())
            matrix, rhs = csr_array(entries, (len(active), label_count)), terms["rhs"].to_numpy()
            sparse = Entries.of(matrix), label_count
            yield Constraint(name, _layout(rows.labels), active, *sparse, sign, rhs[first])
    yield ObjectiveRow(_gradient(model, label_count))


def _layout(grid: DataArray) -> Layout:
    dims = [str(dim) for dim in grid.dims]
    return Layout({dim: grid.get_index(dim) for dim in dims}, dims)


def _add_variable(model: Model, variable: Variable) -> None:
    layout, exists = variable.layout, variable.labels != ABSENT
    coords = Coordinates(_indexes(layout))
    lower, upper, mask = (
        DataArray(values.reshape(layout.sizes).copy(), coords, tuple(layout.indexes))
        for values in (variable.lower, variable.upper, exists)
    )
    masked = None if exists.all() else mask
    model.add_variables(lower, upper, name=variable.name, mask=masked, integer=variable.integer)


def _add_constraint(model: Model, rows: Constraint) -> None:
    """In linopy's sparse form, which it takes without aligning, and with no masked cells."""
    grid = Grid(_indexes(rows.layout))
    sparse = CSRConstraint(rows.matrix, rows.active, rows.rhs, rows.sign, grid, model)
    model.add_constraints(sparse, name=rows.name, freeze=True)


def _add_expression(model: Model, expression: Expression) -> None:
    layout, terms = expression.layout, expression.terms
    dims, by_term = tuple(layout.indexes), terms.arrays(layout.shape)
    data = {
        name: ((*dims, "_term"), values.reshape(*layout.sizes, -1))
        for name, values in zip(("coeffs", "vars"), by_term, strict=True)
    }
    data["const"] = dims, layout.flat(terms.constant).reshape(layout.sizes)
    sums = LinearExpression(Dataset(data, Coordinates(_indexes(layout))), model)
    model.add_expressions(sums, name=expression.name)


def _add_grouped(model: Model, expression: GroupedExpression) -> None:
    """In linopy's sparse form. `add_expressions` would pad each sum to the longest."""
    layout, label_count = expression.layout, max(v.range[1] for _, v in model.variables.items())
    by_step = [len(layout.indexes.get(dim, [0])) for dim in ("scenario", "time")]
    firsts = np.arange(layout.size).reshape(*by_step, -1)[..., :1]
    matrix, constant = csr_array((layout.size, label_count)), np.zeros(layout.size)
    for terms, cells in expression.pieces:
        counted, rows = terms * (cells != ABSENT), firsts + cells.clip(min=0)
        shape = np.broadcast_shapes(counted.shape, rows.shape)
        (coefficients, labels), rows = counted.arrays(shape), np.broadcast_to(rows, shape)
        at = np.nonzero(labels != ABSENT)
        matrix += csr_array((coefficients[at], (rows[at[:3]], labels[at])), matrix.shape)
        np.add.at(constant, rows, counted.constant)
    sums = CSRLinearExpression(matrix, constant, Grid(_indexes(layout)), model)
    model.expressions.data[expression.name] = LinearExpression._from_csr(sums, model)


def _add_objective(model: Model, objective: ObjectiveRow) -> None:
    gradient = objective.gradient
    # linopy wants at least one term, also where everything is free.
    labels = np.flatnonzero(gradient) if gradient.any() else model.matrices.vlabels[:1]
    terms = Dataset({"coeffs": ("_term", gradient[labels]), "vars": ("_term", labels)})
    model.add_objective(LinearExpression(terms, model))


def _indexes(layout: Layout) -> dict[Any, Any]:
    return {dim: index.rename(dim) for dim, index in layout.indexes.items()}
