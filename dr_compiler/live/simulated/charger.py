"""A simulated charger: a real OCPP client, which stacks and expires profiles by any clock."""

import asyncio
import datetime as dt
import threading
import uuid
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote

from ocpp.exceptions import NotSupportedError
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed
from websockets.headers import build_authorization_basic

from dr_compiler.live.host import Now
from dr_compiler.live.ocpp.line import UNHEARD
from dr_compiler.live.simulated.charger_dialects import Dialect16, Dialect201, Readings
from dr_compiler.live.simulated.outlet import Outlet, SimulatedCar

_MINUTE = dt.timedelta(minutes=1)


@dataclass
class Quirks:
    """The ways in which it is at fault. They may be changed at any time."""

    clock_error: dt.timedelta = dt.timedelta()
    rejects_profiles: bool = False
    rejects: Collection[str] = ()
    """Units and kinds of profile, such as `W` or `Relative`."""
    cannot_clear: bool = False
    ignores_profiles: bool = False
    answers_after: float = 0.0
    """The real seconds that it takes to acknowledge a profile which it has put in force."""
    repeats_messages: bool = False
    meter: Callable[[float], float] = float
    """From the true register in Wh to the one that it tells."""


class SimulatedCharger:
    """Its coroutines run in one event loop. While it is offline, it queues its transactions."""

    def __init__(
        self,
        name: str,
        password: str,
        now: Now,
        *,
        version: str = "1.6",
        connectors: int = 1,
        amps: float = 16.0,
        phases: int = 3,
        voltage: float = 230.0,
    ) -> None:
        self.name, self.password, self.version, self.quirks = name, password, version, Quirks()
        self._now, self._phases, self._voltage = now, phases, voltage
        self.outlets = {number + 1: Outlet(amps) for number in range(connectors)}
        self.profiles_taken = 0
        self.on_change: Callable[[], None] = lambda: None
        """Is called whenever its profiles have changed."""
        self._metered, self._has_booted = now(), False
        self._queue = deque[tuple[str, dict[str, Any], str, Readings]]()
        self._flushing = asyncio.Lock()
        self._socket: ClientConnection | None = None

    @property
    def is_connected(self) -> bool:
        return self._socket is not None and self._socket.close_code is None

    def offered(self, connector: int = 1, at: dt.datetime | None = None) -> float:
        """In amperes, now or at another time if it is told nothing more."""
        outlet, time = self.outlets[connector], (at or self._now()) + self.quirks.clock_error
        if self.quirks.ignores_profiles:
            return outlet.rating
        return outlet.offered(time, self._phases * self._voltage)

    def power(self, at: dt.datetime | None = None) -> float:
        """The kW that its vehicles draw."""
        return sum(self._kw(number, at) for number in self.outlets)

    async def connect(self, url: str, **options: Any) -> None:
        """`url` is the server's, such as `ws://127.0.0.1:9000`. Raises if it is refused."""
        await self.disconnect()
        login = {"Authorization": build_authorization_basic(self.name, self.password)}
        protocols: Any = [f"ocpp{self.version}"]
        address = f"{url}/{quote(self.name, safe='')}"
        options |= {"additional_headers": login, "proxy": None, "logger": UNHEARD}
        self._socket = await connect(address, subprotocols=protocols, **options)
        self._dialect = (Dialect16 if self.version == "1.6" else Dialect201)(self, self._socket)
        self._listening = asyncio.create_task(self._listen())
        if not self._has_booted:
            self._has_booted = await self._say(self._dialect.boot())
        for number, outlet in self.outlets.items():
            await self._say(self._dialect.status(number, outlet.car is None, self._stamp()))
        await self._flush()

    async def disconnect(self) -> None:
        if socket := self._socket:
            self._socket = None
            await socket.close()
            await self._listening

    async def reboot(self, *, keeps_profiles: bool = False) -> None:
        """Its transactions end, and it stays offline until it is connected."""
        await self.disconnect()
        for number, outlet in self.outlets.items():
            await self.unplug(number)
            outlet.profiles = outlet.profiles if keeps_profiles else {}
        self._has_booted = False

    async def plug(self, car: SimulatedCar, connector: int = 1) -> None:
        self._meter()
        outlet = self.outlets[connector]
        outlet.car = car
        outlet.transaction = {"id": str(uuid.uuid4()), "connector": connector, "tag": car.tag}
        await self._tell("Started", connector)

    async def unplug(self, connector: int = 1) -> None:
        self._meter()
        if self.outlets[connector].car:
            self.outlets[connector].car = None
            await self._tell("Ended", connector)

    async def advance(self) -> None:
        """Charges up to the clock's time, and sends meter values."""
        self._meter()
        for number in (n for n, outlet in self.outlets.items() if outlet.car):
            await self._tell("Updated", number)

    async def take(self, connector: int, number: int, profile: Mapping[str, Any]) -> Any:
        form = profile["charging_profile_kind"], profile["schedule"]["charging_rate_unit"]
        is_foreign = any(x in self.quirks.rejects for x in form)
        if self.quirks.rejects_profiles or is_foreign or connector not in self.outlets:
            return "Rejected"
        self._meter()
        self.outlets[connector].store(number, profile)
        self.profiles_taken += 1
        self.on_change()
        await asyncio.sleep(self.quirks.answers_after)
        return "Accepted"

    def clear(self, number: int) -> Any:
        if self.quirks.cannot_clear:
            raise NotSupportedError
        self._meter()
        found = [outlet.profiles.pop(number, None) for outlet in self.outlets.values()]
        self.on_change()
        return "Accepted" if any(found) else "Unknown"

    def composite(self, connector: int) -> tuple[str, dict[str, Any]]:
        periods = [{"start_period": 0, "limit": round(self.offered(connector), 1)}]
        return self._stamp(), {"charging_rate_unit": "A", "charging_schedule_period": periods}

    def _stamp(self) -> str:
        return (self._now() + self.quirks.clock_error).isoformat()

    def _kw(self, connector: int, at: dt.datetime | None = None) -> float:
        outlet = self.outlets[connector]
        phases = min(self._phases, outlet.car.phases) if outlet.car else 0
        return outlet.taken(self.offered(connector, at)) * phases * self._voltage / 1000

    def _meter(self) -> None:
        """Minute by minute, since a profile may have expired on the way."""
        now = self._now()
        while (span := min(now - self._metered, _MINUTE)) > dt.timedelta():
            for number, outlet in self.outlets.items():
                outlet.deliver(self._kw(number, self._metered) * span.total_seconds() / 3600)
            self._metered += span

    async def _tell(self, kind: str, connector: int) -> None:
        outlet = self.outlets[connector]
        amps, phases = outlet.taken(self.offered(connector)), outlet.car.phases if outlet.car else 0
        readings: Readings = [
            ("Energy.Active.Import.Register", None, self.quirks.meter(1000 * outlet.kwh), "Wh"),
            ("Power.Active.Import", None, 1000 * self._kw(connector), "W"),
            *(
                ("Current.Import", f"L{n + 1}", amps * (n < phases), "A")
                for n in range(self._phases)
            ),
        ]
        message = kind, outlet.transaction, self._stamp(), readings
        self._queue.extend([message] * (1 + self.quirks.repeats_messages))
        await self._flush()

    async def _flush(self) -> None:
        async with self._flushing:
            while self._queue and self.is_connected:
                if await self._say(self._dialect.event(*self._queue[0])):
                    self._queue.popleft()

    async def _say(self, message: Awaitable[None]) -> bool:
        """False if the connection ends before the answer comes."""
        saying = asyncio.ensure_future(message)
        await asyncio.wait([saying, self._listening], return_when=asyncio.FIRST_COMPLETED)
        with suppress(ConnectionClosed):
            if not saying.cancel():
                saying.result()
                return True
        await self.disconnect()
        return False

    async def _listen(self) -> None:
        with suppress(ConnectionClosed):
            await self._dialect.start()


class ChargerPark:
    """Runs simulated chargers in a thread of its own, for a program that has no event loop."""

    def __init__(self) -> None:
        self.chargers: list[SimulatedCharger] = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="park", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.run(*(x.disconnect() for x in self.chargers))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def run(self, *work: Awaitable[object]) -> None:
        """Does all of it at once, and waits for it."""

        async def together() -> None:
            await asyncio.gather(*work)

        asyncio.run_coroutine_threadsafe(together(), self._loop).result()

    def connect(self, url: str) -> None:
        """Those that are not connected."""
        self.run(*(x.connect(url) for x in self.chargers if not x.is_connected))

    def advance(self) -> None:
        self.run(*(x.advance() for x in self.chargers))
