"""The readings that the service was given, and the data files that they extend."""

from collections.abc import Iterator
from functools import reduce
from itertools import groupby

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data import splicing
from dr_compiler.data.records import HOUR, Instants, Measurements, Sessions
from dr_compiler.forecast.clock import Clock
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.trace import LONGEST_FILLED, Trace
from dr_compiler.live.store import Change, Store
from dr_compiler.phrases import listed
from dr_compiler.site.uses import factors, on_horizon
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import KeyPath, SeriesRef, series_in
from dr_compiler.spec.sections.prices import reads_a_meter

METER = "grid_import"
"""The series of the site's own meter, which every service takes."""

_FILES_LATE = 48 * HOUR
_TABLES = ("readings", "sessions")
_DELETE_SESSIONS = "DELETE FROM sessions WHERE series = ? AND arrival = ?"


def stored(store: Store) -> Records:
    """All readings that the service was given, by series."""
    given: dict[str, Measurements | Sessions] = {}
    for (name,) in store.rows("SELECT DISTINCT series FROM sessions"):
        query = "SELECT arrival, departure, energy FROM sessions WHERE series = ?"
        with store.reading("sessions"):
            arrivals, departures, energy = np.array(store.rows(query, name), float).T
            arrivals, departures = np.asarray_chkfinite([arrivals, departures])
            given[name] = splicing.sessions(arrivals, departures, energy)
    for name, dimension in store.rows("SELECT DISTINCT series, dimension FROM readings"):
        query = "SELECT starts, ends, value FROM readings WHERE series = ? ORDER BY starts"
        with store.reading("readings"):
            starts, ends, values = np.asarray_chkfinite(store.rows(query, name), float).T
            given[name] = splicing.readings(starts, ends, values, Dimension[dimension])
    return given


def adding(given: Records, new: Records) -> tuple[Records, list[Change]]:
    """What was `given` with the `new` readings, and the changes that store them."""
    changes: list[Change] = []
    for name, record in new.items():
        if name in given and not _fits(given[name], record):
            changes += [(f"DELETE FROM {table} WHERE series = ?", [(name,)]) for table in _TABLES]
        given = {**given, name: (whole := _extended(given.get(name), record))}
        if isinstance(record, Sessions):
            changes += _storing_sessions(name, record)
        elif isinstance(whole, Measurements):
            changes += _storing_readings(name, whole, record)
    return given, changes


def removing(given: Records, name: str, times: Measurements) -> tuple[Records, list[Change]]:
    """What was `given`, but for these times and the sessions that arrive in them."""
    if (record := given.get(name)) is None:
        return given, []
    left: Measurements | Sessions
    if isinstance(record, Sessions):
        left = splicing.not_arriving(record, times)
        gone = [(name, x) for x in np.setdiff1d(record.arrivals, left.arrivals).tolist()]
        changes: list[Change] = [(_DELETE_SESSIONS, gone)]
    else:
        rows = splicing.touching(record, times.starts[0], times.ends[-1])
        if rows.start == rows.stop:
            return given, []
        left = splicing.without(record, times)
        changes = _storing_between(name, left, record.starts[rows][0], record.ends[rows][-1])
    others = {other: x for other, x in given.items() if other != name}
    return others if splicing.is_empty(left) else {**others, name: left}, changes


def with_given(spec: Spec, files: Records, given: Records) -> Records:
    """The series of the files, extended. The site's meter extends those that stand for it."""
    records, meters = dict(files), [(name, METER) for name in _meters(spec)]
    for name, source in dict.fromkeys([*meters, *((name, name) for name in files)]):
        if name in files and source in given and _fits(files[name], given[source]):
            records[name] = _extended(records[name], given[source])
    for name in files:
        own, rest = records[name], given.get(derived(name))
        if isinstance(own, Measurements) and isinstance(rest, Measurements) and _fits(own, rest):
            records[name] = _with_silences_filled(own, rest, _patience(spec, name, given))
    return records


def derived(name: str) -> str:
    """Under this name, a load's readings that come from the meter are kept apart from its own."""
    return f"{name} (derived)"


def is_supplied(spec: Spec, name: str, files: Records, given: Records, now: int) -> bool:
    """Whether a file or a program keeps the series up to date."""
    own = (x for x in (files.get(name), given.get(name)) if isinstance(x, Measurements))
    return any(now - x.ends.max(initial=0) <= _patience(spec, name, given) for x in own)


def site_meter(spec: Spec, records: Records, given: Records) -> Measurements | None:
    found = records.get(_meters(spec)[0], given.get(METER))
    if not isinstance(found, Measurements) or splicing.is_empty(found):
        return None
    return found if found.dimension is Dimension.POWER else None


def screened_meter(spec: Spec, given: Records) -> Measurements | None:
    """The site's meter without what a file says of it, which the service does not screen."""
    own = {name: x for name in (METER, _meters(spec)[0]) if (x := given.get(name)) is not None}
    return site_meter(spec, {}, {METER: reduce(_extended, own.values())}) if own else None


def bearing_on(meter: Measurements, start: int, end: int, now: int) -> Measurements:
    """The past readings of that time, and those from which a gap at either end is filled."""
    near = splicing.touching(meter, start - LONGEST_FILLED - 1, end + LONGEST_FILLED + 1)
    return splicing.between(splicing.picked(meter, near), last=now)


def mean_import(meter: Measurements | None, edges: Instants, now: int) -> Array:
    """Between these instants. NaN where the meter lacks it."""
    if meter is None or len(edges) < 2:
        return np.full(len(edges[1:]), np.nan)
    return Trace.of(bearing_on(meter, edges[0], edges[-1], now)).means(edges[:-1], edges[1:])


def metered_peaks(spec: Spec) -> dict[KeyPath, SeriesRef]:
    """Where the tariff takes a peak so far from a series."""
    return {keys: ref for keys, ref in series_in(spec) if keys[-1] == "peak_so_far"}


def silences(spec: Spec, records: Records, given: Records, clock: Clock, now: int) -> Iterator[str]:
    silent: dict[str, list[str]] = {}
    for name in (name for names in factors(spec).values() for name in names):
        record, due = records[name], now - _patience(spec, name, given)
        if isinstance(record, Measurements) and len(record.ends) and record.ends[-1] < due:
            silent.setdefault(clock.shown(record.ends[-1]), []).append(repr(name))
    for since, names in silent.items():
        yield f"There is no reading of {listed(names, 12)} since {since}: earlier days are used."


def _patience(spec: Spec, name: str, given: Records) -> float:
    """A file may come once a day. A series that the service was given should keep coming."""
    return LONGEST_FILLED + HOUR * spec.horizon.step if name in given else _FILES_LATE


def _with_silences_filled(own: Measurements, rest: Measurements, patience: float) -> Measurements:
    """By `rest`, before `own` begins and wherever it is silent for longer than that."""
    starts, ends = np.append(0, own.ends), np.append(own.starts, rest.ends[-1])
    gap = np.searchsorted(own.ends, rest.starts, "right")
    fills = (ends - starts > patience)[gap] & (rest.ends <= ends[gap])
    return splicing.overlaid(own, splicing.picked(rest, fills)) if fills.any() else own


def _meters(spec: Spec) -> list[str]:
    """One that is also a load, is scaled or is not in kW does not show the net import."""
    refs = [metered_peaks(spec).get(("tariff", "peak_so_far"))]
    refs += [ref for keys, ref in series_in(spec) if keys[-1] == "meter" and reads_a_meter(keys)]
    plain = (x.series for x in refs if x and x == SeriesRef(x.series, Dimension.POWER))
    others = on_horizon(spec)
    return [name for name in plain if name not in others] or [METER]


def _fits(base: Measurements | Sessions, new: Measurements | Sessions) -> bool:
    """A changed spec may give a name another meaning."""
    return getattr(base, "dimension", None) is getattr(new, "dimension", None)


def _extended(
    base: Measurements | Sessions | None, new: Measurements | Sessions
) -> Measurements | Sessions:
    if isinstance(new, Sessions):
        return splicing.joined(base, new) if isinstance(base, Sessions) else new
    if isinstance(base, Measurements) and _fits(base, new):
        return splicing.overlaid(base, new)
    return new


def _storing_readings(name: str, whole: Measurements, new: Measurements) -> list[Change]:
    """With a neighbour on each side, which the new ones may have cut short."""
    rows = splicing.touching(whole, new.starts[0] - 1, new.ends[-1] + 1)
    return _storing_between(name, whole, whole.starts[rows][0], whole.ends[rows][-1])


def _storing_between(name: str, whole: Measurements, start: int, end: int) -> list[Change]:
    """No reading may reach across either instant."""
    rows = splicing.touching(whole, start, end)
    starts, ends, values = (x[rows].tolist() for x in (whole.starts, whole.ends, whole.values))
    table = [(name, *row, whole.dimension.name) for row in zip(starts, ends, values, strict=True)]
    delete = "DELETE FROM readings WHERE series = ? AND starts >= ? AND starts < ?"
    return [
        (delete, [(name, int(start), int(end))]),
        ("INSERT INTO readings VALUES (?, ?, ?, ?, ?)", table),
    ]


def _storing_sessions(name: str, new: Sessions) -> list[Change]:
    rows = zip(new.arrivals.tolist(), new.departures.tolist(), new.energy.tolist(), strict=True)
    table = [
        (name, arrival, number, departure, energy)
        for arrival, together in groupby(rows, lambda row: row[0])
        for number, (_, departure, energy) in enumerate(together)
    ]
    return [
        (_DELETE_SESSIONS, [row[:2] for row in table]),
        ("INSERT INTO sessions VALUES (?, ?, ?, ?, ?)", table),
    ]
