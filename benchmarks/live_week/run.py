"""Runs the service, the office and the utility in step, on a simulated clock."""

import datetime as dt
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.live_week.office import Office
from benchmarks.live_week.remote import Remote
from benchmarks.live_week.site import EVENT_HOURS, LIMIT, MONDAY, POLL_MINUTES, Site
from benchmarks.live_week.utility import Utility, signal
from dr_compiler.live.service import Service

_PATIENCE = 120
"""In seconds of the machine's clock."""


class SteppedService:
    def __init__(self, spec: Path, folder: Path, now: dt.datetime) -> None:
        self._now, self._stack = now, ExitStack()
        service = Service(spec, folder, now=lambda: self._now, control=True, stepped=True, jobs=1)
        self._service = self._stack.enter_context(service)

    def tick(self, now: dt.datetime) -> str:
        """Returns what needs attention."""
        self._now = now
        self._service.links.poll()
        self._service.tick()
        return " ".join(text for texts in self._service.problems().values() for text in texts)

    def close(self) -> None:
        self._stack.close()


class Run:
    """Its methods without arguments are what can happen before a poll."""

    def __init__(self, site: Site) -> None:
        self._site, self._now, self._service = site, MONDAY, None
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(TemporaryDirectory()))
            self.office = Remote(Office, MONDAY, site.at(site.days))
            stack.callback(self.office.close)
            self.utility = Utility()
            stack.callback(self.utility.close)
            self._spec = site.linked(self.office.call("address"), self.utility.url)
            stack.callback(self.stop)
            self.start()
            self.close = stack.pop_all().close

    def until(self, end: dt.datetime, happenings: Mapping[dt.datetime, Callable]) -> pd.DataFrame:
        """A row for each poll."""
        steps = {}
        while (now := self._now) < end:
            if now in happenings:
                happenings[now](self)
            said = self._service.call("tick", now) if self._service else ""
            steps[now] = self.office.call("advance") | {"said": said}
            self._now += dt.timedelta(minutes=POLL_MINUTES)
        return pd.DataFrame.from_dict(steps, orient="index")

    def start(self) -> None:
        self._service = Remote(SteppedService, self._spec, self._folder, self._now)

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

    def reconnect(self) -> None:
        self.office.call("connect", True)

    def announce(self) -> None:
        start, end = EVENT_HOURS
        begins, deadline = self._site.at(self._site.event_day, start), time.monotonic() + _PATIENCE
        limit = signal("LOAD_DISPATCH", "setpoint", begins, end - start, LIMIT)
        self.utility.announce("hot-afternoon", [limit])
        while not self.utility.answers:
            if time.monotonic() > deadline:
                raise TimeoutError("The service does not answer the event.")
            time.sleep(0.02)
