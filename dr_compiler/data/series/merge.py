"""Joins a series' parts. Rows that agree become one, and rows that do not are reported."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from dr_compiler.data.columns import choices, rows
from dr_compiler.data.flow import flow
from dr_compiler.data.records import HOUR
from dr_compiler.data.series.parts import Part
from dr_compiler.data.table import Floats, Integers, Mask, clipped, distinct
from dr_compiler.data.times import zones
from dr_compiler.data.times.zones import DAY, show
from dr_compiler.problems import Notice
from dr_compiler.spec.quantities.units import Dimension

Intervals = tuple[Integers, Integers, Floats]
"""Starts, ends and values, with no overlap."""
Row = tuple[Part, int]


@dataclass
class Merger:
    where: Mapping[str, object]
    notices: list[Notice] = field(default_factory=list)

    def merged(self, parts: list[Part]) -> Intervals:
        dimension = parts[0].scale.unit.dimension.per_hour
        for part in parts:
            if part.scale.unit.dimension.per_hour is not dimension:
                first = f"'{parts[0].column}' of {parts[0].table.file}"
                cause = f"column '{part.column}' has another kind of unit than {first}."
                raise part.table.error(cause, "Set `unit`, or narrow the glob.")
        registers = {part.register for part in parts}
        if len(registers) == 1 or dimension is not Dimension.POWER:
            return self._agreed(parts)
        each = [self._agreed([p for p in parts if p.register == n]) for n in sorted(registers)]
        return self._added(each, parts[0])

    def _agreed(self, parts: list[Part]) -> Intervals:
        starts, ends, values = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("starts", "ends", "values")
        )
        order = np.argsort(starts, kind="stable")
        starts, ends, values = starts[order], ends[order], values[order]
        reach = np.maximum.accumulate(ends)
        # For each row, the earlier one that reaches furthest.
        furthest = np.maximum.accumulate(np.where(ends == reach, np.arange(len(ends)), 0))[:-1]
        overlaps = starts[1:] < reach[:-1]
        clashes = np.flatnonzero(overlaps & ~np.isclose(values[1:], values[furthest], 1e-6, 1e-12))
        if len(clashes):
            rivals = np.union1d(clashes + 1, furthest[clashes])
            disputed = starts[rivals], np.maximum.accumulate(ends[rivals])
            origins = [(part, index) for part in parts for index in range(len(part.rows))]
            earlier, later = (origins[order[n]] for n in (furthest[clashes[0]], clashes[0] + 1))
            lost = _within(starts, ends, *disputed)
            self._report(earlier, later, distinct(starts[clashes + 1]), starts, lost)
            return self._agreed(
                [part[~_within(part.starts, part.ends, *disputed)] for part in parts]
            )
        for part in parts:
            self._refuse_mingled(part)
        starts[1:] = np.maximum(starts[1:], reach[:-1])
        new = ends > starts
        return starts[new], ends[new], values[new]

    def _report(
        self, earlier: Row, later: Row, times: Integers, starts: Integers, lost: Mask
    ) -> None:
        """Rival values at a few `times` cost only the `lost` rows. Many stop all."""
        (part, index), cause = later, _rivalry(earlier, later, len(times))
        table, row, key = part.table, part.rows[index], self._key_for(earlier, later)
        # Two series may agree at most times, so with a key every repeated time counts.
        doubtful = np.union1d(times, starts[1:][np.diff(starts) == 0]) if key else times
        if lost.all() or not choices.are_few(doubtful, starts):
            own = "Remove the wrong row, or check `time` and `timezone`."
            fix = own if earlier[0].table is table else "Remove the rows that are out of date."
            raise table.error(cause, key or _zone_for(part, times) or fix, row)
        if zone := _zone_for(part, times):
            raise table.error(cause, zone, row)
        text = f"{cause[0].upper()}{cause[1:]} Such times count as missing. {key or ''}"
        self.notices.append(Notice(text.strip(), table.place(row)))

    def _key_for(self, earlier: Row, later: Row) -> str | None:
        """The advice, if the rivals are of different series that a key tells apart."""
        (first, first_index), (part, index) = earlier, later
        table = part.table
        if first.table is not table:
            same_file = first.table.file == table.file
            return f"Choose one, as in `sheet: {flow(first.table.sheet)}`." if same_file else None
        if first is not part:
            return "Only powers and energies add up: keep one of each list in `column` and `where`."
        if where := choices.separating(table, part.rows, part.starts, part.column):
            return choices.advice(self.where, where)
        block = rows.blocks(table)
        if block[part.rows[first_index]] != block[part.rows[index]] and table.header_line:
            return f"Choose a block by its header, as in `header_line: {table.header_line}`."
        return None

    def _refuse_mingled(self, part: Part) -> None:
        for name, choice in choices.mingled(part.table, part.rows).items():
            if not any(name in part.table.matches(key) for key in self.where):
                count = 1 + len(choice.rivals)
                cause = f"the rows belong to {count} different series, named in column '{name}'."
                raise part.table.error(cause, choices.advice(self.where, {name: choice}))

    def _added(self, registers: list[Intervals], first: Part) -> Intervals:
        """Their sum. Where fewer have a value than usual, it is missing."""
        edges = np.unique(np.concatenate([edge for each in registers for edge in each[:2]]))
        starts, ends = edges[:-1], edges[1:]
        total, count = np.zeros(len(starts)), np.zeros(len(starts), dtype=np.int64)
        for own_starts, own_ends, values in registers:
            held = _within(starts, ends, own_starts, own_ends)
            total[held] += values[np.searchsorted(own_ends, starts[held], "right")]
            count += held
        usual = 1 + np.argmax(np.bincount(count, ends - starts, 2)[1:])
        if count.max(initial=0) > 1:
            text = "The listed registers have times in common, so their values are added."
            self.notices.append(Notice(text, first.table.place()))
        return starts[count >= usual], ends[count >= usual], total[count >= usual]


def _within(starts: Integers, ends: Integers, begins: Integers, stops: Integers) -> Mask:
    """Which intervals touch one of the spans, whose `begins` and `stops` are each in order."""
    return np.searchsorted(stops, starts, "right") < np.searchsorted(begins, ends)


def _zone_for(part: Part, times: Integers) -> str | None:
    """Rivals where another zone's clocks go back make all of a file's times uncertain."""
    if not (own := part.timing.zone) or not own.assumed or _go_back(own.info, own.info, times):
        return None
    for name in zones.REPRESENTATIVE_ZONES:
        if _go_back(ZoneInfo(name), own.info, times):
            return f"Clocks changed then: name the file's zone, as in `timezone: {name}`."
    return None


def _go_back(zone: dt.tzinfo, read_in: dt.tzinfo, times: Integers) -> bool:
    """Whether all are near an hour that the zone repeats, or in that day's 25th."""
    walls = zones.walls_at(times, read_in)
    repeated = np.array([each.walls[0] for each in zones.changes(zone, times) if each.repeats])
    hours = np.r_[repeated - HOUR, repeated, repeated + HOUR, repeated // DAY * DAY + DAY]
    return bool(np.isin(walls // HOUR * HOUR, hours).all())


def _rivalry(earlier: Row, later: Row, count: int) -> str:
    (first, first_index), (part, index) = earlier, later
    table, row, first_row = part.table, part.rows[index], first.rows[first_index]
    other = first.table.where_is(first_row)
    if first.table.file != table.file:
        other += f" of {Path(first.table.file).name}"
    cause = (
        f"column '{part.column}' has {clipped(table[part.column][row])} for "
        f"{show(part.starts[index])} UTC, but {other} has "
        f"{clipped(first.table[first.column][first_row])}."
    )
    if count > 1:
        cause += f" {count - 1:,} more {'times have' if count > 2 else 'time has'} rival values."
    return cause
