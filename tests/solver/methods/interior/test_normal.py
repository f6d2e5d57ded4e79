"""The sparse normal equations against dense linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, vstack

from dr_compiler.solver.methods.interior.border import expected_curvature
from dr_compiler.solver.methods.interior.normal import NormalEquations
from dr_compiler.solver.methods.interior.ordering import order_rows


def stores(random, steps, lengths):
    """Stores that are there for some steps each, and a balance that joins them in every step.

    The last row sums over the whole horizon. Also gives each row's step.
    """
    chains, balances, times = [], [], []
    for length in lengths:
        decay = diags_array(random.uniform(0.5, 1, length - 1), offsets=-1, shape=(length, length))
        chains.append(hstack([eye_array(length) - decay, eye_array(length)]))
        first = int(random.integers(steps - length + 1))
        balances.append(hstack([csr_array((steps, length)), eye_array(steps, length, k=-first)]))
        times.append(first + np.arange(length))
    own = block_diag([csr_array((0, 0)), *chains])
    joined = hstack([*balances, eye_array(steps)])
    daily = vstack([hstack([own, csr_array((own.shape[0], steps))]), joined])
    total = np.append(np.zeros(own.shape[1]), np.ones(steps + 1))
    matrix = vstack([hstack([daily, csr_array((daily.shape[0], 1))]), csr_array(total[None])])
    return csr_array(matrix), 1 + np.concatenate([*times, np.arange(steps), [steps - 1]])


@pytest.mark.parametrize(
    ("steps", "lengths"),
    [(5, []), (5, [2, 5]), (96, [96, 96, 40, 13, 12, 2]), (450, [450, 450, 30])],
)
def test_a_solve_matches_a_dense_one(steps, lengths):
    random = np.random.default_rng(steps)
    matrix, step = stores(random, steps, lengths)
    link = vstack([csr_array((sum(lengths), steps)), eye_array(steps), np.ones((1, steps))], "csr")
    ordering = order_rows(matrix, np.diff(link.indptr) > 0, step, np.zeros(len(step), bool))
    assert sorted(ordering.rows) == list(range(matrix.shape[0]))
    assert len(ordering.periods) == max(steps // 96, 1) and ordering.periods.max() < 192
    matrix, link = matrix[ordering.rows].tocsc(), link[ordering.rows]
    d, r = 10 ** random.uniform(-3, 3, matrix.shape[1]), random.normal(size=matrix.shape[0])
    inverse = np.linalg.inv((matrix @ diags_array(d) @ matrix.T).toarray())

    equations, move = NormalEquations(matrix, link, ordering), random.normal(size=steps)
    equations.factorise(d)
    assert_allclose(equations.begin(r.copy()), link.T @ inverse @ r, atol=1e-5)
    assert_allclose(equations.finish(move), inverse @ (r - link @ move), atol=1e-5)
    curvature = expected_curvature([equations.curvature()] * 2, np.array([0.3, 0.7]))
    assert_allclose(curvature, link.T @ inverse @ link, atol=1e-5)


def test_a_balance_of_few_assets_does_not_merge_their_bands():
    """Its rows have too few neighbours to be told from an asset's own by the matrix alone."""
    matrix, step = stores(np.random.default_rng(0), 96, [96, 96, 96])
    balance = np.arange(len(step)) >= 3 * 96
    ordering = order_rows(matrix[:-1], np.zeros(4 * 96, bool), step[:-1], balance[:-1])
    inner = matrix[ordering.rows[: ordering.pieces]]
    pairs = (inner @ inner.T).tocoo()
    assert ordering.pieces > 250 and np.abs(pairs.row - pairs.col).max() == 1
