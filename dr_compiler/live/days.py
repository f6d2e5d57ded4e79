"""A spec's days, whichever day it names itself."""

import datetime as dt
import math
from zoneinfo import ZoneInfo

from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.knowledge import bid_time
from dr_compiler.spec import Spec


def clock_of(spec: Spec) -> Clock:
    return Clock(ZoneInfo(spec.timezone))


def step_seconds(spec: Spec, day: dt.date) -> int:
    """The spec's step, or a shorter one if that does not divide a day on which clocks change."""
    clock = clock_of(spec)
    return math.gcd(round(HOUR * spec.horizon.step), clock.reaches(day + DAY) - clock.reaches(day))


def step_start(spec: Spec, now: int) -> int:
    day = (clock := clock_of(spec)).date(now)
    return now - (now - clock.reaches(day)) % step_seconds(spec, day)


def on_day(spec: Spec, day: dt.date) -> Spec:
    horizon = {"day": day.isoformat(), "days": 1, "step": f"{step_seconds(spec, day) // 60} min"}
    return spec.with_overrides({f"horizon.{key}": value for key, value in horizon.items()})


def bid_due(spec: Spec, day: dt.date) -> int:
    return bid_time(spec, Timeline.starting(clock_of(spec), day, spec.horizon.step, 1))
