"""Makes the links that a spec describes, and runs them in a thread of their own."""

import asyncio
import threading
import warnings
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from dr_compiler.live.events import Event
from dr_compiler.live.host import Host
from dr_compiler.live.supervision.observation import Command, Observation, Reading
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec

if TYPE_CHECKING:
    from dr_compiler.live.openadr.client import Utility
    from dr_compiler.live.supervision.supervisor import Equipment

T = TypeVar("T")

_SECONDS_TO_RETRY = 5


def open_links(spec: Spec, host: Host, events: Sequence[Event]) -> "Links":
    """`events` are those that the host last kept.

    Raises `InputError` if a library is missing, or the spec's own address cannot be had.
    """
    links = Links()
    try:
        links.run(links.connect(spec, host, events))
    except BaseException:
        links.close()
        raise
    return links


class Links:
    """Any thread may call it. Nothing raises for a fault of the equipment: see `problems`.

    The polls go on while the service solves, so that its heartbeat does.
    """

    def __init__(self) -> None:
        self._equipment: Equipment | None = None
        self._utility: Utility | None = None
        self._polls: list[asyncio.Task[None]] = []
        self._crashes: dict[object, str] = {}
        self._loop, self._open = asyncio.new_event_loop(), threading.RLock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="links", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, T]) -> T | None:
        """None once it is closed."""
        with self._open:
            if self._loop.is_closed():
                return work.close()
            return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def connect(self, spec: Spec, host: Host, events: Sequence[Event]) -> None:
        try:
            if spec.links.openadr:
                # Its deprecations are nothing that an operator can mend.
                warnings.filterwarnings("ignore", module="signxml")
                from dr_compiler.live.openadr.client import Utility

                self._utility = Utility(spec, host, events)
            if spec.links.bacnet:
                self._equipment = _equipment(spec, host)
        except ModuleNotFoundError as error:
            cause = f"`links` needs the package {error.name}."
            fix = "Install it with: pip install 'dr-compiler[live]'"
            raise InputError(Problem(spec.place("links"), cause, fix)) from None
        self._polls = [asyncio.create_task(self._repeat(link.poll)) for link in self._links()]

    def read(self) -> Observation:
        return (self._equipment and self.run(self._equipment.read())) or Observation()

    def write(self, answer: Mapping[str, Any]) -> None:
        if self._equipment:
            self.run(self._equipment.follow(answer))

    def poll(self) -> None:
        if self._equipment:
            self.run(self._equipment.poll())

    def release(self) -> None:
        if self._equipment:
            self.run(self._equipment.follow(None))

    def commands(self) -> Sequence[Command]:
        return self._equipment.commands if self._equipment else ()

    def readings(self) -> Sequence[Reading]:
        return self._equipment.readings if self._equipment else ()

    def events(self) -> Sequence[Event]:
        return self._utility.events if self._utility else ()

    def problems(self) -> Sequence[str]:
        own = [text for link in self._links() for text in link.problems]
        return [*own, *list(self._crashes.values())]

    def close(self) -> None:
        with self._open:
            if not self._loop.is_closed():
                self.run(self._disconnect())
                self._loop.call_soon_threadsafe(self._loop.stop)
                self._thread.join()
                self._loop.close()

    def _links(self) -> "list[Equipment | Utility]":
        return [link for link in (self._equipment, self._utility) if link]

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


def _equipment(spec: Spec, host: Host) -> "Equipment":
    from dr_compiler.live.drivers.bacnet import Client, bound_socket
    from dr_compiler.live.supervision.supervisor import Equipment

    bacnet = spec.links.bacnet
    assert bacnet is not None
    try:
        own = bound_socket(bacnet.address)
    except OSError as error:
        cause = f"drc cannot use {bacnet.address}: {error.strerror}."
        fix = "Give this machine's own address, and a port that no other program has."
        raise InputError(Problem(spec.place("links", "bacnet", "address"), cause, fix)) from None
    return Equipment(spec, Client(own, 3600 * bacnet.timeout), host.now, control=host.control)
