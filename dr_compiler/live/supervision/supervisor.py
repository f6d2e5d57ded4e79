"""Keeps a site's points in step with the last dispatch, for as long as the plant answers."""

import asyncio
import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dr_compiler.live.drivers import Driver
from dr_compiler.live.host import Now
from dr_compiler.live.supervision.batteries import Batteries, Offer
from dr_compiler.live.supervision.commands import (
    Commands,
    at_power,
    charge_as_planned,
    sure_range,
    within,
)
from dr_compiler.live.supervision.faults import Check, Faults, named
from dr_compiler.live.supervision.field import Field
from dr_compiler.live.supervision.observation import Command, Distrust, Observation, PointReading
from dr_compiler.live.supervision.outputs import Outputs, Values
from dr_compiler.live.supervision.plausibility import Range
from dr_compiler.live.supervision.responses import Responses
from dr_compiler.live.supervision.sensors import Sensor, Sensors
from dr_compiler.live.supervision.shedding import Shedding
from dr_compiler.phrases import listed
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Order

OVER_THE_LIMIT = "The meter shows the import above its limit."

_OVER, _POLLS_OVER = 1.02, 5
_ON_TRIAL = 0.5
"""The share of its power that a battery gets until it has shown that it answers again."""


class Supervisor:
    """Its coroutines run in one event loop. Any thread may read its three attributes.

    It calls `wake` when a reading has come that the last dispatch lacked.
    """

    def __init__(
        self,
        spec: Spec,
        drivers: Mapping[str, Driver],
        now: Now,
        *,
        control: bool,
        wake: Callable[[], None] = lambda: None,
    ) -> None:
        links = spec.links.equipment().values()
        self._spec, self._clock, self._control = spec, now, control
        self._poll = dt.timedelta(hours=min(link.poll for link in links))
        self._grace = dt.timedelta(hours=min(link.stale for link in links))
        # All checks allow for a lag of two polls, so they look no more often than that holds.
        self._pace = max(self._poll, *(dt.timedelta(hours=x.response_time or 0) / 2 for x in links))
        self._field, self._faults = Field(drivers, control=control), Faults()
        self._sensors = Sensors(spec, self._pace)
        self._outputs = Outputs(spec, self._field, self._faults, control=control)
        self._batteries = Batteries(spec, self._sensors.meter, self._pace, self._faults)
        self._responses = Responses(self._sensors, self._faults, spec.horizon.step)
        self._shedding = Shedding()
        self._as_planned, self._turn = charge_as_planned(spec), asyncio.Lock()
        self._wake, self._lacked = wake, list[Sensor]()
        self._wanted: Commands | None = None
        self._assessed: dt.datetime | None = None
        self._untold: Distrust | None = None
        self._is_told, self._polls_over = False, 0
        self._doubted: set[str | None] = set()
        self.commands: Sequence[Command] = ()
        self.readings: Sequence[PointReading] = ()
        self.problems: Sequence[str] = ()

    async def poll(self) -> float:
        """Returns the seconds until the next is due."""
        async with self._turn:
            try:
                await self._sense()
                await self._drive()
            except Exception:
                # What drc cannot supervise, it must not command.
                await self._outputs.hold({})
                raise
            if any(sensor.is_fresh(self._now()) for sensor in self._lacked):
                self._lacked = []
                self._wake()
        return self._poll.total_seconds()

    async def read(self) -> Observation:
        async with self._turn:
            await self._sense()
            self._report()
            self._lacked = self._sensors.stale_states(now := self._now())
            return self._with_doubts(self._with_distrust(self._sensors.observe(now)))

    async def follow(self, answer: Mapping[str, Any] | None) -> None:
        """With None, it releases all points. A dispatch after that tries all faulty assets anew."""
        was_released, self._wanted = self._wanted is None, None
        if answer is not None:
            self._wanted = Commands.by(answer, self._spec)
        async with self._turn:
            if answer is None:
                self._field.retry()
            elif was_released:
                self._faults.retry_now()
            await self._drive()

    async def close(self) -> None:
        await self.follow(None)
        self._field.close()

    def _now(self) -> dt.datetime:
        return self._clock().astimezone(dt.UTC)

    async def _sense(self) -> None:
        self._field.retry()
        await self._field.sample(self._sensors.all, now := self._now())
        for sensor in self._sensors.all:
            sensor.miss(now)
        if self._assessed is None or abs(now - self._assessed) >= self._pace - self._poll / 2:
            self._assessed = now
            self._assess(now)

    def _assess(self, now: dt.datetime) -> None:
        self._faults.count_poll()
        for sensor in self._sensors.all:
            sensor.end_poll()
        followed = self._responses.assess(now, self._wanted)
        batteries = {x: followed[x] for x in self._batteries.assets if x in followed}
        self._batteries.assess(batteries, wanted := self._in_time(now))
        # While drc only monitors, the meter does not answer to its commands.
        headroom = self._batteries.headroom(wanted.step) if wanted and self._control else None
        self._shedding.assess(headroom, wanted)
        self._note_distrust()
        self._doubted |= self._doubts(now)
        self._polls_over = (self._polls_over + 1) * self._is_over_the_limit(now)

    def _is_over_the_limit(self, now: dt.datetime) -> bool:
        wanted, meter = self._in_time(now), self._sensors.meter
        if wanted is None or meter is None or meter.polled is None or self._batteries.distrust:
            return False
        return meter.polled.value > _OVER * wanted.limits.get("import_limit", math.inf)

    def _note_distrust(self) -> None:
        if (distrust := self._batteries.distrust) and not self._is_told:
            self._untold = self._untold or distrust
        elif distrust is None and self._is_told and self._sensors.meter:
            # The mean under way began while the meter was at fault.
            self._sensors.meter.take_mean("dispatch", dt.timedelta())
            self._is_told = False

    def _with_distrust(self, seen: Observation) -> Observation:
        """What came before is named only once, so that an operator can still accept it."""
        distrust, untold, self._untold = self._batteries.distrust, self._untold, None
        self._is_told = distrust is not None
        if untold is None and distrust and seen.meter:
            untold = replace(distrust, since=seen.meter.start)
        return replace(seen, distrust=untold)

    def _doubts(self, now: dt.datetime) -> set[str | None]:
        meter = {None} if self._batteries.suspects_meter else set()
        return self._faults.failing(Check.POWER, Check.METER) | self._sensors.unsure(now) | meter

    def _with_doubts(self, seen: Observation) -> Observation:
        doubted = self._doubted
        if seen.meter:
            self._doubted = self._doubts(self._now())
        return replace(seen, doubted=frozenset(doubted))

    async def _drive(self) -> None:
        now = self._now()
        await self._outputs.hold(values := self._values(now))
        in_force = {label: self._outputs.in_force(label) for label in values if label}
        for label in self._batteries.assets.keys() & values.keys():
            in_force[label] = in_force[label] and dict(values[label])
        self._responses.note(now, in_force)
        self._report()

    def _in_time(self, now: dt.datetime) -> Commands | None:
        return (
            None if self._wanted is None or self._wanted.is_late(now, self._grace) else self._wanted
        )

    def _values(self, now: dt.datetime) -> Values:
        """The commands that are in time, for the assets that can be seen and that answer."""
        sensors, batteries = self._sensors, self._batteries
        if (wanted := self._in_time(now)) is None or sensors.stale_for(None, now):
            batteries.relinquish()
            return {}
        values: dict[str | None, Mapping[str, float]] = {None: wanted.limits}
        offers = {}
        for label, own in wanted.assets.items():
            if not sensors.stale_for(label, now) and not self._faults.is_waiting(label):
                read = {**sensors.values(label), **own.kept}
                limits = own.limits(read, read | sensors.unconfirmed(label))
                allowed = within(self._shedding.applied(own), limits)
                if label not in batteries.assets:
                    values[label] = allowed
                elif "power" in allowed:
                    offers[label] = self._offer(label, allowed["power"], limits["power"], read)
        powers = batteries.powers(offers, wanted)
        return ({} if batteries.distrust else values) | {x: at_power(powers[x]) for x in powers}

    def _offer(self, label: str, planned: float, power: Order, read: Mapping[str, float]) -> Offer:
        share = _ON_TRIAL if self._faults.checks(label) & {Check.POWER, Check.SOC} else 1
        highest = max(planned, 0) if label in self._as_planned else power.highest
        allowed = Range(share * power.lowest, min(share * power.highest, highest))
        sure = Range(*map(allowed.clip, sure_range(self._batteries.assets[label], read)))
        return Offer(allowed.clip(planned), allowed, sure)

    def _report(self) -> None:
        now, faults = self._now(), self._faults.problems()
        of_points = [x for x in self._field.problems() if not any(x in y for y in faults)]
        of_sensors = [sensor.problem for sensor in self._sensors.all if sensor.problem]
        self.commands = self._outputs.commands()
        self.readings = self._sensors.readings(now, trusts_meter=not self._batteries.distrust)
        self.problems = [
            *self._outputs.problems(),
            *of_points,
            *of_sensors,
            *faults,
            *self._batteries.problems,
            *self._unfollowed(now),
            *[OVER_THE_LIMIT] * (self._polls_over >= _POLLS_OVER),
        ]

    def _unfollowed(self, now: dt.datetime) -> Iterator[str]:
        if self._wanted is None or not self._outputs.points:
            return
        if self._in_time(now) is None:
            yield "No commands have come in time, so the site's own controls are in charge."
            return
        labels = {point.label for point in self._outputs.points}
        stale = {label: self._sensors.stale_for(label, now) for label in labels}
        if left := sorted(named(label) for label, sensors in stale.items() if sensors):
            subjects = sorted({x.point.use.subject for each in stale.values() for x in each})
            cause = f"There is no fresh reading of {listed(subjects)}"
            does = "has relinquished" if self._control else "would not command"
            yield f"{cause}, so drc {does} {listed(left)}."
        yield from self._wanted.cuts()
