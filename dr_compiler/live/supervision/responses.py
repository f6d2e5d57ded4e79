"""Keeps what each asset has been told since the last poll, and runs its checks on that."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from dr_compiler.live.supervision.asset_checks import AssetCheck, Interval, checks_for, power_slack
from dr_compiler.live.supervision.batteries import Followed
from dr_compiler.live.supervision.commands import AssetCommands, Commands
from dr_compiler.live.supervision.faults import Check, Faults
from dr_compiler.live.supervision.points import hours
from dr_compiler.live.supervision.sensors import Sensors


@dataclass
class _Course:
    """Of an asset, for as long as its commands are in force."""

    told: Mapping[str, float]
    since: dt.datetime
    kwh: float = 0.0
    """What it was told to draw from the last poll up to `since`."""
    checks: dict[Check, AssetCheck] = field(default_factory=dict)

    def advance(self, now: dt.datetime) -> None:
        self.kwh += self.told.get("power", 0.0) * hours(now - self.since)
        self.since = now


class Responses:
    def __init__(self, sensors: Sensors, faults: Faults, step_hours: float) -> None:
        self._sensors, self._faults, self._step_hours = sensors, faults, step_hours
        self._courses: dict[str, _Course] = {}
        self._polled: dt.datetime | None = None
        self._failed_at: dict[str, float] = {}
        """The power that an asset showed when that last convicted it."""

    def note(self, now: dt.datetime, in_force: Mapping[str, Mapping[str, float]]) -> None:
        earlier, self._courses = self._courses, {}
        for label, told in in_force.items():
            if told:
                course = self._courses[label] = earlier.get(label) or _Course(told, now)
                course.advance(now)
                course.told = told

    def assess(self, now: dt.datetime, commands: Commands | None) -> dict[str, Followed]:
        """Call it at each poll."""
        span, self._polled = hours(now - (self._polled or now)), now
        if commands is None or span <= 0:
            self._courses = {x: _Course(each.told, now) for x, each in self._courses.items()}
            return {}
        followed = {}
        for label in self._courses.keys() & commands.assets.keys():
            (course := self._courses[label]).advance(now)
            interval = self._interval(label, course, span, commands.assets[label])
            self._judge(label, course, interval)
            last, own = course.told.get("power", 0.0), interval.readings.get("power")
            followed[label], course.kwh = Followed(last, interval.mean_power, own), 0.0
        return followed

    def _interval(self, label: str, course: _Course, span: float, own: AssetCommands) -> Interval:
        resolutions = {
            key: max(x.resolution / (span if x.point.is_total else 1) for x in zones)
            for key, zones in self._sensors.of(label).items()
        }
        read, mean = self._sensors.values(label), course.kwh / span
        return Interval(span, course.told, mean, read, resolutions, own, self._step_hours)

    def _judge(self, label: str, course: _Course, interval: Interval) -> None:
        course.checks = checks_for(interval) | course.checks
        for kind, check in course.checks.items():
            # It counts readings, so one must not pass for several.
            if kind is Check.POWER and self._sensors.of(label)["power"][0].polled is None:
                continue
            if (outcome := check.judge(interval)) is None:
                continue
            if outcome.fault is not None:
                self._faults.found(label, kind, f"'{label}' {outcome.fault}.")
                if kind is Check.POWER:
                    self._failed_at[label] = interval.readings["power"]
            elif not self._may_be_stuck(label, interval):
                self._faults.clear(label, kind)
                self._failed_at.pop(label, None)

    def _may_be_stuck(self, label: str, interval: Interval) -> bool:
        """One that is stuck seems to follow any command that happens to be near its power."""
        power, failed_at = interval.readings.get("power"), self._failed_at.get(label)
        if power is None or failed_at is None:
            return False
        return abs(power - failed_at) <= 2 * power_slack(interval)
