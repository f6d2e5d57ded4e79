"""Hands a formulation to linopy, under the names of the dimensions that its parts have."""

from collections.abc import Iterable, Iterator
from typing import Any

import linopy
import numpy as np
from linopy import CSRConstraint, LinearExpression, Model
from linopy.csr import CSRLinearExpression, Grid
from scipy.sparse import csr_array
from xarray import Coordinates, DataArray, Dataset

from dr_compiler.model.formulation import (
    Constraint,
    Expression,
    GroupedExpression,
    Objective,
    Part,
    Variable,
)
from dr_compiler.model.layout import Layout
from dr_compiler.model.terms import ABSENT


def model_of(parts: Iterable[Part]) -> Model:
    with linopy.options as options:
        options(semantics="v1")
        model = Model()
    for part in parts:
        add(model, part)
    return model


def add(model: Model, part: Part) -> None:
    with linopy.options as options:
        options(semantics="v1")
        match part:
            case Variable():
                _add_variable(model, part)
            case Constraint():
                _add_constraint(model, part)
            case Expression():
                _add_expression(model, part)
            case GroupedExpression():
                _add_grouped(model, part)
            case Objective():
                _add_objective(model, part)


def parts_of(model: Model, label_count: int) -> Iterator[Part]:
    """The way back. A constraint whose rows differ in sign gives a part for each sign."""
    for name, own in model.variables.items():
        labels, lower, upper = (x.to_numpy().ravel() for x in (own.labels, own.lower, own.upper))
        integer = bool(own.attrs["integer"] or own.attrs["binary"])
        yield Variable(name, _layout(own.labels), labels, lower, upper, integer, own.range[0])
    for name, rows in model.constraints.items():
        for (sign,), terms in rows.to_polars().group_by("sign", maintain_order=True):
            cells = terms["labels"].to_numpy() - rows.range[0]
            active, first, row = np.unique(cells, return_index=True, return_inverse=True)
            entries = terms["coeffs"].to_numpy(), (row, terms["vars"].to_numpy())
            matrix, rhs = csr_array(entries, (len(active), label_count)), terms["rhs"].to_numpy()
            yield Constraint(name, _layout(rows.labels), active, matrix, sign, rhs[first])
    sums = model.objective.expression.flat
    yield Objective(np.bincount(sums["vars"], sums["coeffs"], label_count).astype(float))


def _layout(grid: DataArray) -> Layout:
    dims = [str(dim) for dim in grid.dims]
    return Layout({dim: grid.get_index(dim) for dim in dims}, dims)


def rebound(model: Model, variable: Variable) -> None:
    own = model.variables[variable.name]
    own.update(
        lower=own.lower.copy(data=variable.lower.reshape(own.shape).copy()),
        upper=own.upper.copy(data=variable.upper.reshape(own.shape).copy()),
    )


def _add_variable(model: Model, variable: Variable) -> None:
    layout, exists = variable.layout, variable.labels != ABSENT
    coords = Coordinates(_indexes(layout))
    lower, upper, mask = (
        DataArray(values.reshape(layout.sizes), coords, tuple(layout.indexes))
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
    firsts = np.arange(layout.size).reshape(*layout.sizes[:2], -1)[..., :1]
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


def _add_objective(model: Model, objective: Objective) -> None:
    gradient = objective.gradient
    # linopy wants at least one term, also where everything is free.
    labels = np.flatnonzero(gradient) if gradient.any() else model.matrices.vlabels[:1]
    terms = Dataset({"coeffs": ("_term", gradient[labels]), "vars": ("_term", labels)})
    model.add_objective(LinearExpression(terms, model))


def _indexes(layout: Layout) -> dict[Any, Any]:
    return {dim: index.rename(dim) for dim, index in layout.indexes.items()}
