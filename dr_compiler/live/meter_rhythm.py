"""Notices that the site's meter is silent, by how long it usually keeps the service waiting."""

from collections.abc import Sequence
from statistics import median_low

from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.live.days import clock_of
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.store import Store, remembering
from dr_compiler.live.supervision.observation import PointReading

_NAME = "meter_rhythm"
_DAILY = 32 * HOUR
"""Yesterday's readings come in the morning, when those before them are this old."""
_SHORTEST_DAY = 23 * HOUR
_ONE_DELIVERY = 300
"""Posts within these seconds are parts of one delivery."""
_DELIVERIES = 5
_LATE_FACTOR, _GRACE = 1.5, 900


class MeterRhythm:
    """A wait is the age of the newest reading when the next delivery comes.

    The median of the last few counts, so that an outage does not pass for the rhythm.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept = store.recall(_NAME, {"delivered": 0, "waits": [], "assumed": _DAILY})

    def hear(self, before: Measurements | None, after: Measurements | None, now: int) -> None:
        """Takes the meter as it was before a post and after it."""
        if after is None or (before is not None and after.ends[-1] <= before.ends[-1]):
            return
        kept = self._kept
        if 0 <= now - kept["delivered"] < _ONE_DELIVERY:
            return
        if before is not None and kept["delivered"]:
            kept = kept | {"waits": [*kept["waits"], now - int(before.ends[-1])][-_DELIVERIES:]}
        else:
            kept = kept | {"assumed": _first_guess(before, after)}
        self._kept = kept | {"delivered": now}
        self._store.write_soon(remembering(_NAME, self._kept))

    def silence(self, known: Knowledge, polled: Sequence[PointReading], now: int) -> list[str]:
        """What to say if it is overdue. A site that never had a meter misses none."""
        times = [] if known.meter is None else [int(known.meter.ends[-1])]
        usual = median_low(self._kept["waits"] or [self._kept["assumed"]])
        for linked in (x for x in polled if x.label is None and x.key == "meter"):
            times += [int(linked.time.timestamp())] if linked.time else []
            usual = max((HOUR * x.poll for x in known.spec.links.equipment().values()), default=0)
        if not times or now - max(times) <= _LATE_FACTOR * usual + _GRACE:
            return []
        return [
            f"The meter has been silent since {clock_of(known.spec).shown(max(times))}, so the "
            "month's peak may be higher than drc knows. Check what sends its readings."
        ]


def _first_guess(before: Measurements | None, after: Measurements) -> int:
    """A whole day at once is taken for a daily delivery, and less for one reading at a time."""
    start = after.starts[0] if before is None else before.ends[-1]
    new = after.ends > start
    if (after.ends[new] - after.starts[new]).sum() >= _SHORTEST_DAY:
        return _DAILY
    return int(after.ends[-1] - after.starts[-1])
