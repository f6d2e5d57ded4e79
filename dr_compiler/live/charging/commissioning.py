"""What an installer checks before drc runs the chargers: each connects, and follows a profile."""

import asyncio
import datetime as dt
import time
from collections.abc import Iterator
from threading import Event
from typing import NamedTuple

from dr_compiler.live.charging.hearing import ChargerRecords
from dr_compiler.live.charging.messages import (
    ChargerLine,
    CurrentLimit,
    TransactionNews,
    Unanswered,
)
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Station
from dr_compiler.live.drivers import Silence
from dr_compiler.live.host import Host
from dr_compiler.phrases import figure
from dr_compiler.spec import Spec

_LOOK_SECONDS = 0.1
_STATUS_SECONDS = 1.0
"""For a charger to report its connectors."""


class ChargerRow(NamedTuple):
    name: str
    version: str
    connectors: str
    clock: str
    profile: str
    faults: list[str]


class _Onlooker(ChargerRecords):
    """It stores nothing, so a charger must keep a session's start or end for the service.

    One drops such a message after a few errors or time-outs, and keeps it while it is offline.
    So it gets no answer, and the charger is connected only for the seconds of its own check.
    """

    def __init__(self, spec: Spec, host: Host) -> None:
        super().__init__(spec, host, lambda: None)
        self.checked = set[str]()

    def is_awaited(self, name: str) -> bool:
        return name not in self.checked

    async def transaction(self, name: str, news: TransactionNews) -> None:
        self.stations[name].note_time(news.time, self.now())
        if news.begins or news.ends:
            raise Unanswered


class ChargerSurvey:
    """Its only profile pauses a connector, which no circuit can mind, and soon expires."""

    def __init__(self, spec: Spec, stop: Event) -> None:
        self._host = Host(lambda: dt.datetime.now(dt.UTC), False, lambda events: None, bool)
        self._spec, self._stop = spec, stop
        self._records = _Onlooker(spec, self._host)

    async def open(self) -> None:
        from dr_compiler.live.ocpp.server import listen

        self._server = await listen(self._spec, self._records, self._host.now)

    async def close(self) -> None:
        self._server.close()
        await self._server.wait_closed()

    def strangers(self) -> Iterator[str]:
        return self._records.problems()

    async def run(self, wait: float, *, control: bool) -> list[ChargerRow]:
        stations, end = self._records.stations.values(), time.monotonic() + wait
        return await asyncio.gather(*(self._check(x, end, control=control) for x in stations))

    async def _check(self, station: Station, end: float, *, control: bool) -> ChargerRow:
        while True:
            await asyncio.sleep(_STATUS_SECONDS if (line := station.line) else _LOOK_SECONDS)
            if (line and line is station.line) or self._stop.is_set() or time.monotonic() > end:
                break
        row = await self._row(station, control=control)
        self._records.checked.add(station.name)
        if station.line:
            await station.line.hang_up()
        return row

    async def _row(self, station: Station, *, control: bool) -> ChargerRow:
        name, line = station.name, station.line
        if line is None:
            fault = f"'{name}' has not connected. Check its server's URL, its ID and its password."
            return ChargerRow(name, "", "", "", "", [fault])
        faults, profile = [], "not tested"
        try:
            if (told := (await line.schedule(1)).time) is not None:
                station.set_clock(told - self._records.now(), self._records.now())
            if control and not self._stop.is_set():
                results = [await self._test(line, number) for number in list(station.connectors)]
                faults = [f"'{name}' {fault}" for _, fault in results if fault]
                profile = ", ".join(dict.fromkeys(word for word, _ in results))
        except Silence:
            faults.append(f"'{name}' does not answer. A test profile would expire within 2 min.")
        clock = "right" if station.is_on_time else "not known"
        if error := station.clock_error:
            clock = f"{abs(error) / 60:,.0f} min {'ahead' if error > 0 else 'behind'}"
            faults.append(f"The clock of '{name}' is {clock}, so it would get only its default.")
        return ChargerRow(name, line.version, str(len(station.connectors)), clock, profile, faults)

    async def _test(self, line: ChargerLine, connector: int) -> tuple[str, str | None]:
        now, where = self._records.now(), f"on connector {connector}"
        pause = CurrentLimit(0.0, now + 2 * CLOCK_SECONDS)
        if not await line.set_limit(connector, pause, now - 2 * CLOCK_SECONDS):
            fix = "Turn on its smart charging, and check its `phases`."
            return "rejected", f"rejects a profile {where}. {fix}"
        try:
            amps = (await line.schedule(connector)).amps
        finally:
            is_cleared = await line.clear_limit(connector)
        if amps:
            fix = "Clear the profiles of its earlier server, and check its clock."
            return "not in force", f"offers {figure(amps)} A {where}, when told to pause. {fix}"
        if not is_cleared:
            return "accepted, and left to expire", None
        return "accepted" if amps is None else "in force", None
