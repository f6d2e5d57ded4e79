"""Weekdays, weekend days and holidays."""

import datetime as dt
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

from dr_compiler.spec.campus import Spec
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

    @classmethod
    def of_history(cls, spec: Spec) -> Self:
        own = spec.scenarios.history.holidays if spec.scenarios and spec.scenarios.history else None
        return cls.of(spec.holidays if own is None else own)

    def is_weekend(self, day: dt.date) -> bool:
        return day.weekday() >= 5 or day in self.holidays


@cache
def _public_holidays(code: str) -> dict[dt.date, str]:
    import holidays  # Slow to import, and few specs need it.

    country, _, region = code.partition("-")
    return holidays.country_holidays(country, subdiv=region or None)
