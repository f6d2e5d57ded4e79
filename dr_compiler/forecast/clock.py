"""Local days and clock times as instants, across the changes of a zone's clocks."""

import datetime as dt
from dataclasses import dataclass

DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Clock:
    """A site's wall clock. Instants are seconds since 1970-01-01 00:00 UTC."""

    zone: dt.tzinfo

    def instant(self, day: dt.date, minute: int = 0, fold: int = 0) -> int:
        """When the clock shows that time. A skipped time is read on the clock before the change."""
        local = dt.datetime.combine(day, dt.time()) + dt.timedelta(minutes=minute)
        return round(local.replace(tzinfo=self.zone, fold=fold).timestamp())

    def reaches(self, day: dt.date, minute: int = 0) -> int:
        """When the clock first shows that time, or jumps past it."""
        instant = self.instant(day, minute)
        offset = self.local(instant).utcoffset()
        earliest = self.instant(day, minute, fold=1)
        while instant > earliest and self.local(instant - 60).utcoffset() == offset:
            instant -= 60
        return instant

    def local(self, instant: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(int(instant), self.zone)

    def date(self, instant: int) -> dt.date:
        return self.local(instant).date()

    def shown(self, instant: int) -> str:
        return f"{self.local(instant):%Y-%m-%d %H:%M}"

    def moved(self, instant: int, days: dt.timedelta) -> int:
        """The same clock time on another day."""
        local = self.local(instant)
        moved = local + days
        # Only an hour that both days repeat keeps its turn.
        second_turn = moved.replace(fold=1) if local.fold else moved
        return round(max(moved.timestamp(), second_turn.timestamp()))
