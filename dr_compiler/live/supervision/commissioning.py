"""What an installer checks before drc runs a site: each point, and the batteries' response."""

import asyncio
import datetime as dt
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import cycle, islice
from threading import Event
from typing import NamedTuple

from dr_compiler.live.drivers import Describing, Driver, PointRefused, Silence
from dr_compiler.live.supervision import plausibility
from dr_compiler.live.supervision.commands import at_power, batteries_of, sure_range
from dr_compiler.live.supervision.field import Field
from dr_compiler.live.supervision.points import FieldPoint, points_of
from dr_compiler.live.supervision.sensors import Sensor, Sensors
from dr_compiler.live.supervision.step_test import PATTERN, RIGHT, Gain, Poll, gain_in
from dr_compiler.phrases import figure
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.equipment import EquipmentLink

_SHARE = 0.2
"""Of a battery's rating, which is its step."""
_SECONDS = 2.0
"""Between two readings of a step test, unless the spec says that the plant is slower."""
_LEAST_POLLS, _MOST_POLLS = 7, 3 * len(PATTERN)
_PRECISE, _EXACT = 0.05, 0.01
"""Standard errors of a gain."""
_SLOWER = 5
_GLANCE = 0.1
"""The seconds between two looks for a message."""
_UNCLEAR = (
    "That is within its noise. Try again when the load is flat, or read a coarse total in kW."
)


class PointRow(NamedTuple):
    point: FieldPoint
    value: float | None
    """In the unit that the spec gives it."""
    age: float | None
    """In seconds."""
    fault: str | None


class Finding(NamedTuple):
    text: str
    is_right: bool


class Commissioning:
    """It writes only in `step_test`, and only to that battery's points and its heartbeat.

    Another thread may set `stop`, which ends a test and releases its points.
    """

    def __init__(self, spec: Spec, drivers: Mapping[str, Driver], stop: Event) -> None:
        self._stop, self._drivers = stop, drivers
        self._spec, self.batteries = spec, batteries_of(spec)
        self._reader, self._writer = Field(drivers, control=False), Field(drivers, control=True)
        self._outputs = points_of(spec, EquipmentLink.outputs)
        self._heartbeats = points_of(spec, lambda x: x.heartbeats())
        self._sensors = Sensors(spec, dt.timedelta(seconds=_SECONDS))
        self._patience = 3600 * max(link.poll for link in spec.links.equipment().values())

    def close(self) -> None:
        self._reader.close()

    async def survey(self) -> list[PointRow]:
        await self._sample(self._sensors.all)
        await self._reader.hold(dict.fromkeys([*self._outputs, *self._heartbeats]))
        points = (*(x.point for x in self._sensors.all), *self._outputs, *self._heartbeats)
        said = {x.point: x.problem for x in self._sensors.all} | dict(self._caveats())
        return [self._row(point, said.get(point)) for point in points]

    async def descriptions(self) -> dict[str, list[str]]:
        """By device, what its driver has found by itself. The survey has named any fault."""
        found, points = {}, (*(x.point for x in self._sensors.all), *self._outputs)
        for device in dict.fromkeys(point.device for point in points):
            driver = self._drivers[device.driver]
            if isinstance(driver, Describing) and device not in self._reader.silent:
                with suppress(PointRefused, Silence):
                    found[device.name] = await driver.describe(device.name)
        return {name: lines for name, lines in found.items() if lines}

    async def step_test(self, label: str) -> list[Finding]:
        """Call it after `survey`."""
        outputs = [point for point in self._outputs if point.label == label]
        beats = [x for x in self._heartbeats if x.device in {point.device for point in outputs}]
        witnesses = self._witnesses(label)
        try:
            step = self._step_for(label, [*outputs, *beats], witnesses)
            try:
                seconds = self._seconds(witnesses)
                gains = await self._gains(outputs, beats, step, witnesses, seconds)
                if any(map(may_ramp, gains.values())):
                    gains = await self._gains(outputs, beats, step, witnesses, _SLOWER * seconds)
            finally:
                self._writer.retry()
                await self._writer.hold(dict.fromkeys([*outputs, *beats]))
        except _Untestable as why:
            return [Finding(f"It was not tested: {why}", False), *self._unreleased(outputs)]
        findings = [_finding(name, gain, step) for name, gain in gains.items()]
        return [*findings, *self._unreleased(outputs)]

    async def _sample(self, needed: Collection[Sensor], *, anew: bool = False) -> None:
        """It waits up to a poll for a message of each `needed` one that sends by itself.

        With `anew`, one that came before this call will not do.
        """
        reader, end = self._reader, time.monotonic() + self._patience
        await reader.sample(self._sensors.all, dt.datetime.now(dt.UTC))
        due = [x for x in needed if x.point in (reader.heard if anew else reader.awaited)]
        while due and time.monotonic() < end and not self._stop.is_set():
            await asyncio.sleep(_GLANCE)
            await reader.sample(due, dt.datetime.now(dt.UTC))
            due = [
                x for x in due if x.point in reader.awaited and x.point.device not in reader.silent
            ]
        for sensor in self._sensors.all:
            sensor.end_poll()

    def _caveats(self) -> Iterator[tuple[FieldPoint, str]]:
        meter = self._sensors.meter
        if meter and (meter.value or 0) < -plausibility.generation(self._spec):
            yield meter.point, f"{meter.point} shows more export than the site can give."

    def _row(self, point: FieldPoint, said: str | None) -> PointRow:
        read_at, number = self._reader.numbers.get(point, (None, 0.0))
        fault = self._reader.faults.get(point, said)
        if point.device in self._reader.silent:
            fault = self._reader.silence(point.device)
        if read_at is None:
            return PointRow(point, None, None, fault)
        age = (dt.datetime.now(dt.UTC) - read_at).total_seconds()
        return PointRow(point, number * point.spec.scale + 0.0, age, fault)

    def _witnesses(self, label: str) -> dict[str, Sensor]:
        own = self._sensors.of(label).get("power", [None])[0]
        found = {"The meter": self._sensors.meter, "Its own power": own}
        return {name: sensor for name, sensor in found.items() if sensor and sensor.is_offered}

    def _step_for(
        self, label: str, points: list[FieldPoint], witnesses: Mapping[str, Sensor]
    ) -> float:
        """In kW. It must be harmless also if the battery does the opposite."""
        if self._stop.is_set():
            raise _Untestable("drc was stopped.")
        if not witnesses:
            raise _Untestable("neither the site's meter nor its own power is linked.")
        unread = self._sensors.stale_for(label, dt.datetime.now(dt.UTC))
        if unread or any(x in self._reader.faults or x not in self._reader.held for x in points):
            raise _Untestable("one of its points, or the meter, is at fault.")
        asset, meter = self.batteries[label], self._sensors.meter
        size = _SHARE * min(map(abs, plausibility.power_range(asset)))
        imported = (meter.value if meter else None) or 0.0
        if abs(imported) + size > self._spec.grid.limit:
            raise _Untestable(f"a step of {figure(size)} kW could pass the grid's limit now.")
        sure = sure_range(asset, self._sensors.values(label))
        for step in (-size, size) if imported >= size else (size, -size):
            if step and sure.holds(step):
                return step
        raise _Untestable("it can neither charge nor discharge in this state.")

    async def _gains(
        self,
        outputs: list[FieldPoint],
        beats: list[FieldPoint],
        step: float,
        seen: Mapping[str, Sensor],
        seconds: float,
    ) -> dict[str, Gain]:
        polls: dict[str, list[Poll]] = {name: [] for name in seen}
        gains: dict[str, Gain] = {}
        for count, is_on in enumerate(islice(cycle((0, 0, *PATTERN)), _MOST_POLLS), 1):
            await self._command(outputs, dict.fromkeys(beats, float(count)), is_on * step)
            if await asyncio.to_thread(self._stop.wait, seconds):
                raise _Untestable("drc was stopped.")
            await self._sample(seen.values(), anew=True)
            for name, sensor in seen.items():
                polls[name].append(_poll(sensor, is_on * step, seconds))
            if count >= _LEAST_POLLS:
                gains = {name: gain_in(each, count) for name, each in polls.items()}
                if all(gain.error < _PRECISE for gain in gains.values()):
                    break
        return gains

    async def _command(
        self, outputs: list[FieldPoint], beats: dict[FieldPoint, float], kw: float
    ) -> None:
        writer = self._writer
        await writer.hold(beats | {x: x.for_device(at_power(kw)[x.use.name]) for x in outputs})
        for point in (*beats, *outputs):
            if point.device in writer.silent:
                raise _Untestable(f"the device '{point.device.name}' has stopped answering.")
            if why := writer.faults.get(point, writer.overruled.get(point)):
                raise _Untestable(why)

    def _seconds(self, seen: Mapping[str, Sensor]) -> float:
        """A total needs a whole poll to count."""
        links = self._spec.links.equipment().values()
        poll = 3600 * min(link.poll for link in links)
        usual = poll if any(x.point.is_total for x in seen.values()) else min(poll, _SECONDS)
        return max(usual, *(1800 * (link.response_time or 0) for link in links))

    def _unreleased(self, outputs: list[FieldPoint]) -> Iterator[Finding]:
        for point in outputs:
            if point.device in self._writer.silent or self._writer.held.get(point) is not None:
                yield Finding(f"{point} may still hold the step. Release it by hand.", False)


class _Untestable(Exception):
    """Says why."""


def may_ramp(gain: Gain) -> bool:
    """A battery that does looks too weak at first, and fits no gain well."""
    return abs(gain.value) < RIGHT.low and gain.error > _EXACT


def _poll(sensor: Sensor, commanded: float, seconds: float) -> Poll:
    if sensor.polled is None:
        raise _Untestable(sensor.problem or f"{sensor.point} gave no reading during the step.")
    count = sensor.resolution * (3600 / seconds if sensor.point.is_total else 1)
    return Poll(sensor.value or 0.0, commanded, count)


def _finding(name: str, gain: Gain, step: float) -> Finding:
    told = f"{figure(abs(step))} kW of {'charge' if step > 0 else 'discharge'}"
    size, margin = abs(gain.value), 2 * gain.error
    seen = f"{name} moved by {gain.value * step + 0.0:+.2f} kW for {told}."
    if margin > max(size, 1) / 4:
        return Finding(f"{seen} {_UNCLEAR}", False)
    if size <= max(margin, 0.02):
        return Finding(f"{seen} It is stuck, or the battery ignores its commands.", False)
    sign = "The sign is right" if gain.value > 0 else "The sign is reversed"
    is_to_scale = abs(size - RIGHT.clip(size)) <= margin
    scale = "right" if is_to_scale else f"wrong by a factor of {figure(float(f'{size:.2g}'))}"
    is_right = is_to_scale and gain.value > 0
    fix = "" if is_right else " Correct `scale`, of this reading or of the command."
    fix += " If the battery takes over 20 s to respond, give `response_time`." * (size < RIGHT.low)
    return Finding(f"{seen} {sign}, and the scale is {scale}.{fix}", is_right)
