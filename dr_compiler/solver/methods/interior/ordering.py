"""The order in which a scenario's rows are eliminated.

An asset's rows form a chain in time, which is a narrow band. The few rows that join assets, such
as the power balance, form a dense border. Each chain is cut at joints into short pieces, which
touch only a few border rows each. The pieces come first, then the joints, and the border last.
Over many steps the border is cut into periods in the same way, and their breaks are the very last.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from dr_compiler.arrays import Flags
from dr_compiler.solver.program import Indices

_MOST_NEIGHBOURS = 20
_PIECE = 12
"""About how many border rows a piece touches."""
_PERIOD = 96
"""The least steps in a period."""


@dataclass(frozen=True, eq=False)
class Ordering:
    rows: Indices
    pieces: int
    joints: int
    periods: Indices
    """How many rows each of these has. The breaks are the rest."""


def order_rows(matrix: csr_array, linking: Flags, step: Indices, joining: Flags) -> Ordering:
    """`linking` rows hold first-stage columns, and `joining` ones tie assets to the site.

    `step` is each row's last, counted from 1.
    """
    pattern = abs(matrix) @ abs(matrix).T
    last = max(int(step.max(initial=0)), 1)
    count = max(last // _PERIOD, 1)
    period = (step - 1).clip(min=0) * count // last
    breaks = _follows_another(pattern, period)
    in_border = linking | joining | breaks | (np.diff(pattern.indptr) > _MOST_NEIGHBOURS)
    rows, chain = _chains(pattern, in_border, period)
    joint = _joints(pattern, rows, chain, in_border)
    border = np.flatnonzero(in_border)
    border = border[np.lexsort((linking[border], period[border], breaks[border]))]
    return Ordering(
        rows=np.concatenate([rows[~joint], rows[joint], border]),
        pieces=int((~joint).sum()),
        joints=int(joint.sum()),
        periods=np.bincount(period[in_border & ~breaks], minlength=count),
    )


def _chains(pattern: csr_array, in_border: Flags, period: Indices) -> tuple[Indices, Indices]:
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
    order = banded[np.lexsort((chain[banded], first_touched[chain[banded]], period[inner][banded]))]
    return inner[order], _runs(chain[order])


def _joints(pattern: csr_array, rows: Indices, chain: Indices, in_border: Flags) -> Flags:
    """The rows that cut the chains into pieces."""
    links = pattern[rows]
    edge = links[:, in_border].tocoo()
    _, first = np.unique(chain[edge.row] * len(in_border) + edge.col, return_index=True)
    new = np.bincount(edge.row[first], minlength=len(rows))
    before = new.cumsum() - new
    before -= before[np.searchsorted(chain, chain)]
    total = np.bincount(chain, new).astype(int)[chain]
    parts = np.maximum(-(-total // _PIECE), 1)
    part = _runs(chain * len(rows) + np.minimum(before * parts // total.clip(min=1), parts - 1))
    return _follows_another(links[:, rows], part)


def _follows_another(pattern: csr_array, part: Indices) -> Flags:
    """The rows that touch an earlier part than their own. Without them the parts are apart."""
    links, follows = pattern.tocoo(), np.zeros(len(part), bool)
    follows[links.row[part[links.row] > part[links.col]]] = True
    return follows


def _runs(labels: Indices) -> Indices:
    """Numbers each run of equal labels, from zero."""
    return np.cumsum(np.diff(labels, prepend=labels[:1]) != 0)
