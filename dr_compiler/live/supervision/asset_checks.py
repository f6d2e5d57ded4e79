"""Holds an asset's own readings against what it is told: its power, its charge, its temperature."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from dr_compiler.live.supervision.commands import AssetCommands, sure_range
from dr_compiler.live.supervision.faults import Check
from dr_compiler.live.supervision.plausibility import Range, is_two_way, power_range
from dr_compiler.live.supervision.step_test import LAGS
from dr_compiler.phrases import figure

_WAYS = {"heating": 1, "cooling": -1}


class Interval(NamedTuple):
    """From one poll to the next, while an asset followed drc."""

    hours: float
    told: Mapping[str, float]
    """At its end."""
    mean_power: float
    """That it was told."""
    readings: Mapping[str, float]
    resolutions: Mapping[str, float]
    commands: AssetCommands
    step_hours: float


class CheckResult(NamedTuple):
    fault: str | None = None
    """It continues the asset's name. None if the asset has answered."""


class AssetCheck(Protocol):
    def judge(self, interval: Interval) -> CheckResult | None:
        """None while there is no evidence either way."""


def power_slack(interval: Interval) -> float:
    """In kW, for a standby draw and the reading's resolution."""
    rating = max(map(abs, power_range(interval.commands.asset)))
    return 0.05 * rating + interval.resolutions["power"]


class PowerCheck:
    _STRIKES, _WINDOW = 6, 8

    def __init__(self) -> None:
        self._told, self._wrong = deque[float](maxlen=LAGS), deque[bool](maxlen=self._WINDOW)

    def judge(self, interval: Interval) -> CheckResult | None:
        told, power = interval.told["power"], interval.readings["power"]
        self._told.append(told)
        asset, slack = interval.commands.asset, power_slack(interval)
        # A tank's own thermostat may cut its heater, as a battery's electronics do near its ends.
        sure = sure_range(asset, interval.readings) if is_two_way(asset) else Range(0, 0)
        ends = [x for kw in self._told for x in (sure.clip(kw) / 2, 1.5 * kw)]
        self._wrong.append(not Range(min(ends) - slack, max(ends) + slack).holds(power))
        if sum(self._wrong) >= self._STRIKES and self._wrong[-1]:
            return CheckResult(
                f"was told {figure(told)} kW, and its own power shows {figure(power)} kW"
            )
        is_clear = len(self._wrong) > LAGS and not any(self._wrong)
        return CheckResult() if is_clear and abs(power) > 2 * slack else None


class SocCheck:
    """A BMS counts in jumps and corrects itself, so only a run of like misses counts."""

    _LEAST, _STRIKES, _POLLS, _HOURS = 0.015, 3, 6, 2
    _RIGHT = Range(0.35, 2.5)
    """Its change over the one that was expected."""

    def __init__(self) -> None:
        self._start: float | None = None
        self._expected = self._hours = 0.0
        self._misses: list[tuple[float, float]] = []
        self._polls = 0

    def judge(self, interval: Interval) -> CheckResult | None:
        asset, soc, told = interval.commands.asset, interval.readings["soc"], interval.mean_power
        is_sure = sure_range(asset, interval.readings).holds(told)
        if self._start is None or self._hours > self._HOURS:
            self._begin(soc)
            return None
        self._expected += (asset.soc_rate(told) or 0.0) * interval.hours
        self._hours, self._polls = self._hours + interval.hours, self._polls + 1
        expected, change = self._expected, soc - self._start
        if (
            max(abs(expected), abs(change))
            < max(self._LEAST, 2 * interval.resolutions["soc"]) - 1e-9
        ):
            return None
        self._begin(soc)
        if expected and self._RIGHT.holds(change / expected):
            self._misses, self._polls = [], 0
            return CheckResult()
        if not is_sure and change * expected >= 0 and abs(change) < abs(expected):
            return None
        return self._missed(expected, change)

    def _begin(self, soc: float) -> None:
        if self._hours > self._HOURS:
            self._misses = []
        self._start, self._expected, self._hours = soc, 0.0, 0.0

    def _missed(self, expected: float, change: float) -> CheckResult | None:
        if not self._misses:
            self._polls = 0
        self._misses.append((expected, change))
        expected, change = (sum(each) for each in zip(*self._misses, strict=True))
        if expected and self._RIGHT.holds(change / expected):
            self._misses = []
        last = self._misses[-self._STRIKES :]
        is_one_way = len({one > other for one, other in last}) == 1
        falls_short = all(
            abs(one) > abs(other) / 2 and other / one < self._RIGHT.low for one, other in last
        )
        if (
            len(last) < self._STRIKES
            or self._polls < self._POLLS
            or not (is_one_way or falls_short)
        ):
            return None
        if not is_one_way:
            expected, change = last[-1]
        by, due = (f"{100 * share:+.1f}" for share in (change, expected))
        return CheckResult(
            f"changed its state of charge by {by} points, where its commands give {due}"
        )


@dataclass
class _Call:
    """A zone's call for heating or cooling. Temperatures count in the direction of the call."""

    start: float
    expected: float = 0.0
    hours: float = 0.0
    polls: int = 0
    working: int = 0
    """The polls at which the plant drew what was planned."""


class ThermostatCheck:
    """It judges a zone that is beyond its set point, and that the plan expects to move."""

    _BEYOND, _MOVED = 1.2, 0.3
    """A thermostat that works may leave a zone so many K beyond its set point, but it answers
    when that is moved by so many."""
    _POLLS, _HOURS, _LEAST, _SHARE = 15, 0.25, 1.0, 0.15
    """After so long, and so many K that were expected, it must have moved by that share of them."""

    def __init__(self) -> None:
        self._calls: dict[str, _Call] = {}
        self._told: Mapping[str, float] = {}

    def judge(self, interval: Interval) -> CheckResult | None:
        sides = [self._side(side, interval) for side in _WAYS if side in interval.told]
        self._told = interval.told
        return next((outcome for outcome in sides if outcome is not None), None)

    def _side(self, side: str, interval: Interval) -> CheckResult | None:
        way, state = _WAYS[side], interval.commands.expected_state
        now, told = way * interval.readings["temperature"], way * interval.told[side]
        if (call := self._calls.pop(side, None)) is None:
            is_moved = (
                min(told - way * self._told.get(side, way * math.inf), told - now) > self._MOVED
            )
            if is_moved or told - now > self._BEYOND:
                self._calls[side] = _Call(now)
            return None
        self._count(call, interval, (told if state is None else way * state) - now)
        moved, resolution = now - call.start, interval.resolutions["temperature"]
        if moved >= max(2 * self._SHARE * max(call.expected, self._LEAST), resolution - 1e-9):
            return CheckResult()
        is_due = call.polls >= self._POLLS and call.hours >= self._HOURS - 1e-9
        if is_due and call.expected >= max(self._LEAST, 2 * resolution, moved / self._SHARE):
            # A plant that draws what was planned answers, though it is too small for the day.
            stays = (
                f"stays at {way * now:.1f} °C, though its {side} set point is {way * told:.1f} °C"
            )
            return CheckResult(stays) if call.working < call.polls / 2 else None
        if told - now > 0:
            self._calls[side] = call
        return None

    def _count(self, call: _Call, interval: Interval, in_a_step: float) -> None:
        call.expected += in_a_step * interval.hours / interval.step_hours
        call.hours, call.polls = call.hours + interval.hours, call.polls + 1
        planned = interval.commands.asked.get("power", 0.0)
        call.working += interval.readings.get("power", 0.0) > 0.8 * planned > 0


def checks_for(interval: Interval) -> dict[Check, AssetCheck]:
    """Those for which it has the commands and the readings."""
    told, read = interval.told.keys(), interval.readings.keys()
    checks: dict[Check, AssetCheck] = {}
    if "power" in told & read:
        checks[Check.POWER] = PowerCheck()
    if "power" in told and "soc" in read and interval.commands.asset.soc_rate(0) is not None:
        checks[Check.SOC] = SocCheck()
    if told & _WAYS.keys() and "temperature" in read:
        checks[Check.TEMPERATURE] = ThermostatCheck()
    return checks
