"""Sends each charger its profiles, and books what became of them. A slow one delays no other."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from dr_compiler.live.attention import log
from dr_compiler.live.charging.messages import ChargerLine
from dr_compiler.live.charging.profiles import ProfileChange
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Station
from dr_compiler.live.drivers import Silence

_RETRY_SECONDS = 60


class ChargerCalls:
    """`save` stores what the chargers may hold, and `done` is called when one has answered."""

    def __init__(
        self, now: Callable[[], int], save: Callable[[], Awaitable[None]], done: Callable[[], None]
    ) -> None:
        self._now, self._save, self._done = now, save, done
        self.under_way: dict[Station, asyncio.Task[None]] = {}

    def is_free(self, station: Station) -> bool:
        return station.is_callable(self._now()) and station not in self.under_way

    def ask_time(self, station: Station) -> None:
        self._start(station, lambda line, epoch: self._ask_time(station, line, epoch))

    def send(self, changes: Sequence[ProfileChange]) -> None:
        by_station: dict[Station, list[ProfileChange]] = {}
        for change in changes:
            by_station.setdefault(change.connector.station, []).append(change)
        for station, own in by_station.items():
            self._start(station, partial(self._send, station, changes=own))

    def _start(self, station: Station, work: Callable[[ChargerLine, int], Awaitable[None]]) -> None:
        async def run(line: ChargerLine, epoch: int) -> None:
            try:
                await work(line, epoch)
            except Exception as error:
                log.exception("chargers: The fault arose here.")
                self._fail(station, f"got no profile, by a fault in drc: {error!r}")
            finally:
                del self.under_way[station]
                self._done()

        assert station.line is not None
        self.under_way[station] = asyncio.create_task(run(station.line, station.epoch))

    async def _ask_time(self, station: Station, line: ChargerLine, epoch: int) -> None:
        try:
            time = (await line.schedule(1)).time
        except Silence:
            time = None
        # A message may have shown its time meanwhile.
        if station.epoch == epoch and station.clock_check is not None:
            if time is None and station.is_on_time and not station.seems_late:
                station.clock_check = None
            else:
                station.set_clock(None if time is None else time - self._now(), self._now())

    async def _send(
        self, station: Station, line: ChargerLine, epoch: int, changes: Sequence[ProfileChange]
    ) -> None:
        # After a restart, drc must know what a charger that does not come back may hold.
        await self._save()
        for change in changes:
            try:
                is_accepted = await self._call(line, change)
            except Silence:
                if station.epoch == epoch:
                    self._fail(station, "does not answer a charging profile")
                return
            if station.epoch != epoch:
                return
            if not is_accepted and change.default is None and change.limit is None:
                station.can_clear = False
                return
            if not is_accepted:
                _withdraw(change)
                self._fail(station, "rejects a charging profile")
                return
            self._confirm(change)
        station.refusal = None

    async def _call(self, line: ChargerLine, change: ProfileChange) -> bool:
        number = change.connector.number
        if change.default is not None:
            return await line.set_default(number, change.default)
        if change.limit is None:
            return await line.clear_limit(number)
        return await line.set_limit(number, change.limit, self._now() - 2 * CLOCK_SECONDS)

    def _confirm(self, change: ProfileChange) -> None:
        connector, now = change.connector, self._now()
        if change.default is not None:
            connector.default, connector.has_default = change.default, True
            connector.changed = now
            return
        if len({x and x.amps for x in connector.limits}) > 1:
            connector.changed = now
        connector.limits = [change.limit]

    def _fail(self, station: Station, what: str) -> None:
        station.refusal, station.retry = what, self._now() + _RETRY_SECONDS


def _withdraw(change: ProfileChange) -> None:
    """A charger that rejects a limit keeps what it had."""
    limits = change.connector.limits
    if change.limit and change.limit in limits[1:]:
        limits.remove(change.limit)
