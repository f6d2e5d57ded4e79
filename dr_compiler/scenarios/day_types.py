"""Weekdays, weekend days and holidays."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class DayTypes:
    """Tells weekdays from weekend days. Holidays count as weekend days."""

    holidays: Mapping[dt.date, str]
    """Each one's name, where a code gives it."""

    @classmethod
    def of(cls, given: str | tuple[dt.date, ...] | None) -> Self:
        """From a list of dates, or from the code of a country or a region, such as `US-CA`."""
        if not isinstance(given, str):
            return cls(dict.fromkeys(given or (), ""))
        import holidays  # Slow to import, and few specs need it.

        country, _, region = given.partition("-")
        return cls(holidays.country_holidays(country, subdiv=region or None))

    def is_weekend(self, day: dt.date) -> bool:
        return day.weekday() >= 5 or day in self.holidays
