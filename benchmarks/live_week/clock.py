"""A simulated clock that several processes share."""

import datetime as dt
import multiprocessing


class SharedClock:
    """Give it to a process when that starts."""

    def __init__(self, start: dt.datetime) -> None:
        self._zone = start.tzinfo
        # It has no lock, which a killed process could leave taken.
        self._seconds = multiprocessing.RawValue("d", start.timestamp())

    def now(self) -> dt.datetime:
        return dt.datetime.fromtimestamp(self._seconds.value, self._zone)

    def advance(self, minutes: int) -> None:
        self._seconds.value += 60 * minutes
