"""The order in which a scenario's rows are eliminated.

An asset's rows form a chain in time, which is a narrow band. The few rows that join assets, such
as the power balance, form a dense border. Each chain is cut at joints into short pieces, which
touch only a few border rows each. The pieces come first, then the joints, and the border last.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from dr_compiler.solver.program import Flags, Indices

_MOST_NEIGHBOURS = 20
_PIECE, _CHAIN = 12, 200
"""About how many border rows a piece touches, and a chain at most."""


@dataclass(frozen=True, eq=False)
class Ordering:
    rows: Indices
    pieces: Indices
    """The length of each, ascending."""
    joints: int
    linking: int
    """How many rows, at the very end, hold first-stage columns."""


def order_rows(matrix: csr_array, linking: Flags) -> Ordering:
    pattern = abs(matrix) @ abs(matrix).T
    in_border = linking | (np.diff(pattern.indptr) > _MOST_NEIGHBOURS)
    rows, chain = _chains(pattern, in_border)
    # Over several days, whole chains would each touch all of the border.
    _, breaks = _cut(pattern, rows, chain, in_border, _CHAIN)
    if breaks.any():
        in_border[rows[breaks]] = True
        rows, chain = _chains(pattern, in_border)
    piece, joint = _cut(pattern, rows, chain, in_border, _PIECE)
    lengths = np.bincount(piece[~joint])
    by_length = np.argsort(lengths[piece[~joint]], kind="stable")
    border = np.flatnonzero(in_border & ~linking), np.flatnonzero(linking)
    return Ordering(
        rows=np.concatenate([rows[~joint][by_length], rows[joint], *border]),
        pieces=np.sort(lengths[lengths > 0]),
        joints=int(joint.sum()),
        linking=int(linking.sum()),
    )


def _chains(pattern: csr_array, in_border: Flags) -> tuple[Indices, Indices]:
    """The rows in the order of their band, and each one's chain.

    Chains that touch the same border rows come together.
    """
    inner = np.flatnonzero(~in_border)
    if not len(inner):
        return inner, inner
    links = pattern[inner]
    graph, edge = links[:, inner], links[:, in_border].tocoo()
    count, chain = connected_components(graph, directed=False)
    first_touched = np.full(count, len(in_border))
    np.minimum.at(first_touched, chain[edge.row], edge.col)
    banded = reverse_cuthill_mckee(graph, symmetric_mode=True)
    order = banded[np.lexsort((chain[banded], first_touched[chain[banded]]))]
    return inner[order], _runs(chain[order])


def _cut(
    pattern: csr_array, rows: Indices, chain: Indices, in_border: Flags, span: int
) -> tuple[Indices, Flags]:
    """Each row's part, which touches up to about `span` border rows, and whether it is a joint."""
    links = pattern[rows]
    edge = links[:, in_border].tocoo()
    _, first = np.unique(chain[edge.row] * len(in_border) + edge.col, return_index=True)
    new = np.bincount(edge.row[first], minlength=len(rows))
    before = new.cumsum() - new
    before -= before[np.searchsorted(chain, chain)]
    total = np.bincount(chain, new).astype(int)[chain]
    parts = np.maximum(-(-total // span), 1)
    part = _runs(chain * len(rows) + np.minimum(before * parts // total.clip(min=1), parts - 1))
    band, joint = links[:, rows].tocoo(), np.zeros(len(rows), bool)
    joint[band.row[part[band.row] > part[band.col]]] = True
    return part, joint


def _runs(labels: Indices) -> Indices:
    """Numbers each run of equal labels, from zero."""
    return np.cumsum(np.diff(labels, prepend=labels[:1]) != 0)
