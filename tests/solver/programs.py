"""Programs written out as matrices."""

import numpy as np

from dr_compiler.solver.program import ROW, Program, blank_columns


def program_of(matrix, rows, **fields):
    columns = blank_columns(matrix.shape[1])
    return Program(matrix, columns, np.array([(*row, 0) for row in rows], ROW)).with_columns(
        **fields
    )
