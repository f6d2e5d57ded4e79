"""The sparse normal equations against dense linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, vstack

from dr_compiler.solver.methods.interior.normal import NormalEquations
from dr_compiler.solver.methods.interior.ordering import order_rows


def stores(random, steps, lengths):
    """Stores that are there for some steps each, and a balance that joins them in every step."""
    chains, balances = [], []
    for length in lengths:
        decay = diags_array(random.uniform(0.5, 1, length - 1), offsets=-1, shape=(length, length))
        chains.append(hstack([eye_array(length) - decay, eye_array(length)]))
        flows = eye_array(steps, length, k=-int(random.integers(steps - length + 1)))
        balances.append(hstack([csr_array((steps, length)), flows]))
    own = block_diag([csr_array((0, 0)), *chains])
    joined = hstack([*balances, eye_array(steps)])
    return csr_array(vstack([hstack([own, csr_array((own.shape[0], steps))]), joined]))


@pytest.mark.parametrize(
    ("steps", "lengths"),
    [(5, []), (5, [2, 5]), (96, [96, 96, 40, 13, 12, 2]), (450, [450, 450, 30])],
)
def test_a_solve_matches_a_dense_one(steps, lengths):
    random = np.random.default_rng(steps)
    matrix = stores(random, steps, lengths)
    ordering = order_rows(matrix, np.arange(matrix.shape[0]) >= sum(lengths))
    assert sorted(ordering.rows) == list(range(matrix.shape[0]))
    assert ordering.pieces.max(initial=0) <= 12
    matrix = matrix[ordering.rows]
    d, r = 10 ** random.uniform(-3, 3, matrix.shape[1]), random.normal(size=matrix.shape[0])

    equations = NormalEquations(matrix, ordering)
    equations.factorise(d)
    dense = (matrix @ diags_array(d) @ matrix.T).toarray()
    assert_allclose(equations.expand(*equations.reduce(r)), np.linalg.solve(dense, r), atol=1e-5)
    halved = equations.reduce_last(np.eye(steps))
    assert_allclose(halved.T @ halved, np.linalg.inv(dense)[-steps:, -steps:], atol=1e-5)
