"""The interior point method on one scenario's relaxation, with no first stage to answer to."""

from itertools import islice

import numpy as np
from numpy.linalg import LinAlgError

from dr_compiler.arrays import Array
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.methods.interior.block import FEASIBLE, Block
from dr_compiler.solver.methods.interior.first_stage import FirstStage
from dr_compiler.solver.methods.interior.method import iterations
from dr_compiler.solver.program import Program

_FIRST_MU, _LAST_MU = 30.0, 1e-11
"""From a first one near the breaches' weights, the steps jam for as long as they then run."""
_GAP = 1e-5
_MOST_ITERATIONS = 80


class NotConverged(Exception):
    pass


def optimal_face(program: Program, deadline: Deadline) -> tuple[Array, Program]:
    """An optimum of the lean relaxation, and the program with the bounds held that all meet."""
    rows, columns = program.needed(lean=True)
    nothing = np.empty(0, np.intp)
    block = Block(program.part(rows, columns), 0, nothing, _FIRST_MU)
    first = FirstStage(program.part(nothing, nothing), nothing, _FIRST_MU)
    standings = iterations(first, lambda step, *given: [step(block, *given)], np.ones(1))
    try:
        for standing in islice(standings, _MOST_ITERATIONS):
            deadline.check()
            if not standing.mu > _LAST_MU:
                break
    except LinAlgError as error:
        raise NotConverged from error
    if not (standing.residual < FEASIBLE and standing.value - standing.bound < _GAP):
        raise NotConverged
    x, prices = np.zeros(len(program.columns)), np.zeros(len(program.rows))
    x[columns], prices[rows] = block.point.solution(), block.prices()
    reduced_cost = np.zeros(len(x))
    reduced_cost[columns] = (program.cost - prices @ program.matrix)[columns]
    return x, program.held(x, reduced_cost, prices)
