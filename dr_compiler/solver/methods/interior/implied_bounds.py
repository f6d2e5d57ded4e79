"""Bounds for the columns that have none, which some optimal solution keeps.

The Lagrangian's least value is finite only over a box. The model gives some columns an
`implied_bound`, and two facts give one to most others:

- A free column, such as a wall's temperature, is defined by the equation in which it weighs most.
  So its size is at most the sum of the other terms' sizes. If these inequalities, taken as
  equations, have a positive solution, their matrix is an M-matrix and that solution bounds them.
- Of the columns that stand in one row alone, such as its slack, at most one is off its bound at a
  vertex, since they are parallel. That one is at most the sum of the other terms' sizes.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, hstack
from scipy.sparse.linalg import splu

from dr_compiler.solver.methods.interior.form import Form
from dr_compiler.solver.program import Array, Indices, Program


def implied_bounds(form: Form, program: Program) -> Array:
    """How far from zero each of the form's columns can be. Infinite where that is not known."""
    linked, count = form.link.shape[1], len(form.cost)
    first, own = program.columns[:linked], program.columns[linked:]
    size = np.full(count + linked, np.inf)
    size[count:] = np.maximum(abs(first["lower"]), abs(first["upper"])).clip(
        max=first["implied_bound"]
    )
    places = form.back.tocoo()
    size[places.col] = (own["implied_bound"] + abs(form.origin))[places.row]
    size[: len(form.upper)] = form.upper
    unscale = diags_array(1 / form.row_scale)
    weights = csc_array(abs(unscale @ hstack([form.matrix, form.link])))
    weights.eliminate_zeros()
    rhs = abs(form.rhs) / form.row_scale

    free = form.bounded + np.flatnonzero(np.isinf(size[form.bounded : count]))
    size[free] = _defined(weights, rhs, size, free)
    lone = np.flatnonzero((np.diff(weights.indptr) == 1) & np.isinf(size))
    lone = lone[lone < form.bounded]
    size[lone], entry = 0, weights.indptr[lone]
    size[lone] = (rhs + weights @ size)[weights.indices[entry]] / weights.data[entry]
    return size[:count]


def _defined(weights: csc_array, rhs: Array, size: Array, free: Indices) -> Array:
    """The free columns' sizes, by the equations that define them."""
    unknown = np.full(len(free), np.inf)
    if not len(free):
        return unknown
    others = size.copy()
    others[free] = 0
    given = rhs + weights @ others
    usable = np.flatnonzero(np.isfinite(given))
    if not len(usable):
        return unknown
    candidates = csr_array(weights[:, free])[usable]
    rows = _heaviest_rows(csc_array(candidates))
    among = candidates[rows]
    try:
        system = splu(csc_array(2 * diags_array(among.diagonal()) - among))
    except RuntimeError:
        return unknown
    found = system.solve(given[usable[rows]] + 1)
    return found if (found > 0).all() else unknown


def _heaviest_rows(weights: csc_array) -> Indices:
    """For each column the first such row, and row 0 if it has none."""
    entries, rows = weights.tocoo(), np.zeros(weights.shape[1], np.intp)
    order = np.lexsort((-entries.row, entries.data, entries.col))
    last = order[np.diff(entries.col[order], append=-1) != 0]
    rows[entries.col[last]] = entries.row[last]
    return rows
