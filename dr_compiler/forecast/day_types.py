"""Weekdays, weekend days and holidays."""

import datetime as dt
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

from dr_compiler.spec.quantities.dates import Holidays


@dataclass(frozen=True)
class DayTypes:
    """Tells weekdays from weekend days. Holidays count as weekend days."""

    holidays: Mapping[dt.date, str]
    """Each one's name, where a code gives it."""

    @classmethod
    def of(cls, given: Holidays | None) -> Self:
        """From dates, and from the codes of countries or regions, such as `US-CA`."""
        entries = (given,) if isinstance(given, str) else given or ()
        dates = {entry: "" for entry in entries if isinstance(entry, dt.date)}
        public = [_public_holidays(entry) for entry in entries if isinstance(entry, str)]
        return cls(ChainMap(dates, *public))

    def is_weekend(self, day: dt.date) -> bool:
        return day.weekday() >= 5 or day in self.holidays


@dataclass(frozen=True, eq=False)
class LikeDays:
    """Which past days stand for a day: the latest `count`, and with `types` those of its type."""

    count: int
    types: DayTypes | None = None

    def is_weekend(self, day: dt.date) -> bool:
        return self.types is not None and self.types.is_weekend(day)

    def match(self, one: dt.date, other: dt.date) -> bool:
        return self.is_weekend(one) == self.is_weekend(other)


@cache
def _public_holidays(code: str) -> dict[dt.date, str]:
    import holidays  # Slow to import, and few specs need it.

    country, _, region = code.partition("-")
    return holidays.country_holidays(country, subdiv=region or None)
