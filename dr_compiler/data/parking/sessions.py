"""Reads parking sessions: when each vehicle came and left, and what it was given."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from dr_compiler.data import sources
from dr_compiler.data.columns import rows, values
from dr_compiler.data.parking import columns as session_columns
from dr_compiler.data.records import HOUR, Sessions
from dr_compiler.data.sources import Files, Setting
from dr_compiler.data.table import Floats, Integers, Mask, Table, quoted
from dr_compiler.data.times import assembly, date_order, stated_zone
from dr_compiler.data.times.names import Moment, time_names
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.written import Hints, WrittenTimes
from dr_compiler.data.times.zones import DAY, show
from dr_compiler.problems import InputError, Notice, Problem
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.zones import parse_zone
from dr_compiler.spec.sections.series import SessionsSeries


@dataclass(frozen=True)
class RowTimes:
    """When each of a table's `rows` starts and, if it has `ended`, when it ends."""

    rows: Integers
    starts: Integers
    ends: Integers
    ended: Mask
    description: str
    notices: tuple[Notice, ...]


def read(
    keys: SessionsSeries, pattern: Path, setting: Setting, files: Files
) -> tuple[Sessions, dict[str, str]]:
    """The sessions, and what was understood on the way, under headings."""
    paths = sources.paths_of(pattern, setting.at("sessions"))
    column = keys.arrival[0] if keys.arrival else None
    tables = files.select(paths, keys, column, setting, session_columns.outermost)
    found = sources.read_each(tables, keys, partial(_stays, setting=setting))
    # Exports overlap, but two sessions in one of them are two vehicles, however alike.
    times = ["arrival", "departure"]
    counted = pd.concat(each.assign(copy=each.groupby(times).cumcount()) for each, _, _ in found)
    stays = counted.drop_duplicates([*times, "copy"]).sort_values(times)
    arrivals, departures, energy = (np.array(stays[name]) for name in (*times, "energy"))
    first, last = show(arrivals.min(), setting.zone), show(departures.max(), setting.zone)
    facts = {"Sessions": f"{len(stays):,} in {sources.named(tables)}"} | found[0][1]
    facts["Span"] = f"{first} to {last} ({setting.zone})"
    if not np.isnan(energy).all():
        facts["Energy"] += f", {np.nansum(energy):,.1f} kWh in all"
    description = " ".join(f"{heading}: {text}." for heading, text in facts.items())
    notices = tuple(notice for _, _, some in found for notice in some)[:20]
    return Sessions(arrivals, departures, energy, tuple(paths), description, notices), facts


def _stays(
    table: Table, keys: SessionsSeries, setting: Setting
) -> tuple[pd.DataFrame, dict[str, str], list[Notice]]:
    times = read_times(table, keys, setting)
    lengths = times.ends - times.starts
    sound, notices = _sound(table, times.rows, times.ended, lengths)
    column, energy, caveats = _energy(table, times.rows[sound], keys, setting)
    facts = {"Time": times.description, "Energy": f"'{column}'" if column else "not given"}
    notices += [*table.notices, *_overlong(table, times.rows[sound], lengths[sound])]
    notices += [*caveats, *times.notices]
    stays = {"arrival": times.starts[sound], "departure": times.ends[sound], "energy": energy}
    return pd.DataFrame(stays), facts, notices


def read_times(table: Table, keys: SessionsSeries, setting: Setting) -> RowTimes:
    if table.typical_year:
        raise table.error("these dates have no year.", "Write it in each date.")
    stay = None if keys.departure else session_columns.duration_column(table)
    arrival = session_columns.moment_of(table, "arrival", keys.arrival, setting)
    moments = [arrival, arrival]
    if stay is None:
        moments[1] = session_columns.moment_of(table, "departure", keys.departure, setting)
    near = parse_zone(keys.timezone) if keys.timezone else setting.zone
    table.date_order = order = keys.date_order or date_order.decide(table, moments, near)
    came, left = (assembly.read(table, each, Hints(near, order))[0] for each in moments)
    chosen = rows.registers(table, keys.where, setting.at("where")) >= 0
    used = _rows(table, chosen, moments, came, left)
    came, left = came[used], _after(came, left, moments)[used]
    zone, end_zone = (
        stated_zone.choose(table, moment, came.walls, keys, setting.zone, bool(named))
        for moment, named in zip(moments, (keys.arrival, keys.departure), strict=True)
    )
    end_zone = zone if end_zone.assumed else end_zone
    arrivals, departures = came.instants(zone.info), left.instants(end_zone.info)
    # A stay that seems to end before it began ended in the repeated hour's second pass.
    departures = np.where(departures < arrivals, left.instants(end_zone.info, HOUR), departures)
    ended, span = left.valid, " to ".join(quoted(time_names(moment)) for moment in moments)
    if stay is not None:
        seconds = session_columns.durations(table, stay)[used]
        departures = arrivals + np.nan_to_num(seconds).round().astype(np.int64)
        ended, span = ~np.isnan(seconds), f"{quoted(time_names(arrival))} for {quoted([stay])}"
    naive = np.any(came.offsets == NONE)
    clock = f"in {zone.info} ({zone.reason})" if naive else "with their own UTC offsets"
    notices = tuple(zone.notices) if naive else ()
    return RowTimes(used, arrivals, departures, ended, f"from {span}, {clock}", notices)


def _after(came: WrittenTimes, left: WrittenTimes, moments: list[Moment]) -> WrittenTimes:
    """The departures. One that has only the arrival's date may be on the day after."""
    shares_date = "clock" in moments[1] and moments[0].get("date") == moments[1].get("date")
    overnight = DAY * (shares_date & (left.walls < came.walls))
    return replace(left, walls=np.where(left.valid, left.walls + overnight, came.walls))


def _rows(
    table: Table,
    chosen: Mask,
    moments: list[Moment],
    came: WrittenTimes,
    left: WrittenTimes,
) -> Integers:
    """The rows with an arrival. A time that is written but cannot be read is an error."""
    for moment, times, other in zip(moments, (came, left), (left, came), strict=True):
        names = time_names(moment)
        for row in np.flatnonzero(chosen & ~times.valid).tolist():
            written_out = re.search(r"\d[-/.:]\d", table[names[-1]][row])
            if written_out or (times is came and other.valid[row]):
                raise rows.unreadable_time(table, names, row)
    if not (chosen & came.valid).any():
        raise table.error("no row has an arrival that drc can read.", "Set `arrival`.")
    return np.flatnonzero(chosen & came.valid)


def _sound(
    table: Table, used: Integers, ended: Mask, lengths: Integers
) -> tuple[Mask, list[Notice]]:
    """The stays that can be planned. Operators' exports have a few that cannot."""
    backward, sound = ended & (lengths < 0), ended & (lengths > 0)
    if backward.mean() > 0.05:
        fix = "Correct it, or set `arrival` and `departure`."
        raise table.error("this session departs before it arrives.", fix, used[backward][0])
    if not sound.any():
        raise table.error("no session has a departure after its arrival.", "Set `departure`.")
    notices = []
    for faulty, fault in (
        (~ended, "no departure"),
        (ended & ~sound, "no time between its arrival and departure"),
    ):
        if count := int(faulty.sum()):
            more = f", like {count - 1:,} more" if count > 1 else ""
            position = table.where_is(used[faulty][0])
            text = f"The session in {position} has {fault} and is left out{more}."
            notices.append(Notice(text, table.place(used[faulty][0])))
    return sound, notices


def _overlong(table: Table, used: Integers, lengths: Integers) -> list[Notice]:
    if not (count := np.count_nonzero(lengths > 7 * DAY)):
        return []
    text = (
        f"{count:,} of {len(lengths):,} stays last over a week. The longest, here, lasts "
        f"{lengths.max() / DAY:.0f} days. drc takes them as they stand, but check their dates: "
        "day and month may be swapped."
    )
    return [Notice(text, table.place(used[np.argmax(lengths)]))]


def _energy(
    table: Table, used: Integers, keys: SessionsSeries, setting: Setting
) -> tuple[str | None, Floats, list[Notice]]:
    if keys.energy is not None:
        found = [table.column(keys.energy, "energy", setting.at("energy"))]
    else:
        found = session_columns.energy_columns(table)
    if len(found) != 1:
        text = f"Columns {quoted(found)} could each be the delivered energy. Set `energy` to one."
        return None, np.full(len(used), np.nan), [Notice(text, table.place())] if found else []
    name = found[0]
    energy, scale, notices = values.in_unit(table, name, used, keys, keys.unit, setting)
    if unstated := not scale.text:
        energy, scale, notices = values.in_unit(table, name, used, keys, "kWh", setting)
    if scale.unit.dimension is not Dimension.ENERGY:
        cause = f"column '{name}' of {table.file} is read in {scale.text}, which is no energy."
        raise InputError(Problem(setting.at("unit"), cause, "Check `energy` and `unit`."))
    energy = energy * scale.unit.scale
    if unstated and np.any(energy > 0) and np.median(energy[energy > 0]) > 500:
        raise table.error(f"column '{name}' has no unit, and is too large for kWh.", "Set `unit`.")
    if np.any(energy < 0):
        text = f"A negative energy in column '{name}' counts as not given."
        notices.append(Notice(text, table.place(used[energy < 0][0])))
    return name, np.where(energy < 0, np.nan, energy), notices
