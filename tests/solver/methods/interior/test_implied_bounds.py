"""The interior point method's bound holds for any multipliers, wherever its point stands."""

import numpy as np
from pytest import approx
from scipy.sparse import csr_array

from dr_compiler.solver.methods.interior.form import standard_form
from dr_compiler.solver.methods.interior.implied_bounds import implied_bounds
from dr_compiler.solver.methods.interior.iterate import Iterate
from tests.solver.programs import program_of


def bounds(program, multipliers):
    form = standard_form(program)
    point, most = Iterate(form, 100.0), implied_bounds(form, program)
    for point.y in multipliers:
        yield point.bound(form.cost - form.matrix.T @ point.y, most)


def test_free_columns_far_from_the_start_do_not_lift_the_bound():
    """Up to 5000 heats a wall, which passes on half. The optimum, -2500, is far from zero."""
    program = program_of(
        csr_array([[-1.0, 1, 0], [0, -0.5, 1]]),
        [(0, 0), (0, 0)],
        lower=[0, -np.inf, -np.inf],
        upper=[5000, np.inf, np.inf],
        cost=[0, 0, -1],
    )
    tried = list(bounds(program, [np.zeros(2), *np.random.default_rng(0).normal(size=(200, 2))]))
    assert np.isfinite(tried).all() and max(tried) <= -2500
    assert next(bounds(program, [np.array([-0.5, -1])])) == approx(-2500)


def test_a_deviation_each_way_is_bounded_by_its_row():
    """A deviation of 9000 is paid 1 a unit."""
    program = program_of(
        csr_array([[1.0, -1]]), [(9000, 9000)], lower=0, upper=np.inf, cost=[-1, 2]
    )
    tried = list(bounds(program, np.linspace(-4, 4, 17)[:, None]))
    assert np.isfinite(tried).all() and max(tried) == approx(-9000)


def test_a_column_that_nothing_bounds_gives_no_bound_until_its_price_is_right():
    program = program_of(
        csr_array([[1.0, -1], [1, 1]]), [(0, 0), (8000, 8000)], lower=0, upper=np.inf, cost=[-1, 0]
    )
    early, last = bounds(program, [np.zeros(2), np.array([-0.5, -0.5])])
    assert early == -np.inf and last == approx(-4000)
