"""The time zone of a data file, which may be a fixed offset."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, available_timezones

from dr_compiler.problems import did_you_mean

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(name: str) -> dt.tzinfo:
    """`America/Chicago`, or `UTC-06:00` for standard time all year. Raises `ValueError`."""
    if name.upper() in ("UTC", "GMT"):
        return dt.UTC
    if match := _OFFSET.fullmatch(name):
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        likely = did_you_mean(name, sorted(available_timezones())) if "/" in name else ""
        usual = "Write a name such as Europe/Berlin, or a fixed offset such as UTC-08:00."
        fix = likely if likely.startswith("Did") else usual
        raise ValueError(f"'{name}' is not a time zone. {fix}") from None
