"""Typesets rows of a linopy model."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from linopy import Model

_SIGNS = {"<=": r"\le", ">=": r"\ge", "=": "="}
_TERMS_ON_A_LINE = 3
_MOST_STEPS = 2
"""A variable that appears for more steps than this is shown as a sum over time."""


@dataclass(frozen=True)
class _Term:
    family: str
    at: dict[str, int]
    coefficient: float


class Typesetter:
    def __init__(self, model: Model) -> None:
        self._variables = {name: variable.labels for name, variable in model.variables.items()}
        self._names = list(self._variables)
        self._firsts = [variable.range[0] for _, variable in model.variables.items()]

    def example(self, constraint: Any) -> tuple[dict[str, Any], str]:
        """One of a constraint's fullest rows: its coordinates, and its LaTeX."""
        terms, grid = constraint.to_polars(), constraint.labels
        rows, fullness = np.unique(terms["labels"].to_numpy(), return_counts=True)
        fullest = rows[fullness == fullness.max()]
        row = terms.filter(labels=(label := fullest[len(fullest) // 3]))
        place = np.unravel_index(label - constraint.range[0], grid.shape)
        at = {dim: int(index) for dim, index in zip(grid.dims, place, strict=True)}
        left = self.sum(row["vars"].to_numpy(), row["coeffs"].to_numpy(), at.get("time"))
        where = {dim: grid.indexes[dim][index] for dim, index in at.items()}
        return where, _aligned(left, f" {_SIGNS[row['sign'][0]]} {_number(row['rhs'][0])}")

    def objective(self, model: Model) -> str:
        terms = model.objective.expression
        labels, coefficients = terms.vars.to_numpy().ravel(), terms.coeffs.to_numpy().ravel()
        families = np.searchsorted(self._firsts, labels, side="right") - 1
        sums = []
        for family in np.unique(families):
            name, own = self._names[family], coefficients[families == family]
            sums.append(_summed(name, self._variables[name].dims, own))
        return _aligned([r"\min\;", *sums], "")

    def sum(self, labels: np.ndarray, coefficients: np.ndarray, step: int | None) -> list[str]:
        pairs = zip(labels.tolist(), coefficients.tolist(), strict=True)
        terms = [self._term(label, value) for label, value in sorted(pairs) if label >= 0]
        by_family = groupby(terms, key=lambda term: term.family)
        return [text for _, group in by_family for text in _family(list(group), step)]

    def _term(self, label: int, coefficient: float) -> _Term:
        family = bisect_right(self._firsts, label) - 1
        grid = self._variables[self._names[family]]
        index = np.unravel_index(label - self._firsts[family], grid.shape)
        at = dict(zip(map(str, grid.dims), map(int, index), strict=True))
        return _Term(self._names[family], at, coefficient)


def symbol(family: str) -> str:
    plain = "".join(c if c.isascii() and c.isalnum() else "." for c in family)
    return rf"\mathrm{{{plain}}}"


def _family(terms: list[_Term], step: int | None) -> list[str]:
    """The terms of one variable: one by one if they differ only by a step, or else as sums."""
    name, dims = terms[0].family, tuple(terms[0].at)
    varying = [dim for dim in dims if len({term.at[dim] for term in terms}) > 1]
    steps = sorted({term.at["time"] for term in terms}, reverse=True) if "time" in dims else []
    if step is None or not 0 < len(steps) <= _MOST_STEPS:
        return [_summed(name, dims, np.array([term.coefficient for term in terms]), varying)]
    texts = []
    for each in steps:
        own = np.array([term.coefficient for term in terms if term.at["time"] == each])
        over = [dim for dim in varying if dim != "time"]
        texts.append(_summed(name, dims, own, over, each - step))
    return texts


def _summed(
    name: str, dims: Any, coefficients: np.ndarray, over: list[str] | None = None, lag: int = 0
) -> str:
    over = list(dims) if over is None else over
    indices = ",".join(dim[0] + (f"{lag:+d}" if dim == "time" and lag else "") for dim in dims)
    variable = symbol(name) + (f"_{{{indices}}}" if indices else "")
    summed = ",".join(dim[0] for dim in over)
    total = rf"\sum_{{{summed}}} " if over else ""
    if over and np.ptp(coefficients) > 1e-9 * np.abs(coefficients).max():
        return f"+ {total}c_{{{summed}}}\\ {variable}"
    value = coefficients[0] if over else coefficients.sum()
    size = "" if abs(value) == 1 else f"{_number(abs(value))}\\ "
    return f"{'-' if value < 0 else '+'} {size}{total}{variable}"


def _aligned(terms: list[str], end: str) -> str:
    first = next((index for index, term in enumerate(terms) if term[0] in "+-"), None)
    terms = [term.removeprefix("+ ") if i == first else term for i, term in enumerate(terms)]
    lines = [
        " ".join(terms[i : i + _TERMS_ON_A_LINE]) for i in range(0, len(terms), _TERMS_ON_A_LINE)
    ]
    if len(lines) <= 1:
        return (lines[0] if lines else "0") + end
    return "\\begin{aligned}\n& " + " \\\\\n& ".join(lines) + end + "\n\\end{aligned}"


def _number(value: float) -> str:
    mantissa, _, exponent = f"{value + 0.0:.5g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa
