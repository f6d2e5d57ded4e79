"""Makes the links that a spec describes, and runs them in a thread of their own."""

import asyncio
import threading
import warnings
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from dr_compiler.data.events import Event
from dr_compiler.live import drivers
from dr_compiler.live.charging.link import ChargerLink
from dr_compiler.live.charging.standing import ConnectorView
from dr_compiler.live.host import Host
from dr_compiler.live.supervision.observation import Command, Observation, PointReading
from dr_compiler.live.supervision.supervisor import Supervisor
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec

if TYPE_CHECKING:
    from dr_compiler.live.openadr.client import Utility

T = TypeVar("T")

_SECONDS_TO_RETRY = 5


class OpenLinks:
    """Any thread may call it. Nothing raises for a fault of the equipment: see `problems`.

    The polls go on while the service solves, so that its heartbeat does.
    """

    def __init__(self) -> None:
        self._supervisor: Supervisor | None = None
        self._utility: Utility | None = None
        self._chargers: ChargerLink | None = None
        self._polls: list[asyncio.Task[None]] = []
        self._crashes: dict[object, str] = {}
        self._loop, self._open = asyncio.new_event_loop(), threading.RLock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="links", daemon=True)
        self._thread.start()

    def connect(self, spec: Spec, host: Host, events: Sequence[Event]) -> None:
        self._run(self._connect(spec, host, events))

    def read(self) -> Observation:
        """Asks the equipment now. What does not answer is left out."""
        seen = (self._supervisor and self._run(self._supervisor.read())) or Observation()
        if self._chargers is None:
            return seen
        # Their means are to span the same time as the meter's.
        powers = (seen.meter and self._run(self._chargers.powers())) or {}
        vehicles = self._run(self._chargers.vehicles())
        return replace(seen, vehicles=vehicles, powers={**seen.powers, **powers})

    def write(self, answer: Mapping[str, Any]) -> None:
        """Carries out an answer of dispatch. It is released unless another follows in time."""
        self._run(_together(x.follow(answer) for x in self._equipment()))

    def poll(self) -> None:
        """Reads and checks all points now. On the real clock, that happens by itself."""
        self._run(_together(x.poll() for x in self._equipment()))

    def release(self) -> None:
        """Hands all points back to the site's own controls, until the next `write`."""
        self._run(_together(x.follow(None) for x in self._equipment()))

    def commands(self) -> Sequence[Command]:
        return [command for link in self._equipment() for command in link.commands]

    def connectors(self) -> Sequence[ConnectorView]:
        return (self._chargers and self._run(self._chargers.views())) or ()

    def set_stay(
        self, charger: str, connector: int, need: float | None, departure: int | None
    ) -> ConnectorView | None:
        """Of the vehicle that is there, or else None."""
        link = self._chargers
        return self._run(link.set_stay(charger, connector, need, departure)) if link else None

    @property
    def charger_port(self) -> int | None:
        """The one that the system chose, if the spec says 0."""
        return self._chargers.port if self._chargers else None

    def readings(self) -> Sequence[PointReading]:
        return self._supervisor.readings if self._supervisor else ()

    def events(self) -> Sequence[Event]:
        """Those that have not ended."""
        return self._utility.events if self._utility else ()

    def problems(self) -> Sequence[str]:
        """What needs attention now, in whole sentences."""
        own = [text for link in self._links() for text in link.problems]
        return [*own, *list(self._crashes.values())]

    def close(self) -> None:
        """Releases all points, and ends all connections."""
        with self._open:
            if not self._loop.is_closed():
                self._run(self._disconnect())
                self._loop.call_soon_threadsafe(self._loop.stop)
                self._thread.join()
                self._loop.close()

    def _run(self, work: Coroutine[Any, Any, T]) -> T | None:
        """None once it is closed. It holds no lock meanwhile, so a release waits for no read."""
        with self._open:
            if self._loop.is_closed():
                return work.close()
            running = asyncio.run_coroutine_threadsafe(work, self._loop)
        return running.result()

    async def _connect(self, spec: Spec, host: Host, events: Sequence[Event]) -> None:
        with needing_libraries(spec):
            if spec.links.openadr:
                # Its deprecations are nothing that an operator can mend.
                warnings.filterwarnings("ignore", module="signxml")
                from dr_compiler.live.openadr.client import Utility

                self._utility = Utility(spec, host, events)
            if connected := drivers.connect(spec):
                self._supervisor = Supervisor(
                    spec, connected, host.now, control=host.control, wake=host.wake
                )
            if spec.links.ocpp:
                await (chargers := ChargerLink(spec, host)).open()
                self._chargers = chargers
        self._polls = [asyncio.create_task(self._repeat(link.poll)) for link in self._links()]

    def _links(self) -> "list[Supervisor | ChargerLink | Utility]":
        return [*self._equipment(), *filter(None, [self._utility])]

    def _equipment(self) -> list[Supervisor | ChargerLink]:
        return [link for link in (self._supervisor, self._chargers) if link]

    async def _repeat(self, poll: Callable[[], Awaitable[float]]) -> None:
        while True:
            try:
                seconds = await poll()
                self._crashes.pop(poll, None)
            except Exception as error:  # Nothing else would release a stale point.
                seconds, self._crashes[poll] = _SECONDS_TO_RETRY, f"A poll failed: {error!r}."
            await asyncio.sleep(seconds)

    async def _disconnect(self) -> None:
        for poll in self._polls:
            poll.cancel()
        await asyncio.gather(*self._polls, return_exceptions=True)
        for link in self._links():
            await link.close()


async def _together(work: Iterable[Awaitable[object]]) -> None:
    await asyncio.gather(*work)


def open_links(spec: Spec, host: Host, events: Sequence[Event]) -> OpenLinks:
    """`events` are those that the host last kept.

    Raises `InputError` if a library is missing, or the spec's own address cannot be had.
    """
    links = OpenLinks()
    try:
        links.connect(spec, host, events)
    except BaseException:
        links.close()
        raise
    return links


@contextmanager
def needing_libraries(spec: Spec) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        cause = f"`links` needs the package {error.name}."
        fix = "Install it with: pip install 'dr-compiler[live]'"
        raise InputError(Problem(spec.place("links"), cause, fix)) from None
