"""Programs written out as matrices."""

import numpy as np
from scipy.sparse import csr_array

from dr_compiler.solver.program import ROW, Program, blank_columns


def program_of(matrix, rows, **fields):
    columns = blank_columns(matrix.shape[1])
    return Program(matrix, columns, np.array([(*row, 0) for row in rows], ROW)).with_columns(
        **fields
    )


def one_of_two_whole_units():
    """Half a unit is needed, and the second is the cheaper."""
    fields = {"lower": 0, "upper": 1, "cost": [3, 2], "integer": True}
    return program_of(csr_array([[1.0, 1.0]]), [(0.5, np.inf)], **fields)
