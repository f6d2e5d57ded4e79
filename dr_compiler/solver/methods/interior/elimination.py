"""Eliminates the leading, banded rows of a symmetric positive definite matrix.

A matrix is given by the places of its entries on and below the diagonal, which may repeat. Its
values lie in one array, where `locate` says, and its factors take their place.
"""

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior import band
from dr_compiler.solver.methods.interior.border import Border
from dr_compiler.solver.methods.interior.kernel import places
from dr_compiler.solver.program import Indices


class Band:
    """The first `inner` rows. Their edge is what joins them to the `rest`.

    They are eliminated in panels: runs of at least `panel_rows`, which the band joins to no others.
    """

    def __init__(
        self,
        row: Indices,
        column: Indices,
        inner: int,
        panel_rows: int,
        rest: Callable[[Indices, Indices], "Band | Border"],
    ) -> None:
        self._inner, self._outer = inner, int(row.max(initial=inner - 1)) + 1 - inner
        in_band, later = row < inner, column >= inner
        lengths = np.ones(inner, np.intp)
        np.maximum.at(lengths, row[in_band], (row - column)[in_band] + 1)
        self._starts = places(np.append(0, lengths.cumsum()))
        in_edge = ~in_band & ~later
        at = column[in_edge].astype(np.int32), (row[in_edge] - inner).astype(np.int32)
        self._edge = csr_array((np.ones(len(at[0])), at), (inner, self._outer))
        self._edge_transposed, self._edge_starts = self._edge.T, places(self._edge.indptr)

        touched = self._lay_out_panels(lengths, panel_rows)
        fill = [touched[side] for side in pairs_within(self._widths)]
        left = zip((row, column), fill, strict=True)
        self.rest = rest(*(np.append(side[later] - inner, filled) for side, filled in left))
        self._targets = places(self.rest.locate(*fill))
        self._ends = int(self._starts[-1]), int(self._starts[-1]) + self._edge.nnz
        self.size: int = self._ends[1] + self.rest.size

    def locate(self, row: Indices, column: Indices) -> Indices:
        inner, at = self._inner, np.empty(len(row), np.intp)
        in_band, later = row < inner, column >= inner
        at[in_band] = self._starts[row[in_band] + 1] - 1 - (row - column)[in_band]
        in_edge, edge = ~in_band & ~later, self._edge.tocoo()
        keys = edge.row.astype(np.int64) * self._outer + edge.col
        wanted = column[in_edge].astype(np.int64) * self._outer + row[in_edge] - inner
        at[in_edge] = self._ends[0] + np.searchsorted(keys, wanted)
        at[later] = self._ends[1] + self.rest.locate(row[later] - inner, column[later] - inner)
        return at

    def factorise(self, values: Array) -> None:
        band_end, edge_end = self._ends
        self._factor, rest = values[:band_end], values[edge_end:]
        self._edge.data = self._edge_transposed.data = values[band_end:edge_end]
        if not band.factorise(self._factor, self._starts):
            raise LinAlgError("the band is not positive definite")
        edge = self._edge.data, self._edge_starts, self._columns
        panels = self._panels, self._widths, self._targets
        band.eliminate(self._factor, self._starts, *edge, *panels, rest)
        self.rest.factorise(rest)

    def reduce(self, r: Array) -> None:
        """The first half of a solve, in place. Its own rows get their solution for a rest of 0."""
        own, rest = r[: self._inner], r[self._inner :]
        band.solve(self._factor, self._starts, own)
        rest -= self._edge_transposed @ own
        self.rest.reduce(rest)

    def expand(self, r: Array) -> None:
        """The second half."""
        own, rest = r[: self._inner], r[self._inner :]
        self.rest.expand(rest)
        correction = self._edge @ rest
        band.solve(self._factor, self._starts, correction)
        own -= correction

    def _lay_out_panels(self, lengths: Indices, least_rows: int) -> Indices:
        """Numbers the later rows that each panel touches, from zero. Gives them, panel by panel."""
        rows, firsts = np.arange(self._inner), [0]
        earliest = np.minimum.accumulate((rows + 1 - lengths)[::-1])[::-1]
        for row in np.flatnonzero(earliest == rows).tolist():
            if row - firsts[-1] >= least_rows:
                firsts.append(row)
        self._panels = places([*firsts, self._inner])
        panel = np.repeat(np.arange(len(firsts)), np.diff(self._edge_starts[self._panels]))
        pairs, pair = np.unique(panel * self._outer + self._edge.indices, return_inverse=True)
        owner, touched = np.divmod(pairs, max(self._outer, 1))
        widths = np.bincount(owner, minlength=len(firsts))
        self._widths, self._columns = (
            places(widths),
            places(pair - (widths.cumsum() - widths)[panel]),
        )
        return touched


def pairs_within(sizes: np.ndarray) -> tuple[Indices, Indices]:
    """For items in groups of these sizes: each item, with itself and each one before it there."""
    sizes = sizes.astype(np.intp)
    items = np.arange(sizes.sum())
    partners = items + 1 - np.repeat(sizes.cumsum() - sizes, sizes)
    later = np.repeat(items, partners)
    return later, np.arange(len(later)) - np.repeat(partners.cumsum() - 1 - items, partners)
