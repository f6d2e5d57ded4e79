import numpy as np

from dr_compiler.solver.methods.interior.kernel import Vector, kernel


def test_a_kernel_runs_where_its_code_cannot_be_kept():
    """numba finds no cache for a function without a file, as for one in a read-only install."""
    names = {"Vector": Vector}
    exec("def first(x: Vector) -> float: return x[0]", names)
    assert kernel(names["first"])(np.array([3.0, 4.0])) == 3
