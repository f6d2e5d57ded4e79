"""Restates a program as a linopy model, which is the way to most solvers."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import numpy as np
import pandas as pd
from xarray import DataArray, Dataset

from dr_compiler.arrays import Flags
from dr_compiler.solver.program import Array, Indices, Program


def solve(
    solver: str, program: Program, integer: Flags, options: dict[str, Any], folder: str
) -> tuple[str, Array | None]:
    """linopy's word for how the solver ended, and the columns' values if there are any."""
    model, labels = _restate(program, integer, folder)
    try:
        with _silence():
            status, condition = model.solve(solver, **options)
    except Exception as error:
        # A solver's own exception may not survive the way to the parent.
        raise RuntimeError(f"{type(error).__name__}: {error}") from None
    # linopy knows neither CBC's "Integer infeasible" nor GLPK's "integer empty".
    said = str(getattr(model.solver and model.solver.status, "legacy_status", "")).lower()
    if said.startswith(("integer infeasible", "integer empty", "infeasible")):
        return "infeasible", None
    if status != "ok":
        return condition, None
    values = [variable.solution.to_numpy() for _, variable in model.variables.items()]
    return condition, np.nan_to_num(np.concatenate(values)[labels])


def _restate(program: Program, integer: Flags, folder: str) -> tuple[linopy.Model, Indices]:
    """The program as a linopy model, and each column's label in it."""
    model, labels = linopy.Model(solver_dir=folder), np.empty(len(integer), np.intp)
    for whole in np.unique(integer):
        columns, index = program.columns[integer == whole], f"column_{whole}"
        coords = {index: pd.RangeIndex(len(columns))}
        lower, upper = (DataArray(columns[side], coords, index) for side in ("lower", "upper"))
        labels[integer == whole] = model.add_variables(lower, upper, integer=bool(whole)).labels

    matrix, lengths = program.matrix, np.diff(program.matrix.indptr)
    for length in np.unique(lengths[lengths > 0]):
        rows = program.rows[lengths == length]
        entries = matrix.indptr[:-1][lengths == length, None] + np.arange(length)
        terms = _expression(model, matrix.data[entries], labels[matrix.indices[entries]])
        at_least = np.isfinite(rows["lower"])
        sign = np.where(rows["lower"] == rows["upper"], "=", np.where(at_least, ">=", "<="))
        rhs = np.where(at_least, rows["lower"], rows["upper"])
        model.add_constraints(terms, DataArray(sign, dims="row"), DataArray(rhs, dims="row"))
    model.add_objective(_expression(model, program.cost[None], labels[None]).sum())
    return model, labels


def _expression(model: linopy.Model, coefficients: Array, labels: Indices) -> Any:
    dims = ("row", "_term")
    data = Dataset({"coeffs": (dims, coefficients), "vars": (dims, labels)})
    return linopy.LinearExpression(data, model)


@contextmanager
def _silence() -> Iterator[None]:
    """Solvers write their logs to standard output."""
    logger, output = logging.getLogger("linopy"), os.dup(1)
    level = logger.level
    with tempfile.TemporaryFile() as log:
        os.dup2(log.fileno(), 1)
        logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            logger.setLevel(level)
            os.dup2(output, 1)
            os.close(output)
