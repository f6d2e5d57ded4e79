"""Of the plans that are as good as the one found, chooses one with a low move penalty.

It is a second, smaller program: the columns that the first left tied, with the objective and the
expected cost held where they are.
"""

from contextlib import suppress

import numpy as np

from dr_compiler.arrays import Flags
from dr_compiler.solver.deadline import Stopped
from dr_compiler.solver.incumbent import Incumbent
from dr_compiler.solver.methods.move_penalty import TieBreak
from dr_compiler.solver.methods.stages import Stages
from dr_compiler.solver.methods.ties import MovePenalty, Ties
from dr_compiler.solver.program import Indices, Program
from dr_compiler.solver.workers.pool import WorkerPool

_AT_ONCE = 10_000
"""With more columns than this, the scenarios and then the bid are taken one by one."""


def break_ties(
    incumbent: Incumbent,
    program: Program,
    penalty: MovePenalty,
    stages: Stages | None,
    workers: WorkerPool,
) -> None:
    """Changes the incumbent's solution. If time runs out, it keeps the ties that are broken."""
    assert incumbent.x is not None
    ties = Ties(program, penalty, incumbent.x, incumbent.centre, incumbent.tied)
    deadline = incumbent.deadline
    with suppress(Stopped):
        deadline.check()
        if stages is None or ties.free.sum() <= _AT_ONCE:
            for columns in _independent(stages, ties.free):
                ties.resolve(columns, deadline)
            return
        parts = [part for own in stages.columns if len(part := ties.of_a_scenario(own))]

        def break_scenario_ties() -> None:
            workers.settle(TieBreak, map(ties.around, parts), len(parts), deadline)
            for columns, values in zip(parts, workers.ask(TieBreak.solve, deadline), strict=True):
                ties.x[columns] = values

        if parts:
            workers.run(break_scenario_ties)
        ties.resolve(ties.of_the_bid(), deadline)


def _independent(stages: Stages | None, free: Flags) -> list[Indices]:
    """Scenarios that share no bid go one by one: a row over all their costs can stall a solver."""
    if stages is None or free[stages.first_columns].any():
        return [np.flatnonzero(free)]
    return [own[free[own]] for own in stages.columns]
