"""From clock times to instants, through the hour that is skipped and the one that is repeated."""

from dataclasses import dataclass, field, replace

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Floats, Integers, Mask, Table
from dr_compiler.data.times import zones
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.stated_zone import Zone, shows_changes
from dr_compiler.data.times.written import WrittenTimes
from dr_compiler.data.times.zones import DAY, Change, show
from dr_compiler.problems import Notice


@dataclass
class Localiser:
    """Places one series' rows, in the file's order. It tells equal rows by their `values`."""

    table: Table
    rows: Integers
    times: WrittenTimes
    values: Floats
    zone: Zone
    stamps_end: bool
    notices: list[Notice] = field(default_factory=list)

    def instants(self) -> tuple[Integers, Mask]:
        """Each row's instant, and whether it has one."""
        walls, naive = self.times.walls, self.times.offsets == NONE
        exists = np.ones(len(walls), dtype=bool)
        offsets = walls - self.times.instants(self.zone.info)
        for change in zones.changes(self.zone.info, walls[naive]):
            low, high = change.walls
            near = np.flatnonzero(naive & (walls >= low - 6 * HOUR) & (walls < high + 6 * HOUR))
            if change.repeats:
                change = self._as_shown(change, near)
                low, high = change.walls
                inside = near[(walls[near] >= low) & (walls[near] < high + self.stamps_end)]
                offsets[near] = np.where(walls[near] < low, change.before, change.after)
                second = self._second_pass(change, near, inside)
                if second is None:
                    exists[inside] = False
                else:
                    offsets[inside] = np.where(second, change.after, change.before)
            elif len(inside := self._in_skipped_hour(change, near)):
                offset = self._skipped(change, near, inside)
                offsets[inside] = change.before if offset is None else offset
                exists[inside] = (offset is not None) & ~np.isnan(self.values[inside])
        return walls - offsets, exists

    def _as_shown(self, change: Change, near: Integers) -> Change:
        """The change where the file has it. Some repeat the hour after the right one, or before."""
        times, copies = np.unique(self.times.walls[near], return_counts=True)
        repeated = times[copies > np.median(copies)] if len(times) else times
        low, high = change.walls
        if not len(repeated) or np.any((repeated >= low) & (repeated < high + self.stamps_end)):
            return change
        for by in (change.shift, -change.shift):
            if np.all((repeated >= low + by) & (repeated < high + by + self.stamps_end)):
                self._note(
                    f"The clocks in {self.zone.info} repeated the hour from {show(low)}, but the "
                    f"file repeats that from {show(low + by)[11:]}. drc takes its rows in order.",
                    near[self.times.walls[near] == repeated[0]][0],
                )
                return replace(change, instant=change.instant + by)
        return change

    def _in_skipped_hour(self, change: Change, near: Integers) -> Integers:
        """The interval before it may end at 02:00 or at 03:00. The other of the two is a filler."""
        walls, (low, high) = self.times.walls[near], change.walls
        has_value = np.nan_to_num(self.values[near][walls == low]).any()
        walls = walls - (self.stamps_end and has_value and low - change.shift in walls)
        return near[(walls >= low) & (walls < high)]

    def _skipped(self, change: Change, near: Integers, inside: Integers) -> int | None:
        """The offset for rows in the skipped hour, or None if they are only placeholders."""
        walls, has_value = self.times.walls, ~np.isnan(self.values)
        inside, taken = inside[has_value[inside]], walls[near[has_value[near]]]
        if not len(inside):
            return None
        row, time = inside[0], int(walls[inside[0]])
        cause = f"{show(time)} does not exist in {self.zone.info}, where the clocks went forward"
        for shift, offset in ((change.shift, change.before), (-change.shift, change.after)):
            if not np.isin(walls[inside] + shift, taken).any():
                if not self.stamps_end:
                    moved = show(time + shift)
                    self._note(f"{cause}. It is read as {moved}, which has no row.", row)
                return offset
        beside = self.values[near[np.isin(walls[near], (time - change.shift, time + change.shift))]]
        standard = zones.fixed(change.before)
        fix = f"If the file keeps standard time all year, set `timezone: {standard}`"
        # Only this hour is uncertain, unless nothing speaks for the zone's clock changes.
        others = walls[abs(walls - time) > DAY]
        placeholders = not self.values[inside].any() and beside.all()
        if not self.zone.assumed or placeholders or shows_changes(self.zone.info, others) > 0:
            fix += "" if self.zone.assumed or self.zone.declared else " and `time`"
            self._note(f"{cause}, so the rows of that hour are left out. {fix}.", row)
            return None
        raise self.table.error(
            f"{cause}, yet the file has values for it and for the hours on both sides.",
            f"{fix}; if it is in UTC, `timezone: UTC`; to leave the hour out, "
            f"`timezone: {self.zone.info}`.",
            self.rows[row],
        )

    def _second_pass(self, change: Change, near: Integers, inside: Integers) -> Mask | None:
        """Which rows of the repeated hour are from after the change. None if nothing tells."""
        walls, marked = self.times.walls, self.times.marked
        if not len(inside):
            return np.zeros(0, dtype=bool)
        outside = np.setdiff1d(near, inside)
        if marked[outside].any():  # The flag says "daylight saving time".
            return ~marked[inside]
        if marked[inside].any():
            # Stamps that end at 01:00 for the second time go on to the only 02:00.
            closing = marked[inside][walls[inside] == change.walls[0]].any()
            return marked[inside] | (closing & (walls[inside] == change.walls[1]))
        copies = np.unique(walls[outside], return_counts=True)[1]
        direction = _direction(walls[near])
        forward = inside[:: direction or 1]
        usual = int(np.median(copies)) if len(copies) else 1
        second = _by_order(walls[forward], self.values[forward], usual)
        if direction == 0 and usual == 1:
            _, first, time, count = np.unique_all(walls[inside])
            values = self.values[inside]
            if len(rivals := inside[~np.isclose(values[first][time], values, equal_nan=True)]):
                self._note(
                    f"{show(walls[rivals[0]])} came twice in {self.zone.info}, and with the rows "
                    "out of order nothing tells which is which, so both hours count as missing. "
                    "Sort the rows by time, or use a download with UTC times.",
                    rivals[0],
                )
                return None
            second &= count[time] > 1
        if not second.any() and np.any(walls[outside] >= change.walls[1]):
            self._note(
                f"The clocks went back on {show(change.walls[0])[:10]} in {self.zone.info}, but "
                "the file has the repeated hour only once. If it keeps standard time all year, "
                f"set `timezone: {zones.fixed(change.after)}`.",
                inside[0],
            )
        return second[:: direction or 1]

    def _note(self, text: str, index: int) -> None:
        self.notices.append(Notice(text, self.table.place(self.rows[index])))


def _direction(walls: Integers) -> int:
    """1 for rows that mostly follow each other in time, -1 for the reverse, and else 0."""
    steps = np.diff(np.unique(walls, return_inverse=True)[1])
    steps = steps[steps != 0]
    return next((way for way in (1, -1) if np.sum(steps == way) >= 0.6 * len(steps)), 0)


def _by_order(walls: Integers, values: Floats, copies: int) -> Mask:
    """The second pass, in rows in time order. The file has `copies` of each of its other rows."""
    second = np.zeros(len(walls), dtype=bool)
    if copies == 1:
        second[1:] = np.logical_or.accumulate(np.diff(walls) <= 0)
    for time in np.unique(walls):
        rows = np.flatnonzero(walls == time)
        if len(rows) > 1:
            second[rows] = ~np.isclose(values[rows], values[rows[0]], rtol=1e-9, equal_nan=True)
            second[rows[-1]] |= len(rows) >= 2 * copies and not second[rows].any()
    return second
