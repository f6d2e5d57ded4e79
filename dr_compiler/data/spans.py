"""Reads lists of spans of time, such as events and outages, from a spec or from its file."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data import sources
from dr_compiler.data.parking import columns, sessions
from dr_compiler.data.records import Instants
from dr_compiler.data.sources import Files, Setting
from dr_compiler.data.table import Table, quoted
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.spans import TimeSpan
from dr_compiler.spec.quantities.values import KeyPath
from dr_compiler.spec.sections.series import SessionsSeries

_Row = tuple[int, int, Place]


@dataclass(frozen=True, eq=False)
class TimeSpans:
    """In time order. None overlaps another."""

    starts: Instants
    ends: Instants
    places: tuple[Place, ...]
    """Where each was written."""
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.starts.tolist(), self.ends.tolist(), strict=True)

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "TimeSpans":
        places = tuple(place for place, kept in zip(self.places, chosen, strict=True) if kept)
        return TimeSpans(self.starts[chosen], self.ends[chosen], places)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.starts.tobytes() + self.ends.tobytes()).hexdigest()

    def touching(self, edges: Instants) -> "TimeSpans":
        """Those that have some time between the first and the last edge, uncut."""
        return self[(self.starts < edges[-1]) & (self.ends > edges[0])]

    def shares(self, edges: Instants) -> Array:
        """Of each step between the edges, the share that lies in each span: by span and step."""
        inside = np.clip(edges, self.starts[:, None], self.ends[:, None])
        return np.asarray(np.diff(inside) / np.diff(edges))

    def share(self, edges: Instants) -> Array:
        """Of each step between the edges, the share that lies in any span."""
        return np.asarray(self.touching(edges).shares(edges).sum(axis=0))


def written_spans(spec: Spec, keys: KeyPath, spans: Sequence[TimeSpan]) -> TimeSpans:
    """Those that stand in the spec under these keys."""
    zone, rows = ZoneInfo(spec.timezone), []
    for index, span in enumerate(spans):
        start, end = (x.replace(tzinfo=x.tzinfo or zone) for x in (span.start, span.end))
        rows.append((round(start.timestamp()), round(end.timestamp()), spec.place(*keys, index)))
    return _in_order(rows)


def read_spans(spec: Spec, keys: KeyPath) -> TimeSpans:
    """From the file that the spec names under these keys."""
    path, at = spec.file_at(*keys), spec.place(*keys)
    setting = Setting(ZoneInfo(spec.timezone), spec.currency, lambda key: at)
    how = SessionsSeries(sessions=str(path))
    paths = [each for each in sources.paths_of(path, at) if not _is_bare_header(each)]
    tables = Files().select(paths, how, None, setting)
    found = sources.read_each(tables, how, lambda table, how: _rows(table, how, setting))
    notices = [notice for _, some in found for notice in some]
    return _in_order([row for rows, _ in found for row in rows], notices)


def _is_bare_header(path: Path) -> bool:
    """A season's file has no rows until its first event."""
    if path.stat().st_size > 200:
        return False
    text = path.read_bytes().lower()
    return b"start" in text and not any(digit in text for digit in b"0123456789")


def _rows(table: Table, how: SessionsSeries, setting: Setting) -> tuple[list[_Row], list[Notice]]:
    if not columns.has_ends(table):
        cause = "drc finds no columns with the date and time of each span's start and end."
        fix = f"Name them `start` and `end`. There are {quoted(table.names)}."
        raise table.error(cause, fix)
    times = sessions.read_times(table, how, setting)
    for row in times.rows[~times.ended | (times.ends <= times.starts)]:
        fix = "Give it an `end` that is later than its `start`."
        raise table.error("this span does not end after it starts.", fix, row)
    places = map(table.place, times.rows)
    rows = zip(times.starts.tolist(), times.ends.tolist(), places, strict=True)
    return list(rows), [*table.notices, *times.notices]


def _in_order(rows: list[_Row], notices: Sequence[Notice] = ()) -> TimeSpans:
    """A span that is listed twice, as in exports that overlap, counts once."""
    places = {(start, end): place for start, end, place in reversed(rows)}
    spans = sorted(places)
    for index, (start, end) in enumerate(spans):
        if end <= start:
            cause, fix = "the clocks skip this span's time.", "Correct its `start` and `end`."
            raise InputError(Problem(places[start, end], cause, fix))
        if index and start < spans[index - 1][1]:
            cause = f"this span overlaps the one at {places[spans[index - 1]]}."
            raise InputError(Problem(places[start, end], cause, "Join them, or remove one."))
    starts, ends = np.array(spans, np.int64).reshape(-1, 2).T
    return TimeSpans(starts, ends, tuple(places[span] for span in spans), tuple(notices))
