"""Works out a `series` entry for a file that no spec names yet."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from dr_compiler.data import sources
from dr_compiler.data.columns import choices, rows, stated_units, values
from dr_compiler.data.columns.numbers import is_blank, is_numeric
from dr_compiler.data.parking import columns as session_columns
from dr_compiler.data.parking import sessions
from dr_compiler.data.series import measurements
from dr_compiler.data.sources import Files, Setting
from dr_compiler.data.table import Table, quoted
from dr_compiler.data.times.columns import kinds
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.stated_zone import shows_changes
from dr_compiler.data.times.timing import Times, times_of
from dr_compiler.data.times.zones import REPRESENTATIVE_ZONES
from dr_compiler.problems import InputError, Notice, Place
from dr_compiler.spec.quantities.values import Context
from dr_compiler.spec.quantities.zones import parse_zone
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries

_RATE = re.compile(r"(?i)(energy|demand)(ratestru|weekdaysched)|flatdemandstru")
_KINDS = {"datetime": "date and time", "clock": "time of day"}
_SAMPLE = 2000


@dataclass
class Survey:
    """What a file holds. With an `error`, only its columns and choices are known."""

    columns: dict[str, str]
    """Each column's name, and what it holds."""
    choices: dict[str, list[str]]
    """The columns that `where` can use, with their values."""
    sheets: list[str]
    facts: dict[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    entry: dict[str, Any] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)
    """What the entry assumes, or leaves to the rest of the spec."""
    candidates: dict[str, list[str]] = field(default_factory=dict)
    """By the option that picks one, what could each be meant. There is then no entry."""
    rate: str | None = None
    """The file's path, if it is a utility's rate record."""
    error: InputError | None = None
    guessed_encoding: bool = False


def survey(path: Path, given: dict[str, Any]) -> Survey:
    """`given` holds the series' keys that the user has set."""
    files, keys, place = Files(), series_of(given), Place(str(path))
    setting = Setting(dt.UTC, "USD", lambda key: place)
    paths = sources.paths_of(path, place)
    sheets = [each.sheet or "" for each in files.tables(paths[0], keys)]
    if any(map(_RATE.search, sheets)):
        return Survey({}, {}, [], rate=paths[0].absolute().as_posix())
    is_series = not given.keys() <= SessionsSeries.model_fields.keys()
    narrow = list if is_series else session_columns.outermost
    table = files.select(paths, keys, next(iter(keys.columns), None), setting, narrow)[0]
    found = Survey(
        {name: _holds(table, name) for name in table.names},
        choices.labels(table, np.arange(len(table))),
        sheets if len(sheets) > 1 else [],
        guessed_encoding=table.guessed_encoding,
    )
    read = _read_series if is_series or not session_columns.has_stays(table) else _read_sessions
    try:
        _in_any_zone(found, table, keys, partial(read, found, path, table, given, files))
    except InputError as error:
        found.error = error
    return found


def series_of(entry: dict[str, Any]) -> FileSeries:
    """The keys, validated in whichever currency their unit is in."""
    currency = stated_units.currency_of(entry.get("unit")) or "USD"
    return FileSeries.model_validate({"file": ""} | entry, context=Context(currency))


def _holds(table: Table, name: str) -> str:
    if kind := kinds(table).get(name):
        return _KINDS.get(kind, kind.replace("_", " "))
    if is_numeric(table, name):
        unit = stated_units.stated(table, name)
        return f"numbers in {unit}" if unit else "numbers"
    texts = set(table.sample(name, _SAMPLE))
    if len(texts) == 1 and len(set(table[name])) == 1:
        return f"only {quoted(texts)}"
    return "text" if texts else "nothing"


def _in_any_zone(
    found: Survey, table: Table, keys: FileSeries, read: Callable[[dt.tzinfo], None]
) -> None:
    """With no zone given, tries those whose clock changes the file may show."""
    if keys.timezone:
        return read(parse_zone(keys.timezone))
    errors = []
    zones = (dt.UTC, *map(ZoneInfo, REPRESENTATIVE_ZONES))
    for zone in sorted(zones, key=lambda zone: -_changes_shown(table, keys, zone)):
        try:
            return read(zone)
        except InputError as error:
            errors.append(error)
            found.needs.clear()
            found.candidates.clear()
    raise errors[0]


def _changes_shown(table: Table, keys: FileSeries, zone: dt.tzinfo) -> int:
    try:
        times = times_of(table, keys, zone).first
    except InputError:
        return 0
    return shows_changes(zone, times.walls[times.valid & (times.offsets == NONE)])


def _read_series(
    found: Survey, path: Path, table: Table, given: dict[str, Any], files: Files, zone: dt.tzinfo
) -> None:
    times = times_of(table, series_of(given), zone)
    entry: dict[str, Any] = {"file": path.absolute().as_posix()}
    columns = _columns(found, table, times, series_of(given))
    entry["column"] = columns if columns[1:] else columns[0]
    entry |= {key: value for key, value in given.items() if key != "column"}
    if where := _where(found, table, times, entry.get("where", {}), columns[0]):
        entry["where"] = where
    try:
        _read_entry(found, path, table, entry, files, zone)
    except InputError:
        # What is wrong with the first candidate need not be so with the one that is meant.
        if not found.candidates:
            raise
    if found.candidates:
        found.facts = {k: v for k, v in found.facts.items() if k in ("Time", "Interval", "Span")}
        found.entry, found.notices = {}, ()


def _read_entry(
    found: Survey, path: Path, table: Table, entry: dict[str, Any], files: Files, zone: dt.tzinfo
) -> None:
    where = entry.get("where", {})
    kept = np.flatnonzero(rows.registers(table, where, Place("--where")) >= 0)
    stated = stated_units.stated(table, series_of(entry).columns[0], kept)
    labelled = (stated_units.unit_in(str(v)) for v in where.values() if re.search(r"[(\[]", str(v)))
    if not stated and (unit := next(filter(None, labelled), None)):
        entry.setdefault("unit", unit)
    currency = stated_units.currency_of(entry.get("unit") or stated)
    setting = Setting(zone, currency or "USD", lambda key: Place(str(path)))
    reading = measurements.read(series_of(entry), path, setting, files)
    part, found.facts, found.notices = reading.first, reading.facts, reading.series.notices
    if part.scale.text:
        entry["unit"] = part.scale.text
    else:
        found.needs.append("The file states no unit: add `unit`, unless the values are shares.")
    if part.timing.stamp == "end":
        entry["stamp"] = "end"
    if currency and currency != "USD":
        found.needs.append(f"The spec needs `currency: {currency}`.")
    _finish(found, entry, table, zone)


def _columns(found: Survey, table: Table, times: Times, keys: FileSeries) -> list[str]:
    if keys.columns:
        return [table.column(name, "--column") for name in keys.columns]
    numeric = values.candidates(table, keys, times.columns)
    if not numeric:
        raise table.error("this file has no column of numbers.", "Check its separator.")
    likely = sorted(values.likely(table, numeric), key=lambda n: not stated_units.stated(table, n))
    filled = (np.array([not is_blank(cell) for cell in table[name]]) for name in likely)
    # Registers for day and night take turns, and together make one series.
    if 1 < len(likely) < 4 and np.mean(sum(filled) == 1) > 0.9:
        return likely
    if len(likely) != 1:
        found.candidates["--column"] = likely or numeric
    return (likely or numeric)[:1]


def _where(
    found: Survey, table: Table, times: Times, where: dict[str, Any], column: str
) -> dict[str, Any]:
    written = times.first
    register = rows.registers(table, where, Place("--where"))
    kept = np.flatnonzero(written.valid & (register == register.max()))
    starts = written.instants(dt.UTC)[kept]
    order = np.argsort(starts, kind="stable")
    chosen = choices.separating(table, kept[order], starts[order], column)
    repeated = starts[order][1:][np.diff(starts[order]) == 0]
    if choices.are_few(repeated, starts) and not choices.mingled(table, kept[order]):
        chosen = {name: choice for name, choice in chosen.items() if not choice.rivals}
    for name, choice in chosen.items():
        if choice.rivals:
            found.candidates[f"--where {name}="] = choice.kept + choice.rivals
    return dict(where | choices.kept(chosen))


def _read_sessions(
    found: Survey, path: Path, table: Table, given: dict[str, Any], files: Files, zone: dt.tzinfo
) -> None:
    entry = {"sessions": path.absolute().as_posix()} | given
    setting = Setting(zone, "USD", lambda key: Place(str(path)))
    stays, found.facts = sessions.read(SessionsSeries.model_validate(entry), path, setting, files)
    found.notices = stays.notices
    _finish(found, entry, table, zone)


def _finish(found: Survey, entry: dict[str, Any], table: Table, zone: dt.tzinfo) -> None:
    time, assumed = found.facts["Time"], f"in {zone} (the spec's zone)"
    if "timezone" not in entry:
        found.facts["Time"] = re.sub(r"UTC\S* \((local standard time), ", r"\1 (", time)
    if assumed in time:
        found.facts["Time"] = time.replace(assumed, "in a zone that it does not state")
        found.facts["Span"] = found.facts["Span"].replace(f"({zone})", "on the file's own clock")
        changes = "" if zone is dt.UTC else f" Its clocks change as in {zone}."
        found.needs.append(
            f"The times are read in the spec's zone, unless you add `timezone`.{changes}"
        )
        # The zone's clock changes may be what told day from month.
        if zone is not dt.UTC and table.date_order:
            entry["date_order"] = table.date_order
    found.entry = entry
