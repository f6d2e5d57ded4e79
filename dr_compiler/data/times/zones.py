"""Time zones, the ways that files name them, and their clock changes."""

import datetime as dt
import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers

DAY = 24 * HOUR

# fmt: off
_ABBREVIATIONS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9,
    "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10,
    "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5,
    "EST": -5, "EDT": -4, "AST": -4, "ADT": -3, "CEST": 2,
}
_REGIONS = {
    "America/New_York": ("EST", "EDT", "EPT", "ET", "EASTERN"),
    "America/Chicago": ("CST", "CDT", "CPT", "CT", "CENTRAL"),
    "America/Denver": ("MST", "MDT", "MPT", "MT", "MOUNTAIN"),
    "America/Los_Angeles": ("PST", "PDT", "PPT", "PT", "PACIFIC"),
    "Europe/London": ("BST",),
    "Europe/Lisbon": ("WET", "WEST"),
    "Europe/Brussels": ("CET", "CEST", "MEZ", "MESZ"),
    "Europe/Helsinki": ("EET", "EEST"),
    "Australia/Sydney": ("AEST", "AEDT"),
    "Pacific/Auckland": ("NZST", "NZDT"),
}
# fmt: on
REPRESENTATIVE_ZONES = (
    *("America/New_York", "Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
"""One zone for each set of dates on which many clocks change."""
_REGION_OF = {label: region for region, labels in _REGIONS.items() for label in labels}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(\d{1,2})(?::?([0-5]\d))?(?::00)?", re.IGNORECASE)


def fixed(seconds: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=seconds))


def region_of(label: str) -> dt.tzinfo | None:
    """The zone, with its daylight saving, in which an abbreviation is used."""
    region = _REGION_OF.get(label.upper())
    return ZoneInfo(region) if region else None


def offset_of(label: str, near: dt.tzinfo = dt.UTC) -> int | None:
    """The offset that `PDT` or `+01:00` stands for. The abbreviations of `near` come first."""
    if match := _OFFSET.fullmatch(label):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * 60
        return None if seconds > 14 * HOUR else seconds if match[1] == "+" else -seconds
    for month in (1, 7):
        moment = dt.datetime(2020, month, 1, tzinfo=near)
        if moment.tzname() == label.upper():
            return _offset_at(near, int(moment.timestamp()))
    hours = _ABBREVIATIONS.get(label.upper())
    return None if hours is None else int(hours * HOUR)


def zone_of(label: str, near: dt.tzinfo = dt.UTC) -> dt.tzinfo | None:
    """The zone that a file means by an offset, an abbreviation or a name."""
    if (offset := offset_of(label, near)) is not None:
        return fixed(offset)
    if re.fullmatch(r"[-+]?\d{1,2}(\.\d+)?", label) and abs(float(label)) <= 14:
        return fixed(round(float(label) * HOUR))
    try:
        return ZoneInfo(label)
    except (KeyError, ValueError, OSError, TypeError):
        return region_of(re.sub(r"(?i) (prevailing )?time\b.*", "", label))


@dataclass(frozen=True)
class Change:
    """The instant at which the clocks jump, and the offsets on each side of it."""

    instant: int
    before: int
    after: int

    @property
    def walls(self) -> tuple[int, int]:
        """The clock times that are skipped or repeated: from the first up to the second."""
        offsets = (self.before, self.after)
        return self.instant + min(offsets), self.instant + max(offsets)

    @property
    def repeats(self) -> bool:
        return self.after < self.before

    @property
    def shift(self) -> int:
        return abs(self.after - self.before)


def changes(zone: dt.tzinfo, times: Integers) -> list[Change]:
    """The zone's clock changes in the years of these times."""
    if not len(times) or isinstance(zone, dt.timezone):
        return []
    first, last = (int(show(time)[:4]) for time in (times.min() - DAY, times.max() + DAY))
    return [change for year in range(first, last + 1) for change in _changes_in(zone, year)]


def offsets_by_wall(zone: dt.tzinfo, walls: Integers) -> Integers:
    """Each clock time's offset. In a skipped or repeated hour it is the one before the change."""
    known = changes(zone, walls)
    if not known:
        return np.full(len(walls), _offset_at(zone, int(walls[0])) if len(walls) else 0)
    offsets = np.array([known[0].before, *(change.after for change in known)])
    return offsets[np.searchsorted([change.walls[1] for change in known], walls, side="right")]


def walls_at(instants: Integers, zone: dt.tzinfo) -> Integers:
    """What the zone's clock shows at each instant."""
    times = pd.to_datetime(instants, unit="s", utc=True).tz_convert(zone)
    return np.asarray(times.tz_localize(None).as_unit("s").asi8)


def standard_offset(zone: dt.tzinfo, instant: int) -> int:
    return min(_offset_at(zone, instant), _offset_at(zone, instant + 182 * DAY))


def show(instant: int, zone: dt.tzinfo = dt.UTC) -> str:
    """An instant on the zone's clock. With no zone, also a clock time as it was written."""
    wall = np.datetime64(int(instant) + _offset_at(zone, int(instant)), "s")
    return str(wall).replace("T", " ").removesuffix(":00")


def _offset_at(zone: dt.tzinfo, instant: int) -> int:
    moment = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=instant)
    return int((moment.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds())


@cache
def _changes_in(zone: dt.tzinfo, year: int) -> list[Change]:
    start, end = (int(dt.datetime(y, 1, 1, tzinfo=dt.UTC).timestamp()) for y in (year, year + 1))
    found = []
    for week in range(start, end, 7 * DAY):
        seconds = range(week, min(week + 7 * DAY, end) + 1)
        before, after = _offset_at(zone, week), _offset_at(zone, seconds[-1])
        if before != after:
            first = bisect_left(seconds, True, key=lambda time: _offset_at(zone, time) == after)
            found.append(Change(seconds[first], before, after))
    return found
