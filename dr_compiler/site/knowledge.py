"""What is known of each series at an instant."""

from dataclasses import replace

import numpy as np

from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.values import SeriesRef

_CLEARING = 4 * HOUR
"""From a market's closing until its prices are surely out."""


def bid_time(spec: Spec, timeline: Timeline) -> int:
    """When the market closes for the horizon, or else when the horizon starts."""
    if spec.market is None or (closes := spec.market.day_ahead.closes) is None:
        return int(timeline.edges[0])
    return timeline.clock.reaches(timeline.dates[0] - DAY, closes)


def day_ahead_series(spec: Spec) -> str | None:
    price = spec.market.day_ahead.price if spec.market else None
    return price.series if isinstance(price, SeriesRef) else None


def cleared_until(spec: Spec, clock: Clock, now: int) -> int:
    """The end of the last day whose day-ahead prices are out, for a site that is running."""
    today, closes = clock.date(now), spec.market.day_ahead.closes if spec.market else None
    tomorrow_too = closes is not None and now >= clock.reaches(today, closes) + _CLEARING
    return clock.reaches(today + (1 + tomorrow_too) * DAY)


def foreseen_until(timeline: Timeline, now: int) -> int:
    """A forecast reaches to the end of the day after `now`, or of the spec's own horizon."""
    day_after = timeline.clock.reaches(timeline.clock.date(now) + 2 * DAY)
    return max(day_after, int(timeline.edges[timeline.due + 1]))


def between(record: Measurements, first: float = -np.inf, last: float = np.inf) -> Measurements:
    """The readings that end within these instants."""
    kept = slice(np.searchsorted(record.ends, first), np.searchsorted(record.ends, last, "right"))
    return replace(
        record, starts=record.starts[kept], ends=record.ends[kept], values=record.values[kept]
    )
