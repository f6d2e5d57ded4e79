"""Between two dispatches, batteries make up for what the rest of the site draws beyond its plan.

Without that, each step's error would raise the month's peak, and the next plan would use it.
"""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from dr_compiler.live.supervision.observation import Mean


class Band(NamedTuple):
    """In kW. Where its sides cross, the high one holds."""

    low: float
    high: float


class _Stretch(NamedTuple):
    """From one poll to the next, in hours since the step began and in kW."""

    start: float
    end: float
    imported: float
    ordered: float


class MeterWatch:
    """`poll` is in hours."""

    def __init__(self, poll: float) -> None:
        self._poll = poll
        self._seen: list[tuple[Mean, float]] = []

    def add(self, imported: Mean, ordered: float, since: dt.datetime) -> None:
        """`ordered` is what the batteries were told meanwhile. All before `since` is forgotten."""
        self._seen = [x for x in (*self._seen, (imported, ordered)) if x[0].end > since]

    def room(self, start: dt.datetime, end: dt.datetime, ceiling: float, band: Band) -> Band | None:
        """What the batteries may draw from now on, for the import to lie within the band, and the
        step's mean to stay at the ceiling.

        None until the meter has seen enough of the step.
        """
        seen = [
            _Stretch(hours(mean.start - start), hours(mean.end - start), mean.value, ordered)
            for mean, ordered in self._seen
            if mean.end > start
        ]
        if (others := self._others(seen)) is None:
            return None
        overdrawn = sum((x.imported - ceiling) * (x.end - max(x.start, 0)) for x in seen)
        left = hours(end - start) - seen[-1].end
        made_up = max(overdrawn, 0) / max(left, self._poll) if left > 0 else 0.0
        return Band(band.low - others, min(ceiling - made_up, band.high) - others)

    def _others(self, seen: list[_Stretch]) -> float | None:
        """What all else draws, over half a poll at least, since a total counts in jumps."""
        kwh = length = 0.0
        for stretch in reversed([x for x in seen if x.start >= 0]):
            length += stretch.end - stretch.start
            kwh += (stretch.end - stretch.start) * (stretch.imported - stretch.ordered)
            if length >= self._poll / 2:
                return kwh / length
        return None


def within_room(
    planned: Mapping[str, float], ranges: Mapping[str, Band], room: Band
) -> dict[str, float]:
    """Each battery's net power. All stop charging before any discharges more, and the reverse."""
    given = {label: -kw for label, kw in planned.items()}
    given = _at_most(given, {label: -x.high for label, x in ranges.items()}, -min(room))
    drawn = {label: -kw for label, kw in given.items()}
    return _at_most(drawn, {label: x.low for label, x in ranges.items()}, room.high)


def _at_most(
    planned: Mapping[str, float], lowest: Mapping[str, float], room: float
) -> dict[str, float]:
    power = dict(planned)
    for floors in (dict.fromkeys(lowest, 0.0), lowest):
        spare = {label: max(kw - floors[label], 0) for label, kw in power.items()}
        if (excess := sum(power.values()) - room) > 0 and (total := sum(spare.values())):
            share = min(excess / total, 1)
            power = {label: kw - share * spare[label] for label, kw in power.items()}
    return power


def hours(span: dt.timedelta) -> float:
    return span / dt.timedelta(hours=1)
