import numpy as np
from pytest import approx
from scipy.sparse import csr_array

from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.milp import LazyMilp
from tests.solver.programs import program_of


def test_a_switch_with_a_price_is_searched_though_it_rounds():
    """1 kW comes at 2, or for nothing from a unit of 10 kW that costs 5 to switch on."""
    program = program_of(
        csr_array([[1.0, 1, 0], [0, 1, -10]]),
        [(1, 1), (-np.inf, 0)],
        lower=0,
        upper=[10, 10, 1],
        cost=[2, 0, 5],
        integer=[False, False, True],
    )
    found = LazyMilp(program).optimise(Deadline(), 0.01, None, Effort.THOROUGH)
    assert found.x == approx([1, 0, 0]) and found.bound == approx(2, abs=0.01)
