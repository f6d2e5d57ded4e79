"""The few binaries that hold for many steps at once, such as whether a month is billed or banks.

A relaxation takes both sides of such a choice, so its value there says little. Its flows say more.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.program import Program

_LOOSE = 0.01
"""By how much a row over many steps may be missed, in its own unit."""
_NODES = 1000


def spanning(program: Program) -> Flags:
    """The columns of no one step and no one asset."""
    return np.asarray((program.columns["step"] == 0) & (program.columns["asset"] == 0))


def fitting_choices(program: Program, x: Array) -> Array | None:
    """The cheapest ones for the operation in x, and NaN in other columns. None if none fits."""
    free = spanning(program)
    rows = np.flatnonzero(program.touching(free))
    part, given = program.part(rows, np.flatnonzero(free)), (program.matrix @ (x * ~free))[rows]
    sides = part.rows["lower"] - given - _LOOSE, part.rows["upper"] - given + _LOOSE
    found = milp(
        part.cost.copy(),
        integrality=part.columns["integer"].astype(int),
        bounds=Bounds(part.columns["lower"], part.columns["upper"]),
        constraints=LinearConstraint(part.matrix, *sides),
        options={"node_limit": _NODES},
    )
    if found.x is None:
        return None
    choices = np.full(len(x), np.nan)
    choices[free] = np.where(part.columns["integer"], found.x.round(), np.nan)
    return choices


def on_the_edge(program: Program, x: Array) -> Flags:
    """The choices whose other side suits x as well. A better plan may lie beyond them."""
    edge, activity = np.zeros(len(x), bool), program.matrix @ x
    columns = np.flatnonzero(spanning(program) & program.columns["integer"])
    own = program.matrix[:, columns].tocoo()
    moved, rows = (
        activity[own.row] + own.data * (1 - 2 * x[columns[own.col]]),
        program.rows[own.row],
    )
    missed = np.maximum(rows["lower"] - moved, moved - rows["upper"]) > 10 * _LOOSE
    edge[columns] = np.bincount(own.col, missed, len(columns)) == 0
    return edge & (program.columns["lower"] == 0) & (program.columns["upper"] == 1)
