"""Which columns of a log of parking sessions hold the arrival, the departure and the energy."""

import re

import numpy as np

from dr_compiler.data.columns import numbers, stated_units
from dr_compiler.data.records import HOUR
from dr_compiler.data.sources import Setting
from dr_compiler.data.table import Floats, Table, quoted
from dr_compiler.data.times import columns, layout, stated_zone
from dr_compiler.data.times.names import Moment, is_aside, spaced, time_names
from dr_compiler.data.times.zones import DAY
from dr_compiler.problems import InputError, Problem

# Each list runs from the surest name to the least sure.
_NAMES = {
    "arrival": (
        r"arriv|ankunft|\bconnect|plug(ged)? ?in|check ?in|entry",
        r"start|begin|d[ée]marr|\b(from|von|van|début|debut|inicio|inizio)\b",
        r"\bcreated\b",
    ),
    "departure": (
        r"d[eé]part|abfahrt|disconnect|unplug|plug(ged)? ?out|check ?out|exit",
        r"\b(end|ended|ende|endzeit|endtime|stop|stopped|to|bis|until|tot|eind\w*|fin|fine)\b",
    ),
}
_NOT_WHAT_HAPPENED = re.compile(r"request|expect|estimat|planned|soc\b|meter")
_OF_CHARGERS = re.compile(
    r"\b(session|evse|connector|charge ?point|cp id|borne|ladepunkt|laadpaal)"
)
_CHARGING_ONLY = re.compile(r"charg|lade")

_STAY = re.compile(r"duration|dauer|durée|standzeit|(connected|parking|plugged in) time")
_SECONDS_IN = {"seconds?|secs?|s": 1, "minutes?|mins?": 60, "hours?|hrs?|h": HOUR}


def has_stays(table: Table) -> bool:
    """Whether the rows are stays, which overlap and differ in length, and not intervals."""
    found = {key: _named_like(table, key) for key in _NAMES}
    if not all(found.values()):
        stay = duration_column(table)
        return bool(found["arrival"] and stay and len(set(table[stay])) > len(table) / 2)
    names = {key: time_names(found[key][0])[-1] for key in _NAMES}
    if any(re.search(_NAMES[key][0], spaced(name)) for key, name in names.items()):
        return True
    start, end = (columns.stamps_in(table, name)[0]["clock"] for name in names.values())
    lengths, steps = (end - start) % DAY, np.diff(np.unique(start))
    overlap = len(steps) > 1 and np.median(lengths) > max(2 * np.median(steps), HOUR)
    varied = len(np.unique(lengths)) > max(min(len(table) / 2, 30), 1)
    return bool(varied or overlap or any(_OF_CHARGERS.search(spaced(n)) for n in table.names))


def has_ends(table: Table) -> bool:
    """Whether its columns say when each row starts, and when it ends or how long it lasts."""
    ends = _named_like(table, "departure") or duration_column(table)
    return bool(ends and _named_like(table, "arrival"))


def outermost(tables: list[Table]) -> list[Table]:
    """Without the lists within a session's record, such as its charging periods."""
    owners = [f"{table.sheet}." if table.sheet else "" for table in tables if has_stays(table)]
    return [
        table
        for table in tables
        if not (table.sheet and table.lines is None and table.sheet.startswith(tuple(owners)))
    ]


def _named_like(table: Table, key: str) -> list[Moment]:
    """The times whose names say `key`, the likeliest first."""
    ranked = []
    for moment in layout.moments(table, columns.kinds(table)):
        name = spaced(time_names(moment)[-1])
        sureness = [n for n, pattern in enumerate(_NAMES[key]) if re.search(pattern, name)]
        if sureness and "duration" not in name:
            demerits = [bool(each.search(name)) for each in (_NOT_WHAT_HAPPENED, _CHARGING_ONLY)]
            local = not stated_zone.says_utc([name])
            ranked.append(((*demerits, sureness[0], local), _with_own_date(table, moment, key)))
    if not ranked and (pair := _unnamed_stays(table)):
        return [pair[key != "arrival"]]
    return [moment for _, moment in sorted(ranked, key=lambda pair: pair[0])]


def _unnamed_stays(table: Table) -> list[Moment]:
    """In any language: two times that keep to no grid, with a length between them that varies."""
    kinds = columns.kinds(table)
    names = [name for name in kinds if kinds[name] == "datetime" and not is_aside(name)]
    if len(names) != 2 or len(table) < 3:
        return []
    first, second = (columns.stamps_in(table, name)[0]["clock"] for name in names)
    varied = len(np.unique((second - first) % DAY // 60)) > min(len(table) / 2, 30)
    off_grid = np.mean(first % 300 > 0) > 0.5 and np.mean(second % 300 > 0) > 0.5
    return [{"date": name} for name in names] if varied and off_grid else []


def _with_own_date(table: Table, moment: Moment, key: str) -> Moment:
    """Pairs `Departure time` with `Departure date`, and with `Departure zone`."""
    own = {
        kind: name
        for name, kind in reversed(columns.kinds(table).items())
        if kind in ("date", "zone") and re.search("|".join(_NAMES[key]), spaced(name))
    }
    return moment | {k: name for k, name in own.items() if k == "zone" or "clock" in moment}


def moment_of(table: Table, key: str, named: tuple[str, ...] | None, setting: Setting) -> Moment:
    if named:
        names = [table.column(name, key, setting.at(key)) for name in named]
        found = layout.moments(table, layout.kinds_named(table, names, key))
        found = [
            _with_own_date(table, moment, key) | {k: n for k, n in moment.items() if k != "zone"}
            for moment in found
        ]
    else:
        found = _named_like(table, key)
    if not found:
        cause = f"drc finds no date and time of {key} in {table.file}."
        fix = f"Set `{key}` to its column, or its two columns. There are {quoted(table.names, 20)}."
        raise InputError(Problem(setting.at(key if named else "sessions"), cause, fix))
    return found[0]


def duration_column(table: Table) -> str | None:
    """How long each vehicle stayed, in a log that gives no departure."""
    if _named_like(table, "departure"):
        return None
    stays = (name for name in table.names if _STAY.search(spaced(name)))
    return next((name for name in stays if not _CHARGING_ONLY.search(spaced(name))), None)


def durations(table: Table, name: str) -> Floats:
    """In seconds, or NaN for an empty cell. A bare number takes its unit from the header."""
    units = [n for unit, n in _SECONDS_IN.items() if re.search(rf"\b({unit})\b", spaced(name))]
    seconds = numbers.loosely(table[name]) * (units[0] if len(units) == 1 else np.nan)
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        cell = table[name][row].strip()
        if match := re.fullmatch(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])", cell):
            seconds[row] = np.dot(list(map(int, match.groups())), (HOUR, 60, 1))
        elif re.search(r"\d", cell):
            cause = f"{quoted([cell])} in column '{name}' is no duration that drc can be sure of."
            fix = "Write it as 1:30:00, put its unit in the header, or set `departure`."
            raise table.error(cause, fix, row)
    return seconds.clip(-DAY, 366 * DAY)


def energy_columns(table: Table) -> list[str]:
    found = [
        name
        for name in table.names
        if (
            (stated_units.unit_in(name) or "") in ("Wh", "kWh", "MWh")
            or (re.search(r"(?i)[eé]nerg|verbrauch", name) and not stated_units.unit_in(name))
        )
        and not re.search(r"(?i)request|start|stop|\bend|capacity|cost|price|per ?mile", name)
        and numbers.is_numeric(table, name)
    ]
    return [name for name in found if re.search(r"(?i)deliver|total", name)] or found
