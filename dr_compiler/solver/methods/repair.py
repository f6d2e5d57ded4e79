"""Makes a plan of a relaxation by a small search, where only a plant's machines do not round.

What a machine makes in other steps than the relaxation has it, the storage on its bus must make up
for. So the search frees the machines, that storage and the grid connection, and holds the rest.
"""

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.lagrangian import assets_of, shared_rows
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.rounding import Rounding
from dr_compiler.solver.program import Program


def repair(
    program: Program, x: Array, rounding: Rounding, gap: float, deadline: Deadline
) -> Array | None:
    """`x` meets the relaxation's rows. None if the search does not apply, or finds no plan."""
    plan, broken = rounding(x)
    if (free := _neighbourhood(program, broken)) is None:
        return None
    part = program.around(np.where(free, x, plan), np.flatnonzero(free))
    found = LazyMilp(part, lean=False).optimise(deadline, gap, None, Effort.BRIEF).x
    if found is None:
        return None
    plan[free] = found
    return None if rounding(plan)[1].any() else plan


def _neighbourhood(program: Program, broken: Flags) -> Flags | None:
    """None unless each broken asset is in a balance that no column of the whole site takes up.

    Of the others in those balances, it takes the assets that are no larger than a broken one.
    """
    movable = program.columns["lower"] < program.columns["upper"]
    of_site, shared = movable & (program.columns["asset"] == 0), shared_rows(program)
    closed = shared & (program.rows["lower"] == program.rows["upper"]) & ~program.touching(of_site)
    if not (closed.any() and broken.any()):
        return None
    asset = assets_of(program, shared)
    sizes, undecided = np.bincount(asset, movable), np.unique(asset[broken])
    balances = closed & program.touching(np.isin(asset, undecided))
    joined = np.unique(asset[program.entries(balances)[1]])
    if not np.isin(undecided, joined).all():
        return None
    return of_site | movable & np.isin(asset, joined[sizes[joined] <= sizes[undecided].max()])
