"""Any other solver that linopy finds."""

import logging
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import numpy as np
import pandas as pd
from xarray import DataArray, Dataset

from dr_compiler.arrays import Array
from dr_compiler.problems import InputError, NoPlanError, Place, Problem
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.engines.interface import Search
from dr_compiler.solver.program import Flags, Indices, Program

_OPTIONS = {
    "cbc": ("sec", "allowableGap", "ratioGap"),
    "copt": ("TimeLimit", "AbsGap", "RelGap"),
    "cplex": ("timelimit", "mip.tolerances.absmipgap", "mip.tolerances.mipgap"),
    "glpk": ("tmlim", None, "mipgap"),
    "gurobi": ("TimeLimit", "MIPGapAbs", "MIPGap"),
    "scip": ("limits/time", "limits/absgap", "limits/gap"),
    "xpress": ("timelimit", "mipabsstop", "miprelstop"),
}
"""Each solver's names for the time limit, and the absolute and the relative gap."""

_HOPELESS = ("infeasible", "unbounded", "infeasible_or_unbounded")


def check_installed(solver: str) -> None:
    if solver not in linopy.available_solvers:
        fix = f"The solvers installed are: {', '.join(linopy.available_solvers)}."
        raise InputError(Problem(Place("--solver"), f"linopy finds no solver '{solver}'.", fix))


class External:
    """One program, handed to the solver afresh for each solve."""

    def __init__(self, solver: str, program: Program) -> None:
        self._solver, self._program = solver, program.with_columns()

    def set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None:
        self._program.columns["lower"][columns] = lower
        self._program.columns["upper"][columns] = upper

    def solve(self, deadline: Deadline) -> Array | None:
        return self.search(np.zeros(len(self._program.columns), bool), deadline, 0.0, None).x

    def duals(self) -> None:
        return None

    def search(self, integer: Flags, deadline: Deadline, gap: float, start: Array | None) -> Search:
        """linopy gives no bound for most solvers, so only a finished search counts."""
        deadline.check()
        model, labels = _restate(self._program, integer)
        with _silence():
            _, condition = model.solve(self._solver, **self._options(deadline, gap))
        if condition in _HOPELESS:
            return Search(None, np.inf)
        if condition != "optimal":
            if deadline.passed or condition == "time_limit":
                raise Stopped
            raise NoPlanError(f"{self._solver} gave up with the status '{condition}'.")
        values = [variable.solution.to_numpy() for _, variable in model.variables.items()]
        x = np.concatenate(values)[labels]
        x = np.where(np.isnan(x), np.clip(0, *self._bounds()), x)
        return Search(x, float(self._program.cost @ x) - gap)

    def _bounds(self) -> tuple[Array, Array]:
        return self._program.columns["lower"], self._program.columns["upper"]

    def _options(self, deadline: Deadline, gap: float) -> dict[str, Any]:
        seconds = math.ceil(deadline.remaining) if math.isfinite(deadline.remaining) else None
        pairs = zip(_OPTIONS.get(self._solver, ()), (seconds, gap, 0.0), strict=False)
        return {name: value for name, value in pairs if name and value is not None}


def _restate(program: Program, integer: Flags) -> tuple[linopy.Model, Indices]:
    """The program as a linopy model, and each column's label in it."""
    model, labels = linopy.Model(), np.empty(len(integer), np.intp)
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
    """Solvers write their logs to standard output, where `drc dispatch` writes JSON."""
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
