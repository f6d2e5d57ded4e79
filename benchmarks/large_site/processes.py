"""What runs in the benchmark's two processes: the equipment, and the service."""

import itertools
import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import psutil

from benchmarks.large_site.floors import Floors
from benchmarks.large_site.site import POLL_SECONDS, SENSORS
from benchmarks.large_site.traffic import Traffic
from dr_compiler.live.charging.link import ChargerLink
from dr_compiler.live.service import Service
from dr_compiler.live.simulated.charger import ChargerPark
from dr_compiler.live.supervision.supervisor import Supervisor
from dr_compiler.live.web import server


class Equipment:
    def __init__(self) -> None:
        self._stack, self._ended = ExitStack(), threading.Event()
        self._floors, self._park = Floors(self._stack), self._stack.enter_context(ChargerPark())
        measuring = threading.Thread(target=self._measure)
        measuring.start()
        self._stack.callback(measuring.join)

    def addresses(self) -> dict[str, str]:
        return self._floors.addresses

    def charge(self, url: str, seconds: float) -> tuple[list[float], float]:
        """Returns each vehicle's wait, and the most kW that the profiles allowed."""
        traffic, waits = Traffic(), []

        async def run() -> None:
            waits.extend(await traffic.run(url, seconds))

        self._park.chargers += traffic.chargers
        self._park.run(run())
        return waits, traffic.allowed

    def close(self) -> None:
        self._ended.set()
        self._stack.close()

    def _measure(self) -> None:
        """Each zone about twice in a poll."""
        for zone in itertools.cycle(range(SENSORS)):
            if self._ended.wait(POLL_SECONDS / 2 / SENSORS):
                return
            self._floors.measure(zone)


class _EndingService(Service):
    is_ended = False

    def tick(self) -> None:
        if self.is_ended:
            raise SystemExit
        super().tick()


class TimedService:
    """As `drc serve --control` runs it, but with a stopwatch on its polls and dispatches."""

    def __init__(self, spec: Path) -> None:
        self._stack, self._seconds = ExitStack(), defaultdict(list)
        enter = self._stack.enter_context
        for link, name in ((Supervisor, "points"), (ChargerLink, "chargers")):
            enter(mock.patch.object(link, "poll", self._timed(link.poll, name)))
        enter(mock.patch.object(Service, "_dispatch", self._timed_dispatch(Service._dispatch)))
        self._service = enter(_EndingService(spec, spec.parent, control=True, jobs=1))
        self._listener = enter(server.listen("127.0.0.1", 0))
        enter(server.serving(self._service, self._listener, "token"))
        loop = threading.Thread(target=self._service.run)
        loop.start()
        self._stack.callback(loop.join)

    def urls(self) -> tuple[str, str]:
        """The page's, and the chargers'."""
        return server.address(self._listener), f"ws://127.0.0.1:{self._service.links.charger_port}"

    def polls(self) -> dict[str, list[float]]:
        return self._seconds

    def sample(self) -> dict:
        links = self._service.links
        return {
            "memory": psutil.Process().memory_info().rss / 1e6,
            "cpu": time.process_time(),
            "read": sum(x.is_live for x in links.readings()),
            "written": sum(x.written and x.unit == "degC" for x in links.commands()),
            "said": " ".join(links.problems()),
        }

    def close(self) -> None:
        self._service.is_ended = True
        self._stack.close()

    def _timed(self, poll, name: str):
        async def timed(link) -> float:
            began = time.monotonic()
            try:
                return await poll(link)
            finally:
                self._seconds[name].append(time.monotonic() - began)

        return timed

    def _timed_dispatch(self, dispatch):
        """From reading the points to writing them. One that gives no set points does not count."""

        def timed(service: Service) -> None:
            began = time.monotonic()
            dispatch(service)
            if service.dispatched:
                self._seconds["dispatches"].append(time.monotonic() - began)

        return timed
