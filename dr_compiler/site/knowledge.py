"""What is known of each series at an instant."""

from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.day_types import DayTypes, LikeDays
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.values import SeriesRef

_CLEARING = 4 * HOUR
"""From a market's closing until its prices are surely out."""


def bid_time(spec: Spec, timeline: Timeline) -> int:
    """When the market closes for the horizon, or else when the horizon starts."""
    if spec.bidding is None or (closes := spec.bidding.closes) is None:
        return int(timeline.edges[0])
    return timeline.clock.reaches(timeline.dates[0] - DAY, closes)


def day_ahead_series(spec: Spec) -> str | None:
    price = spec.bidding.price if spec.bidding else None
    return price.series if isinstance(price, SeriesRef) else None


def cleared_until(spec: Spec, clock: Clock, now: int) -> int:
    """The end of the last day whose day-ahead prices are out, for a site that is running."""
    today, closes = clock.date(now), spec.bidding.closes if spec.bidding else None
    tomorrow_too = closes is not None and now >= clock.reaches(today, closes) + _CLEARING
    return clock.reaches(today + (1 + tomorrow_too) * DAY)


def history_day_types(spec: Spec) -> DayTypes:
    own = spec.scenarios.history.holidays if spec.scenarios and spec.scenarios.history else None
    return DayTypes.of(spec.holidays if own is None else own)


def like_days(spec: Spec) -> LikeDays | None:
    """The days of `scenarios.history`, if the spec has it."""
    if not (history := spec.scenarios and spec.scenarios.history):
        return None
    return LikeDays(history.days, None if history.match == "any" else history_day_types(spec))
