import numpy as np
from pytest import approx
from scipy.sparse import csr_array

from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.stall import Effort
from tests.solver.programs import one_of_two_whole_units, program_of


def test_a_start_that_takes_too_many_pivots_is_given_up():
    """Of each pair, the start has the dearer column. Presolve alone finds the optimum."""
    pairs = 600
    matrix, rows = csr_array(np.eye(pairs).repeat(2, axis=1)), [(1, 1)] * pairs
    engine = Highs(program_of(matrix, rows, lower=0, upper=2, cost=np.tile([2, 1], pairs)))
    engine.set_out_from(np.tile([1.0, 0.0], pairs))
    assert engine.solve(Deadline()) == approx(np.tile([0, 1], pairs))
    assert engine._highs.getInfo().simplex_iteration_count < pairs


def test_a_gap_that_has_rounded_to_below_zero_counts_as_zero():
    program = one_of_two_whole_units()
    found = Highs(program).search(
        program.columns["integer"], Deadline(), 0.3 - (0.1 + 0.2), None, Effort.BRIEF
    )
    assert found.x == approx([0, 1]) and found.bound == approx(2)
