"""The chargers and their vehicles, on the real clock. It times each vehicle's first profile."""

import asyncio
import datetime as dt
import itertools
import random
import time
from functools import partial

from benchmarks.faults.chargers import KW_PER_AMP, PASSWORD
from benchmarks.large_site.site import CHARGERS, VEHICLES
from dr_compiler.live.simulated.charger import SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar

_METER_SECONDS, _RUSH_SECONDS, _SECONDS_APART = 60, 60, 3


class Traffic:
    """Its coroutines run in one event loop."""

    def __init__(self) -> None:
        now, versions = partial(dt.datetime.now, dt.UTC), ("1.6", "2.0.1")
        self.chargers = [
            SimulatedCharger(f"CP-{n + 1:02}", PASSWORD, now, version=versions[n % 2])
            for n in range(CHARGERS)
        ]
        self._random, self._waiting = random.Random(0), dict[SimulatedCharger, float]()
        self._waits: list[float] = []
        self.allowed = 0.0
        """The most kW that the profiles have allowed at once, since all had a default."""

    async def run(self, url: str, seconds: float) -> list[float]:
        """Returns how long each vehicle has waited, or is still waiting."""
        await asyncio.gather(*(x.connect(url, open_timeout=60) for x in self.chargers))
        async with asyncio.timeout(120):
            while not all(x.outlets[1].profiles for x in self.chargers):
                await asyncio.sleep(0.1)
        for charger in self.chargers:
            charger.on_change = partial(self._note, charger)
        async with asyncio.TaskGroup() as self._tasks:
            metering = self._tasks.create_task(self._meter())
            await self._come_and_go(time.monotonic() + seconds)
            await asyncio.sleep(15)
            metering.cancel()
        return self._waits + [time.monotonic() - since for since in self._waiting.values()]

    async def _meter(self) -> None:
        for charger in itertools.cycle(self.chargers):
            self._tasks.create_task(charger.advance())
            await asyncio.sleep(_METER_SECONDS / CHARGERS)

    async def _come_and_go(self, end: float) -> None:
        """After the morning's rush, one leaves for each that comes."""
        while time.monotonic() < end:
            taken = [x for x in self.chargers if x.outlets[1].car]
            free = self._random.choice([x for x in self.chargers if x not in taken])
            self._waiting[free] = time.monotonic()
            car = SimulatedCar(tag=f"driver-{self._random.randrange(CHARGERS)}")
            self._tasks.create_task(free.plug(car))
            served = [x for x in taken if x not in self._waiting]
            if len(taken) >= VEHICLES and served:
                self._tasks.create_task(self._random.choice(served).unplug())
            is_rush = len(taken) < VEHICLES
            await asyncio.sleep(_RUSH_SECONDS / VEHICLES if is_rush else _SECONDS_APART)

    def _note(self, charger: SimulatedCharger) -> None:
        self.allowed = max(self.allowed, KW_PER_AMP * sum(x.offered() for x in self.chargers))
        if charger in self._waiting:
            self._waits.append(time.monotonic() - self._waiting.pop(charger))
