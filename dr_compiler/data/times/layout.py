"""Chooses the columns that give each row's time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dr_compiler.data.flow import flow
from dr_compiler.data.table import Table, quoted
from dr_compiler.data.times import columns, names
from dr_compiler.data.times.names import Edge, Moment, time_names
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.stated_zone import says_utc

_CALENDAR = ("year", "month", "day", "day_of_year")
_COUNTED = ("hour", "minute", "second", "period")


def find(table: Table, named: list[str]) -> list[Moment]:
    """The best time of those `named`, or of all, and its interval's end if columns state that."""
    found = moments(table, kinds_named(table, named, "time") if named else columns.kinds(table))
    if not found:
        cause = "drc finds no dates in this file" if not named else f"{quoted(named)} holds no date"
        fix = (
            f"Its columns are {quoted(table.names)}. Set `time` to those with the date and the "
            "time, or `header_line` if these are not the columns' names."
        )
        raise table.error(f"{cause}.", fix)
    best = _best(table, found)
    ends = [
        moment
        for moment in found
        if edge_of(moment) == "end" != edge_of(best)
        and _rank(table, moment)[:2] == _rank(table, best)[:2]
        and not moment.keys() & set(_COUNTED)
    ]
    return [best, *ends[:1]]


def kinds_named(table: Table, named: list[str], key: str) -> dict[str, str]:
    kinds = columns.kinds(table)
    chosen = {name: kind for name, kind in kinds.items() if kind in ("zone", "flag")}
    if calendar := columns.calendar_in_order(table, named):
        return chosen | calendar
    for name in named:
        if not (kind := kinds.get(name) or columns.kind_of(table, name, named=True)):
            cells = quoted(table.sample(name, 2)) or "nothing"
            cause = f"`{key}` names column '{name}', which holds {cells}: no time that drc knows."
            raise table.error(cause, "Write times such as 2024-01-31 13:30.")
        # What is counted after the hour is a part of it.
        chosen[name] = "period" if kind == "hour" and kind in chosen.values() else kind
    return chosen


def moments(table: Table, kinds: dict[str, str]) -> list[Moment]:
    """Every way in which the columns make a time. A date alone counts only for want of any."""
    of = {kind: [name for name in kinds if kinds[name] == kind] for kind in kinds.values()}
    dates = [{"date": name} for name in of.get("date", ())]
    calendar = {part: of[part][0] for part in _CALENDAR if part in of}
    if "year" in calendar and ("day_of_year" in calendar or len(calendar) == 3):
        dates.append(calendar)
    found = [{"date": name} for name in of.get("datetime", ())]
    for clock in _clocks(table, of) if dates else ():
        found.append(max(dates, key=lambda date: _likeness(date, clock)) | clock)
    if all(_is_aside(moment) for moment in found):
        found += dates
    for moment in found:
        for kind in of.keys() & {"zone", "flag"}:
            moment[kind] = max(of[kind], key=lambda name: _likeness({kind: name}, moment))
    return found


def _clocks(table: Table, of: dict[str, list[str]]) -> Iterator[Moment]:
    yield from ({"clock": name} for name in of.get("clock", ()))
    if any(not names.is_aside(name) for name in of.get("clock", ())):
        return
    finer: Moment = {part: of[part][0] for part in ("minute", "second") if part in of}
    periods = [name for name in of.get("period", ()) if len(pd.unique(table[name])) > 1]
    if periods and not finer:
        finer = {"period": periods[0]}
    for hour in of.get("hour", ()):
        yield {"hour": hour} | finer
    if periods and "hour" not in of:
        yield {"period": periods[0]}


def _likeness(one: Moment, other: Moment) -> tuple[bool, ...]:
    return (
        not _is_aside(one),
        says_utc(one.values()) == says_utc(other.values()),
        edge_of(one) == edge_of(other),
        edge_of(one) != "end",
    )


def edge_of(moment: Moment) -> Edge | None:
    kinds = moment if len(moment) == 1 else ("clock", "hour", "date")
    named = [moment[kind] for kind in kinds if kind in moment]
    return next(filter(None, map(names.edge_of, named)), None)


def _is_aside(moment: Moment) -> bool:
    return any(map(names.is_aside, time_names(moment)))


def _rank(table: Table, moment: Moment) -> tuple[bool, bool, int, bool]:
    with_offsets = any(
        np.mean(columns.stamps_in(table, moment[kind])[0]["offset"] != NONE) > 0.5
        for kind in moment.keys() & {"date", "clock"}
    )
    return (
        not _is_aside(moment),
        with_offsets or says_utc(time_names(moment)),
        ["end", None, "start"].index(edge_of(moment)),
        len(time_names(moment)) == 1,
    )


def _best(table: Table, found: list[Moment]) -> Moment:
    ranks = [_rank(table, moment) for moment in found]
    tied = [moment for moment, rank in zip(found, ranks, strict=True) if rank == max(ranks)]
    if len(tied) == 1:
        return tied[0]
    finest = [time_names(moment)[-1] for moment in tied]
    variety = [len(pd.unique(table[name])) for name in finest]
    rivals = [index for index, count in enumerate(variety) if 2 * count > max(variety)]
    if not all(_agree(table, finest[rivals[0]], finest[index]) for index in rivals[1:]):
        cause = f"columns {quoted(finest[index] for index in rivals)} each hold a different time."
        example = flow(time_names(tied[rivals[0]]))
        raise table.error(
            cause, f"Name the one that the values belong to, as in `time: {example}`."
        )
    return tied[rivals[0]]


def _agree(table: Table, one: str, other: str) -> bool:
    """Whether two columns show the same time of day, in UTC where they have offsets."""
    first, second = (columns.stamps_in(table, name)[0] for name in (one, other))
    clocks = [s["clock"] - np.where(s["offset"] == NONE, 0, s["offset"]) for s in (first, second)]
    return bool(np.mean((clocks[0] - clocks[1]) % 86400 == 0) > 0.9)
