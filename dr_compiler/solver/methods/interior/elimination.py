"""Eliminates the leading, banded rows of a symmetric positive definite matrix, by LAPACK."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtbtrs
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.program import Indices

_PANEL_ROWS = 150


@dataclass(frozen=True, eq=False)
class Triangle:
    """Where a symmetric matrix has entries on and below its diagonal, column by column."""

    row: Indices
    column: Indices
    size: int

    @classmethod
    def of(cls, row: Indices, column: Indices, size: int) -> tuple["Triangle", Indices]:
        """From places that may repeat. Also gives the entry that each of them is."""
        places, entry = np.unique(column.astype(np.int64) * size + row, return_inverse=True)
        return cls(places % size, places // size, size), entry


@dataclass(frozen=True, eq=False)
class _Panel:
    """Rows that are eliminated together, against the `columns` later rows that each touches."""

    rows: slice
    columns: int
    entries: slice
    places: Indices


class _Band:
    """The first `inner` rows. Their edge is what joins them to the rest."""

    def __init__(self, triangle: Triangle, inner: int) -> None:
        self._inner, self._outer = inner, triangle.size - inner
        self._tail = int(np.searchsorted(triangle.column, inner))
        row, column = triangle.row[: self._tail], triangle.column[: self._tail]
        self._in_band, self._in_edge = np.flatnonzero(row < inner), np.flatnonzero(row >= inner)
        offset, start = (row - column)[self._in_band], column[self._in_band]
        self._reach = np.zeros(inner, int)
        np.maximum.at(self._reach, start, offset)
        self._depth = int(offset.max(initial=0)) + 1
        self._band_at = start * self._depth + offset
        edge_at = column[self._in_edge], row[self._in_edge] - inner
        self._edge = csr_array((np.ones(len(self._in_edge)), edge_at), (inner, self._outer))
        self._edge_transposed = self._edge.T  # A view, which follows the edge's values.

    def forward(self, r: Array) -> tuple[Array, Array]:
        """The band's solution if the rest's were zero, and the rest's right-hand side."""
        own = self._solve(r[: self._inner])
        return own, r[self._inner :] - self._edge_transposed @ own

    def backward(self, own: Array, rest: Array) -> Array:
        return np.concatenate([own - self._solve(self._edge @ rest), rest])

    def _solve(self, r: Array) -> Array:
        return dpbtrs(self._factor, r, lower=1)[0] if r.size else r

    def _factorise(self, entries: Array) -> None:
        band = np.zeros((self._inner, self._depth))
        band.ravel()[self._band_at] = entries[self._in_band]
        self._edge.data[:] = entries[self._in_edge]
        self._factor, failed = dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise LinAlgError("the band is not positive definite")

    def _divided(self, panel: _Panel) -> Array:
        """The panel's edge, divided by the band's Cholesky factor, with a column for each row."""
        edge = np.zeros((panel.columns, panel.rows.stop - panel.rows.start))
        edge.ravel()[panel.places] = self._edge.data[panel.entries]
        return dtbtrs(self._factor[:, panel.rows], edge.T, uplo="L", overwrite_b=1)[0].T

    def _panel(self, rows: slice, column: Indices) -> _Panel:
        """`column` has a number for each of the panel's entries in the edge."""
        starts = self._edge.indptr[rows.start : rows.stop + 1]
        count = rows.stop - rows.start
        places = column * count + np.repeat(np.arange(count), np.diff(starts))
        return _Panel(rows, int(column.max(initial=-1)) + 1, slice(*starts[[0, -1]]), places)

    def _span(self, first: int, end: int) -> slice:
        return slice(self._edge.indptr[first], self._edge.indptr[end])


class Pieces(_Band):
    """Many short bands, by ascending length. All of one length are eliminated in one call."""

    def __init__(self, triangle: Triangle, lengths: Indices) -> None:
        super().__init__(triangle, int(lengths.sum()))
        column, touched = self._own_columns(lengths)
        starts = np.append(0, lengths.cumsum())
        self._panels: list[tuple[_Panel, int]] = []
        tables = []
        groups = np.unique(lengths, return_index=True, return_counts=True)
        for _, first, count in zip(*groups, strict=True):
            rows = slice(starts[first], starts[first + count])
            panel = self._panel(rows, column[self._span(rows.start, rows.stop)])
            if panel.columns:
                self._panels.append((panel, count))
                tables.append(touched[first : first + count, : panel.columns])
        self._lay_out_rest(triangle, tables)

    def eliminate(self, entries: Array) -> Array:
        """The entries of the Schur complement, at the places of `rest`."""
        self._factorise(entries)
        terms = [entries[self._tail :]]
        for panel, count in self._panels:
            divided = self._divided(panel).reshape(panel.columns, count, -1).transpose(1, 0, 2)
            terms.append((-divided @ divided.transpose(0, 2, 1)).ravel())
        sums = np.bincount(self._entry, np.concatenate(terms)[self._used], len(self.rest.row))
        return np.asarray(sums, float)

    def _own_columns(self, lengths: Indices) -> tuple[Indices, Indices]:
        """Numbers the rows that each piece touches from zero.

        Gives each edge entry's number, and a table of the rows by piece and number, or -1.
        """
        edge = self._edge.tocoo()
        piece = np.repeat(np.arange(len(lengths)), lengths)[edge.row]
        pairs, pair = np.unique(piece * self._outer + edge.col, return_inverse=True)
        owner, row = np.divmod(pairs, max(self._outer, 1))
        number = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        touched = np.full((len(lengths), number.max(initial=-1) + 1), -1)
        touched[owner, number] = row
        return number[pair], touched

    def _lay_out_rest(self, triangle: Triangle, tables: list[Indices]) -> None:
        rows = [triangle.row[self._tail :] - self._inner]
        columns = [triangle.column[self._tail :] - self._inner]
        for table in tables:
            row, column = np.broadcast_arrays(table[:, :, None], table[:, None])
            rows.append(row.ravel())
            columns.append(column.ravel())
        row, column = np.concatenate(rows), np.concatenate(columns)
        self._used = np.flatnonzero((row >= column) & (column >= 0))
        self.rest, self._entry = Triangle.of(row[self._used], column[self._used], self._outer)


class Chains(_Band):
    """Bands that each touch many later rows, so that they leave a dense matrix."""

    def __init__(self, triangle: Triangle, inner: int) -> None:
        super().__init__(triangle, inner)
        row, column = (side[self._tail :] - inner for side in (triangle.row, triangle.column))
        self._corner_at = column * self._outer + row
        self._panels: list[tuple[_Panel, Indices]] = []
        rows, first = np.arange(inner), 0
        for end in (np.flatnonzero(np.maximum.accumulate(rows + self._reach) == rows) + 1).tolist():
            if end - first >= _PANEL_ROWS or end == inner:
                later = self._edge.indices[self._span(first, end)]
                touched, column = np.unique(later, return_inverse=True)
                if len(touched):
                    self._panels.append((self._panel(slice(first, end), column), touched))
                first = end

    def eliminate(self, entries: Array) -> Array:
        """The Schur complement, of which only the lower triangle counts."""
        self._factorise(entries)
        corner = np.zeros((self._outer, self._outer))
        corner.ravel()[self._corner_at] = entries[self._tail :]
        for panel, touched in self._panels:
            divided = self._divided(panel)
            corner.ravel()[(touched[:, None] * self._outer + touched).ravel()] -= (
                divided @ divided.T
            ).ravel()
        return corner.T
