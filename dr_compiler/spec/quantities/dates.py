"""Time zones, dates and holidays, as a spec names them."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from dr_compiler.spec.loading.spelling import closest
from dr_compiler.spec.loading.tree import Node
from dr_compiler.spec.quantities.values import Written

YEARS = range(1900, 2201)
DAYS_AHEAD = {"today": 0, "tomorrow": 1}
_RANGE = re.compile(r"(\d{4}-\d\d?-\d\d?)\s*(?:\.\.+|to|/|[-–—]+)\s*(\d.*)")
_LONGEST_RANGE = 366


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        raise ValueError(f"'{name}' is not a time zone. {_likely_zone(name)}") from None
    return name


def _likely_zone(name: str) -> str:
    zones = sorted(available_timezones())
    spellings = {zone.rpartition("/")[2].casefold(): zone for zone in zones if "Etc/" not in zone}
    spellings |= {zone.casefold(): zone for zone in zones}
    # PST is close to EST in spelling alone.
    if len(name) > 4 and (meant := closest(name.replace(" ", "_"), spellings, 0.85)):
        return f"Did you mean '{spellings[meant]}'?"
    return "Write a name such as America/Los_Angeles, Europe/Berlin or UTC."


def hours_in(day: dt.date, zone: str) -> float:
    """The true length of a local day."""
    start = dt.datetime.combine(day, dt.time(), ZoneInfo(zone))
    return ((start + dt.timedelta(days=1)).timestamp() - start.timestamp()) / 3600


def parse_date(value: object) -> dt.date:
    # Left to itself, pydantic reads a number as seconds since 1970.
    match = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)(?:[T ]00:00(?::00)?)?", str(value).strip())
    if match is None:
        raise ValueError(f"'{value}' is not a date. Write it year first, such as 2025-06-11.")
    year, month, day = map(int, match.groups())
    if year not in YEARS:
        raise ValueError(f"{value} is not within the years {YEARS[0]} to {YEARS[-1]}.")
    try:
        return dt.date(year, month, day)
    except ValueError:
        raise ValueError(f"there is no day {value}. Write year-month-day.") from None


def _planned_day(value: object) -> dt.date:
    if meant := closest(str(value), DAYS_AHEAD, 0.7):
        raise ValueError(f"'{value}' is not a date. Did you mean '{meant}'?")
    return parse_date(value)


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def with_day_fixed(tree: Node) -> Node:
    """Puts the date for `today` or `tomorrow`.

    So a spec keeps its day across midnight, and yesterday's results have another fingerprint.
    """
    day, zone = tree.get("horizon", "day"), tree.get("timezone")
    if day is None or (ahead := DAYS_AHEAD.get((day.text or "").lower())) is None:
        return tree
    try:
        today = _now().astimezone(ZoneInfo(_zone((zone and zone.text) or ""))).date()
    except ValueError:
        today = _now().date()  # Validation reports the zone.
    date = str(today + dt.timedelta(days=ahead))
    return tree.put(("horizon", "day"), replace(day, value=date, text=date))


def _days_from(start: object, end: object) -> list[dt.date]:
    first, last = parse_date(start), parse_date(end)
    if last < first:
        raise ValueError(f"the range from {first} to {last} ends before it begins. Swap them.")
    if (count := (last - first).days + 1) > _LONGEST_RANGE:
        raise ValueError(f"the range from {first} to {last} is over a year long. Check its years.")
    return [first + dt.timedelta(days=n) for n in range(count)]


def _holiday_entry(value: object) -> list[dt.date] | list[str]:
    if isinstance(value, Mapping) and value.keys() == {"from", "to"}:
        return _days_from(value["from"], value["to"])
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("this is no date and no range. Write one such as 2025-12-24..2026-01-02.")
    text = str(value).strip()
    if ends := _RANGE.fullmatch(text):
        return _days_from(*ends.groups())
    return [parse_date(text)] if text[:1].isdigit() else [check_holidays(text)]


def _holidays(value: object) -> str | tuple[dt.date | str, ...]:
    if isinstance(value, str) and not value.strip()[:1].isdigit():
        return check_holidays(value)
    entries = value if isinstance(value, list | tuple) else [value]
    return tuple(day for entry in entries for day in _holiday_entry(entry))


def check_holidays(code: str) -> str:
    """Accepts a country, such as `DE`, or a part of one, such as `US-CA`."""
    import holidays  # Slow to import, and few specs need it.

    country, dash, part = code.partition("-")
    try:
        known = holidays.country_holidays(country) if country.isupper() else None
    except (NotImplementedError, TypeError):
        known = None
    if known is None:
        raise ValueError(
            f"there are no holidays for '{code}'. Write a country's ISO code, such as DE, GB or "
            "US-CA, or a list of dates, such as [2025-12-25]."
        )
    if dash and part not in (*known.subdivisions, *known.subdivisions_aliases):
        parts = [f"{country}-{name}" for name in known.subdivisions]
        likely = f"The codes are: {', '.join(parts)}." if parts else f"Write {country} alone."
        raise ValueError(f"{country} has no part '{part}' with holidays of its own. {likely}")
    return code


Zone = Annotated[str, AfterValidator(_zone)]
Date = Annotated[dt.date, PlainValidator(parse_date), Written("a date")]
PlannedDay = Annotated[
    dt.date, BeforeValidator(_planned_day), Written("a date, `today` or `tomorrow`")
]
Holidays = Annotated[
    str | tuple[dt.date | str, ...],
    PlainValidator(_holidays),
    Written("a code such as `US-CA`, or a list of dates, ranges of dates and codes"),
]
