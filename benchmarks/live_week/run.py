"""Runs the service, the office, the utility and the feeds in step, on a simulated clock."""

import datetime as dt
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import pandas as pd

from benchmarks.live_week.clock import SharedClock
from benchmarks.live_week.office import Office
from benchmarks.live_week.remote import Remote
from benchmarks.live_week.site import CHARGERS, EVENT_HOURS, LIMIT, MONDAY, Site, Visit
from benchmarks.live_week.utility import Utility, signal
from benchmarks.publishers import Publishers
from dr_compiler.live.service import Service
from dr_compiler.live.supervision.supervisor import Supervisor

_PATIENCE = 120
"""In seconds of the machine's clock."""


async def _poll_once(supervisor: Supervisor, poll: Callable = Supervisor.poll) -> float:
    """A poll by the machine's clock could come when the simulated one has moved, and no meter."""
    await poll(supervisor)
    return math.inf


class SteppedService:
    def __init__(self, spec: Path, clock: SharedClock) -> None:
        self._stack, self._told = ExitStack(), set[tuple[str, dt.datetime]]()
        self._stack.enter_context(mock.patch.object(Supervisor, "poll", _poll_once))
        service = Service(spec, spec.parent, now=clock.now, control=True, stepped=True, jobs=1)
        self._service = self._stack.enter_context(service)

    def url(self) -> str:
        return f"ws://127.0.0.1:{self._service.links.charger_port}"

    def tick(self, stays: Sequence[Visit]) -> str:
        """Drivers tell their need and departure. Returns what needs attention."""
        for name, arrival, departure, need in stays:
            if (name, arrival) not in self._told:
                self._told.add((name, arrival))
                self._service.links.set_stay(name, 1, need, round(departure.timestamp()))
        self._service.links.poll()
        self._service.tick()
        return " ".join(text for texts in self._service.problems().values() for text in texts)

    def close(self) -> None:
        self._stack.close()


class Run:
    """Its methods without arguments are what can happen before a poll."""

    def __init__(self, site: Site) -> None:
        self._site, self._clock, self._service = site, SharedClock(MONDAY), None
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory()))
            self.office = Remote(Office, self._clock, site.at(site.days), site.visits(0, site.days))
            stack.callback(self.office.close)
            self.utility = Utility()
            stack.callback(self.utility.close)
            self.feeds = stack.enter_context(Publishers(self._clock.now))
            self.feeds.price, self.feeds.weather = site.price, site.weather()
            servers = *self.office.call("addresses"), self.utility.url, self.feeds.url
            self._spec = site.linked(folder, *servers)
            stack.callback(self.stop)
            self.start()
            self.close = stack.pop_all().close

    def until(self, end: dt.datetime, happenings: Mapping[dt.datetime, Callable]) -> pd.DataFrame:
        """A row for each poll."""
        steps = {}
        while (now := self._clock.now()) < end:
            if now in happenings:
                happenings[now](self)
            stays = self.office.call("come_and_go", self._service and self._service.call("url"))
            said = self._service.call("tick", stays) if self._service else ""
            steps[now] = self.office.call("advance") | {"said": said}
        return pd.DataFrame.from_dict(steps, orient="index")

    def start(self) -> None:
        self._service = Remote(SteppedService, self._spec, self._clock)

    def stop(self) -> None:
        if self._service:
            self._service.close()

    def kill(self) -> None:
        self._service.kill()
        self._service = None

    def start_without_the_utility(self) -> None:
        self.utility.stop()
        self.start()

    def cut_off(self) -> None:
        self.office.call("connect", False)

    def cut_off_half_of_the_chargers(self) -> None:
        self.office.call("cut_off_chargers", len(CHARGERS) // 2)

    def reconnect(self) -> None:
        self.office.call("connect", True)

    def stop_the_feeds(self) -> None:
        self.feeds.down = True

    def start_the_feeds(self) -> None:
        self.feeds.down = False

    def announce(self) -> None:
        start, end = EVENT_HOURS
        begins, deadline = self._site.at(self._site.event_day, start), time.monotonic() + _PATIENCE
        limit = signal("LOAD_DISPATCH", "setpoint", begins, end - start, LIMIT)
        self.utility.announce("hot-afternoon", [limit])
        while not self.utility.answers:
            if time.monotonic() > deadline:
                raise TimeoutError("The service does not answer the event.")
            time.sleep(0.02)
