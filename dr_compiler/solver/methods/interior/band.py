"""Cholesky's method on a band of varying width, which has a sparse edge to later rows.

Row i of the band is `band[starts[i] : starts[i + 1]]`, and ends on the diagonal. The factor takes
the band's place, with the reciprocals of its diagonal. The edge is in compressed rows.
"""

import numpy as np

from dr_compiler.solver.methods.interior.kernel import Places, Table, Vector, kernel


@kernel
def factorise(band: Vector, starts: Places) -> bool:
    """False if the matrix is not positive definite."""
    for i in range(len(starts) - 1):
        diagonal = starts[i + 1] - 1
        pivot = band[diagonal]
        for at in range(starts[i], diagonal):
            j = i - (diagonal - at)
            other, value = starts[j + 1] - 1, band[at]
            for back in range(1, min(at - starts[i], other - starts[j]) + 1):
                value -= band[at - back] * band[other - back]
            band[at] = value * band[other]
            pivot -= band[at] ** 2
        if not pivot > 0:
            return False
        band[diagonal] = 1 / np.sqrt(pivot)
    return True


@kernel
def solve(band: Vector, starts: Places, x: Vector) -> None:
    """Turns a right-hand side into the solution."""
    for i in range(len(x)):
        diagonal, value = starts[i + 1] - 1, x[i]
        for at in range(starts[i], diagonal):
            value -= band[np.uint64(at)] * x[np.uint64(i - (diagonal - at))]
        x[i] = value * band[diagonal]
    for i in range(len(x) - 1, -1, -1):
        diagonal = starts[i + 1] - 1
        value = x[i] = x[i] * band[diagonal]
        for at in range(starts[i], diagonal):
            x[np.uint64(i - (diagonal - at))] -= band[np.uint64(at)] * value


@kernel
def _divide(
    band: Vector, starts: Places, edge: Vector, edge_starts: Places, columns: Places, out: Table
) -> None:
    """Divides rows of the edge by those of the factor, which reach back to no others."""
    width = out.shape[1]
    for i in range(len(out)):
        for at in range(edge_starts[i], edge_starts[i + 1]):
            out[i, columns[at]] = edge[at]
        diagonal = starts[i + 1] - 1
        for at in range(starts[i], diagonal):
            j, weight = np.uint64(i - (diagonal - at)), band[at]
            for k in range(width):
                out[i, k] -= weight * out[j, k]
        weight = band[diagonal]
        for k in range(width):
            out[i, k] *= weight


@kernel
def eliminate(
    band: Vector,
    starts: Places,
    edge: Vector,
    edge_starts: Places,
    columns: Places,
    panels: Places,
    widths: Places,
    targets: Places,
    rest: Vector,
) -> None:
    """Takes each panel's part in the Schur complement from the `rest`.

    Its lower triangle goes to the next `targets`, row by row.
    """
    target = 0
    for p in range(len(widths)):
        first, width = panels[p], np.int64(widths[p])
        table = np.zeros((np.int64(panels[p + 1] - first), width))
        _divide(band, starts[first:], edge, edge_starts[first:], columns, table)
        products = table.T @ table
        for j in range(width):
            for k in range(j + 1):
                rest[targets[np.uint64(target + k)]] -= products[j, k]
            target += j + 1
