"""Takes in what the chargers say, and has it on the disk before they are answered."""

import asyncio
from collections.abc import Callable, Iterator

from dr_compiler.live.charging import memory
from dr_compiler.live.charging.expectations import expect
from dr_compiler.live.charging.keeping import Keeper, stations_of, to_store
from dr_compiler.live.charging.memory import (
    ChargingSession,
    PastSession,
    StoredChargers,
    StoredPast,
)
from dr_compiler.live.charging.messages import ChargerLine, TransactionNews
from dr_compiler.live.charging.sessions import SessionBook
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Connector, Station
from dr_compiler.live.host import Host
from dr_compiler.spec import Spec

_SHOWN_SECONDS = 600
_TWIN_CONNECTIONS = 4
"""So many within that time are no longer bad luck."""


class ChargerRecords:
    """A `ChargerListener`. It calls `changed` when a profile may have to change."""

    def __init__(self, spec: Spec, host: Host, changed: Callable[[], None]) -> None:
        self._spec, self._host, self._changed = spec, host, changed
        stored = StoredChargers.model_validate(host.recall(memory.CHARGERS) or {})
        past = StoredPast.model_validate(host.recall(memory.PAST) or {})
        self.stations = stations_of(spec, stored)
        sessions = [x for x in stored.sessions if x.charger in self.stations]
        # A kill may have come between the writes of the two rows.
        sessions = [x for x in sessions if x.id not in past.ended.get(x.charger, ())]
        self.book = SessionBook(sessions, past, self._expect)
        self.save = Keeper(host, memory.CHARGERS, lambda: to_store(self.stations, self.book)).save
        self._save_past = Keeper(host, memory.PAST, lambda: past).save
        self._refused: dict[str | None, tuple[str, int]] = {}
        self._unreadable: dict[str, tuple[str, int]] = {}
        self._connections: dict[str, list[int]] = {}
        self._logging = asyncio.Lock()

    def now(self) -> int:
        return int(self._host.now().timestamp())

    def connectors(self) -> list[Connector]:
        return [x for station in self.stations.values() for x in station.connectors.values()]

    def plugged(self) -> dict[Connector, ChargingSession]:
        """At a charger that is not connected, a vehicle counts until it is due to leave."""
        now, there = self.now(), ((x, self.book.at(x)) for x in self.connectors())
        return {x: own for x, own in there if own and (x.station.line or now < own.departure)}

    def problems(self) -> Iterator[str]:
        since = self.now() - _SHOWN_SECONDS
        noted = (*self._refused.values(), *self._unreadable.values())
        yield from (text for text, time in noted if time > since)
        for name, times in self._connections.items():
            if len(times) >= _TWIN_CONNECTIONS and times[0] > since:
                yield f"The charger '{name}' keeps reconnecting. Another may have the same ID."

    def is_awaited(self, name: str) -> bool:
        return True

    def refused(self, name: str, why: str) -> None:
        text = f"The charger {name[:48]!r} was refused, since {why}."
        self._refused[name if name in self.stations else None] = text, self.now()
        self._changed()

    def unreadable(self, name: str, action: str) -> None:
        text = f"The charger '{name}' has sent a message that drc cannot read: {action}."
        self._unreadable[name] = text, self.now()
        self._changed()

    def connected(self, name: str, line: ChargerLine) -> None:
        self.stations[name].connect(line, now := self.now())
        self._connections[name] = [*self._connections.get(name, ()), now][-_TWIN_CONNECTIONS:]
        self._refused.pop(name, None)
        self._changed()

    def disconnected(self, name: str, line: ChargerLine) -> None:
        if self.stations[name].line is line:
            self.stations[name].line = None
            self._changed()

    def booted(self, name: str) -> None:
        self.stations[name].reboot(self.now())
        self._changed()

    def status(self, name: str, connector: int, time: float | None, *, is_free: bool) -> None:
        station, now = self.stations[name], self.now()
        # Its time is that of the last change, which may be long ago.
        if time is not None and time >= now - CLOCK_SECONDS:
            station.note_time(time, now)
        if (own := station.connector(connector)) and is_free and self.book.at(own):
            self.book.vacate(own, time, now)
            self._host.wake()
        self._changed()

    async def transaction(self, name: str, news: TransactionNews) -> None:
        station, now = self.stations[name], self.now()
        station.note_time(news.time, now)
        before = self._vehicles(station)
        ended = self.book.take(station, news, now)
        has_moved = before != self._vehicles(station)
        self._changed()
        if ended:
            await self._log(ended)
        if news.ends:
            await self._save_past()
        if has_moved or news.begins or news.ends:
            await self.save()
        if has_moved:
            self._host.wake()

    async def _log(self, ended: PastSession) -> None:
        past = (x for x in self.book.past.sessions if x.asset == ended.asset)
        alike = sum((x.arrival, x.energy) == (ended.arrival, ended.energy) for x in past)
        async with self._logging:
            await asyncio.to_thread(self._host.log_session, ended, alike)

    def _vehicles(self, station: Station) -> list[tuple[ChargingSession, bool]]:
        """What calls for a new dispatch when it changes."""
        there = filter(None, map(self.book.at, station.connectors.values()))
        return [(session, session.uptake.is_full) for session in there]

    def _expect(self, session: ChargingSession) -> None:
        host, asset = self._host, self.stations[session.charger].spec.asset
        expect(session, asset, self.book.past.sessions, host.sessions(asset), self._spec)
