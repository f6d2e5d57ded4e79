"""Times that users write, placed on the horizon."""

import re

import pandas as pd

from dr_compiler.forecast.timeline import Timeline

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(:\d\d)?")
_ISO = re.compile(r"(19|2[01])\d\d-\d\d-\d\d[T ]\d")


def parse_moment(text: str, after: pd.Timestamp) -> pd.Timestamp:
    """An ISO time, or the first such clock time from `after` on. Raises `ValueError`."""
    try:
        if clock := _CLOCK.fullmatch(text := text.strip()):
            wall = after.tz_localize(None)
            written = wall.normalize() + pd.Timedelta(hours=int(clock[1]), minutes=int(clock[2]))
            written += pd.Timedelta(days=int(written < wall))
            valid = int(clock[1]) <= 24 and int(clock[2]) < 60
        else:
            written, valid = pd.Timestamp(text), bool(_ISO.match(text))
    except ValueError:
        valid = False
    if not valid:
        raise ValueError(f"'{text}' is no time. Write 14:00 or {after:%Y-%m-%d}T14:00.")
    if written.tz is not None:
        return written.tz_convert(after.tz)
    if pd.isna(local := written.tz_localize(after.tz, ambiguous="NaT", nonexistent="NaT")):
        raise ValueError(f"The clocks change at '{text}'. Write it with its date and UTC offset.")
    return local


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text.strip()))


def hours_in(timeline: Timeline, moment: pd.Timestamp) -> float:
    return (moment - timeline.starts[0]).total_seconds() / 3600
