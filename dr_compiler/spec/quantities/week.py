"""Weeks: windows, or values, that differ from one day of the week to the next."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, PlainValidator, TypeAdapter

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.quantities.values import Window, Written

T = TypeVar("T")

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")
"""The kinds of day. A kind is its index here, so that the first seven are `date.weekday()`."""
SUNDAY, HOLIDAY = 6, 7
MINUTES = 24 * 60

_IN_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday")
_MEANT = {"weekday": "mon-fri", "workday": "mon-fri", "weekend": "sat-sun", "all": "mon-sun"}


def _kind(word: str) -> int:
    name = word.strip().lower()
    for kind, full in enumerate(_IN_FULL):
        if len(name) >= 3 and f"{full}s".startswith(name):
            return kind
    meant = _MEANT.get(name.removesuffix("s"))
    fix = f"Write {meant}." if meant else did_you_mean(name, DAYS, "days")
    raise ValueError(f"'{word.strip()}' is not a day of the week. {fix}")


def kinds_named(key: object) -> list[int]:
    """The days of a key such as `sat`, `sun-thu` or `mon,wed`."""
    kinds = []
    for part in str(key).split(","):
        first, *rest = map(_kind, re.split("[-–—−]", part))
        if len(rest) > 1 or (rest and HOLIDAY in (first, *rest)):
            raise ValueError(f"'{part}' is not a range of days. Write one such as mon-fri.")
        kinds += [(first + n) % 7 for n in range((rest[0] - first) % 7 + 1)] if rest else [first]
    return kinds


def _day_key(key: object) -> str:
    kinds_named(key)
    return str(key)


DayKey = Annotated[str, PlainValidator(_day_key), Written("days")]


def by_kind(week: Mapping[str, T]) -> dict[int, T]:
    """What a week gives for each kind of day that it names. Holidays default to its Sunday."""
    keys: dict[int, str] = {}
    for key in week:
        for kind in kinds_named(key):
            if keys.setdefault(kind, key) != key:
                raise ValueError(
                    f"{DAYS[kind]} is in both '{keys[kind]}' and '{key}'. Name each day once."
                )
    if SUNDAY in keys:
        keys.setdefault(HOLIDAY, keys[SUNDAY])
    return {kind: week[key] for kind, key in keys.items()}


@dataclass(frozen=True)
class Week:
    """The windows of each kind of day. One across midnight belongs to the day when it opens."""

    days: tuple[tuple[Window, ...], ...]

    @property
    def crosses_midnight(self) -> bool:
        return any(window.crosses_midnight for day in self.days for window in day)

    def __str__(self) -> str:
        runs: list[list[int]] = []
        for kind, windows in enumerate(self.days):
            if kind not in (0, HOLIDAY) and windows == self.days[kind - 1]:
                runs[-1].append(kind)
            else:
                runs.append([kind])
        if self.days[HOLIDAY] == self.days[SUNDAY]:
            runs.pop()
        return ", ".join(
            f"{'-'.join(dict.fromkeys((DAYS[run[0]], DAYS[run[-1]])))} "
            + " and ".join(map(str, self.days[run[0]]))
            for run in runs
            if self.days[run[0]]
        )


def windows_on(hours: Window | Week, kind: int) -> tuple[Window, ...]:
    """Those that open on a day of that kind, the earliest first."""
    return hours.days[kind] if isinstance(hours, Week) else (hours,)


def edges_of(hours: Window | Week) -> set[int]:
    """The minutes of the day at which a window opens or closes."""
    windows = (window for kind in range(len(DAYS)) for window in windows_on(hours, kind))
    return {minute for window in windows for minute in (window.start, window.end)}


@lru_cache(maxsize=1024)
def open_minutes(hours: Window | Week, kinds: tuple[int, ...]) -> NDArray[np.bool_]:
    """For each minute of the clock on a run of days, whether it lies in a window."""
    minutes = np.zeros(MINUTES * len(kinds), dtype=bool)
    for day, kind in enumerate(kinds):
        for window in windows_on(hours, kind):
            last_day = day + window.crosses_midnight
            minutes[MINUTES * day + window.start : MINUTES * last_day + window.end] = True
    minutes.flags.writeable = False
    return minutes


def switching_times(hours: Window | Week) -> Iterator[dict[int, bool]]:
    """For each kind of day, the minutes from which it is open, or closed.

    A day says nothing until the night before has ended, so that a night that never opened stays
    closed. Beside a holiday, that is the end of the usual night, which may not be the true one.
    """
    kinds = range(len(DAYS))
    nights = [
        [w.end % MINUTES for w in windows_on(hours, kind) if w.crosses_midnight or w.end == MINUTES]
        for kind in kinds
    ]
    for kind in kinds:
        ends = chain(*nights) if kind == HOLIDAY else nights[(kind - 1) % 7] or nights[HOLIDAY]
        night_ends, is_open = max(ends, default=0), open_minutes(hours, (kind,))
        changes = np.flatnonzero(np.diff(is_open, prepend=False)).tolist()
        times = sorted({night_ends, *changes})
        yield {at: bool(is_open[at]) for at in times if is_open[at] or at >= night_ends}


def _windows(value: object) -> tuple[Window, ...]:
    if value is None or value == "closed":
        return ()
    if isinstance(value, str) and "," in value:
        raise ValueError(f"several windows are a list. Write [{value}].")
    listed = value if isinstance(value, list | tuple) else [value]
    return tuple(sorted(set(map(Window.parse, listed)), key=lambda w: (w.start, w.end)))


def _week(named: dict[str, tuple[Window, ...]]) -> Week:
    if not named:
        raise ValueError("the week names no day. Write one such as {mon-fri: 08:00-18:00}.")
    days = by_kind(named)
    return Week(tuple(days.get(kind, ()) for kind in range(len(DAYS))))


@cache
def _weeks() -> TypeAdapter[Any]:
    """Validating day by day lays each mistake at its own line."""
    day = Annotated[tuple[Window, ...], PlainValidator(_windows)]
    return TypeAdapter(Annotated[dict[DayKey, day], AfterValidator(_week)])


def parse_hours(value: object) -> Window | Week:
    """A window for every day, a list of windows for every day, or a week."""
    if isinstance(value, Mapping):
        week: Week = _weeks().validate_python(value)
        return week
    if isinstance(value, list | tuple) and value:
        return Week((_windows(value),) * len(DAYS))
    if isinstance(value, str) and re.match(r"\s*[A-Za-z]{3}.*\d:\d", value):
        raise ValueError("days and their window make a week. Write {mon-fri: 08:00-18:00}.")
    return Window.parse(value)


Hours = Annotated[Window | Week, PlainValidator(parse_hours), Written("a window, or a week")]
