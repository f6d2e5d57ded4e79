"""Keeps a site's points in step with the last orders.

Each round reads the sensors, and then makes each point hold at drc's priority what it should: an
order, or nothing. So a failed write or release, and what a killed run left, mend themselves.
"""

import asyncio
import datetime as dt
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

from dr_compiler.live.drivers.bacnet import Client, Refusal, Silence
from dr_compiler.live.host import Now
from dr_compiler.live.supervision.fast_loop import MeterWatch
from dr_compiler.live.supervision.observation import Command, Observation, Reading
from dr_compiler.live.supervision.points import LinkedPoint
from dr_compiler.live.supervision.sensors import Sensor, Sensors
from dr_compiler.live.supervision.targets import Target, Wanted, targets_of
from dr_compiler.phrases import figure, listed
from dr_compiler.spec import Spec
from dr_compiler.spec.links.bacnet import Endpoint

_BEATS = 10_000
"""The heartbeat counts from 1 up to this, and starts again."""
_UNCHANGED, _READ_BACK = 1e-4, 0.051
"""In K or kW. A device may round what it is given to a tenth."""

_Job = tuple[LinkedPoint, Callable[[], Awaitable[None]]]


class Equipment:
    """Its coroutines run in one event loop. Any thread may read `commands` and `problems`."""

    def __init__(self, spec: Spec, client: Client, now: Now, *, control: bool) -> None:
        assert spec.links.bacnet is not None
        self._spec, self._bacnet = spec, spec.links.bacnet
        self._client, self._clock, self._control = client, now, control
        self._sensors = Sensors(spec, self._bacnet)
        self._targets = list(targets_of(spec, self._bacnet))
        self._wanted: Wanted | None = None
        self._meter, self._batteries_kw = MeterWatch(self._bacnet.poll), 0.0
        self._due: dict[Target, float] = {}
        self._turn, self._beat = asyncio.Lock(), 0
        self._silent: set[str] = set()
        self._faults: dict[LinkedPoint, str] = {}
        self._inspected: set[LinkedPoint] = set()
        self._held: dict[LinkedPoint, float | None] = {}
        self.commands: Sequence[Command] = ()
        self.readings: Sequence[Reading] = ()
        self.problems: Sequence[str] = ()

    async def poll(self) -> float:
        """Returns the seconds until the next is due."""
        async with self._turn:
            await self._sense()
            await self._drive()
        return 3600 * self._bacnet.poll

    async def read(self) -> Observation:
        async with self._turn:
            await self._sense()
            self._report()
            return self._sensors.observe(self._now())

    async def follow(self, answer: Mapping[str, Any] | None) -> None:
        """With None, it releases all points."""
        self._wanted = None if answer is None else Wanted.by(answer, self._spec, self._bacnet)
        async with self._turn:
            if answer is None:
                self._silent.clear()
            await self._drive()

    async def close(self) -> None:
        await self.follow(None)
        self._client.close()

    def _now(self) -> dt.datetime:
        return self._clock().astimezone(dt.UTC)

    async def _sense(self) -> None:
        self._silent.clear()
        now = self._now()
        points = self._sensors.by_point
        await self._each([(x, partial(self._sample, x, points[x], now)) for x in points])
        for sensor in chain(*points.values()):
            sensor.miss(now)
        if imported := self._sensors.latest_import():
            step = dt.timedelta(hours=self._spec.horizon.step)
            self._meter.add(imported, self._batteries_kw, since=now - step)

    async def _sample(self, point: LinkedPoint, sensors: list[Sensor], now: dt.datetime) -> None:
        number = await self._client.measured(self._address(point), point.object)
        if not all(sensor.add(now, number) for sensor in sensors):
            raise Refusal(f"shows {figure(number)}, which is impossible")

    async def _drive(self) -> None:
        orders = self._orders(self._now())
        due = self._due = {
            target: target.point.for_device(orders[target.label][target.order])
            for target in self._targets
            if target.order in orders.get(target.label, {})
        }
        values = {target.point: due.get(target) for target in self._targets}
        self._beat = self._beat % _BEATS + 1
        for name, device in self._bacnet.devices.items():
            if device.heartbeat is not None:
                commanded = any(target.point.device == name for target in due)
                beat = float(self._beat) if commanded else None
                # It goes first, so that the device's watchdog does not undo what follows.
                values = {LinkedPoint("heartbeat", name, device.heartbeat): beat} | values
        await self._each([(point, partial(self._hold, point, x)) for point, x in values.items()])
        self._report()

    def _orders(self, now: dt.datetime) -> dict[str | None, Mapping[str, float]]:
        """By asset, and under None the site's own: those that are in time, for what can be seen."""
        wanted, self._batteries_kw = self._wanted, 0.0
        if wanted is None or self._is_late(wanted, now) or self._sensors.stale_for(None, now):
            return {}
        # While drc only watches, the meter does not answer to its orders.
        step = wanted.start, wanted.end
        room = self._meter.room(*step, wanted.ceiling, wanted.band) if self._control else None
        orders = wanted.allowed(self._sensors.readings(now), room)
        self._batteries_kw = sum(orders[x]["power"] for x in wanted.batteries & orders.keys())
        return dict([(None, wanted.limits), *orders.items()])

    def _is_late(self, wanted: Wanted, now: dt.datetime) -> bool:
        grace = dt.timedelta(hours=self._bacnet.stale)
        return not wanted.start - grace <= now <= wanted.end + grace

    async def _hold(self, point: LinkedPoint, value: float | None) -> None:
        priority = self._bacnet.priority
        assert priority is not None
        where = self._address(point), point.object
        self._held[point] = held = await self._client.commanded(*where, priority)
        if not self._control:
            if held is not None:
                raise Refusal(f"holds {figure(held)} at drc's priority, though drc only watches")
            return
        if not point.agree(held, value, _UNCHANGED):
            await self._client.command(*where, priority, value)
            self._held[point] = held = await self._client.commanded(*where, priority)
        if not point.agree(held, value, _READ_BACK):
            raise Refusal(f"was given {_shown(value)}, and reads back as {_shown(held)}")
        if held is None:
            return
        if not point.agree(present := await self._client.value(*where), held, _READ_BACK):
            raise Refusal(f"is overruled, and stands at {figure(present)} for {figure(held)}")

    async def _each(self, jobs: Sequence[_Job]) -> None:
        """Devices side by side, but one request at a time to each, as small ones need it."""

        async def on_device(name: str) -> None:
            for point, job in jobs:
                if point.device == name and name not in self._silent:
                    await self._attempt(point, job)

        await asyncio.gather(*map(on_device, self._bacnet.devices))

    async def _attempt(self, point: LinkedPoint, job: Callable[[], Awaitable[None]]) -> None:
        try:
            await self._inspect(point)
            await job()
            self._faults.pop(point, None)
        except Refusal as refusal:
            self._faults[point] = f"{point} {refusal}."
        except Silence:
            self._silent.add(point.device)
            # It may come back as another device, or with another program.
            self._inspected = {each for each in self._inspected if each.device != point.device}
            self._held = {x: held for x, held in self._held.items() if x.device != point.device}

    async def _inspect(self, point: LinkedPoint) -> None:
        if point not in self._inspected:
            unit = await self._client.unit(self._address(point), point.object)
            if point.contradicts(unit):
                raise Refusal(f"is in {unit}, and the spec says {point.unit_name}")
            self._inspected.add(point)

    def _address(self, point: LinkedPoint) -> Endpoint:
        return self._bacnet.devices[point.device].address

    def _report(self) -> None:
        self.commands = [self._command(target, self._due.get(target)) for target in self._targets]
        self.problems = [*self._silences(), *self._faults.values(), *self._unfollowed(self._now())]

    def _command(self, target: Target, value: float | None) -> Command:
        point = target.point
        held = point in self._held and point.agree(self._held[point], value, _READ_BACK)
        return Command(point.subject, point.name, value, point.unit_name, self._control and held)

    def _silences(self) -> list[str]:
        written = {target.point.device for target in self._targets if self._control}
        return [
            f"The device '{name}' at {self._bacnet.devices[name].address} does not answer."
            + " drc cannot release its points until it does." * (name in written)
            for name in sorted(self._silent)
        ]

    def _unfollowed(self, now: dt.datetime) -> list[str]:
        if self._wanted is None or not self._targets:
            return []
        if self._is_late(self._wanted, now):
            return ["No orders have come in time, so the building's own controls are in charge."]
        labels = {target.label for target in self._targets}
        stale = {label: self._sensors.stale_for(label, now) for label in labels}
        subjects = sorted({x.point.subject for sensors in stale.values() for x in sensors})
        left = sorted(f"'{label}'" if label else "the limits" for label in labels if stale[label])
        text = f"There is no fresh reading of {listed(subjects)}, so drc lets go of {listed(left)}."
        return [*[text] * bool(left), *self._wanted.cuts()]


def _shown(value: float | None) -> str:
    return "nothing" if value is None else figure(value)
