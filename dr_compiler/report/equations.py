"""Typesets rows of a model."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.formulation import Constraint, Variable
from dr_compiler.model.layout import Layout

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
    def __init__(self, variables: list[Variable]) -> None:
        self._variables = variables
        self._firsts = [each.first for each in variables]

    def example(self, constraint: Constraint) -> tuple[dict[str, Any], str]:
        """One of a constraint's fullest rows: its coordinates, and its LaTeX."""
        layout, fullness = constraint.layout, np.diff((constraint.matrix != 0).indptr)
        fullest = np.flatnonzero(fullness == fullness.max())
        row = fullest[len(fullest) // 3]
        at, terms = _place(layout, constraint.active[row]), constraint.matrix[[row]]
        terms.eliminate_zeros()
        left = self.sum(terms.indices, terms.data, at.get("time"))
        where = {dim: layout.indexes[dim][index] for dim, index in at.items()}
        return where, _aligned(left, f" {_SIGNS[constraint.sign]} {_number(constraint.rhs[row])}")

    def objective(self, gradient: Array) -> str:
        sums = []
        for variable in self._variables:
            if (own := gradient[variable.span]).any():
                sums.append(_summed(variable.name, variable.layout.indexes, own[own != 0]))
        return _aligned([r"\min\;", *(sums or ["0"])], "")

    def sum(self, labels: np.ndarray, coefficients: np.ndarray, step: int | None) -> list[str]:
        pairs = zip(labels.tolist(), coefficients.tolist(), strict=True)
        terms = [self._term(label, value) for label, value in sorted(pairs)]
        by_family = groupby(terms, key=lambda term: term.family)
        return [text for _, group in by_family for text in _family(list(group), step)]

    def _term(self, label: int, coefficient: float) -> _Term:
        variable = self._variables[bisect_right(self._firsts, label) - 1]
        return _Term(variable.name, _place(variable.layout, label - variable.first), coefficient)


def _place(layout: Layout, cell: int) -> dict[str, int]:
    return dict(zip(layout.indexes, map(int, np.unravel_index(cell, layout.sizes)), strict=True))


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
