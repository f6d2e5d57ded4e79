"""Fetches each series that has a source on its own schedule, beside the loop."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from traceback import format_tb

from dr_compiler.data.feeds.fetching import Fetched, fetch
from dr_compiler.data.feeds.series import FedSeries
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY
from dr_compiler.live.attention import log
from dr_compiler.live.days import clock_of
from dr_compiler.live.plans import planned_from
from dr_compiler.problems import InputError
from dr_compiler.spec import Spec

_FIRST_RETRY = 60
_BEFORE_PLANNING = 5 * 60
_SECONDS_AT_START = 15
"""A site that has data waits no longer for fresher ones."""


@dataclass(frozen=True)
class FeedState:
    last: Fetched
    tried: int
    due: int
    failures: int
    succeeded: int | None


class FeedSchedule:
    """Unless feeds are fetched `apart`, each call waits for them."""

    def __init__(self, now: Callable[[], int], *, apart: bool) -> None:
        self._now, self._apart = now, apart
        self._states: dict[str, FeedState] = {}
        self._running: dict[str, threading.Thread] = {}
        self._news, self._closed = threading.Event(), False

    def close(self) -> None:
        """A fetch under way is left to itself, since it replaces a file whole or not at all."""
        self._closed = True

    def prepare(self, spec: Spec, *, starting: bool = False) -> None:
        """Waits for the series that have no value yet, and when `starting` a while for all."""
        self._start(spec)
        for thread in self._running.values() if starting else ():
            thread.join(_SECONDS_AT_START / len(self._running))
        for name in self._running.keys() & spec.sources.keys():
            with suppress(InputError):  # Whoever reads the series next will say so.
                if FedSeries(spec, name).is_lacking():
                    self._running[name].join()
        if starting:
            self._news.clear()

    def tick(self, spec: Spec) -> bool:
        """Starts what is due. Returns whether a file has changed since the last call."""
        self._start(spec)
        if has_news := self._news.is_set():
            self._news.clear()
        return has_news

    def states(self, spec: Spec) -> dict[str, FeedState]:
        return {name: self._states[name] for name in spec.sources if name in self._states}

    def problems(self, spec: Spec) -> list[str]:
        return [
            f"The feed of '{name}' from {state.last.series.publisher} fails, so plans use the "
            f"values that it has. {state.last.failure}"
            for name, state in self.states(spec).items()
            if state.last.failure
        ]

    def _start(self, spec: Spec) -> None:
        """Each publisher has its own thread, so that a dead one holds up no other."""
        self._running = {name: x for name, x in self._running.items() if x.is_alive()}
        due: dict[str, list[FedSeries]] = {}
        for series in (FedSeries(spec, name) for name in spec.sources):
            if series.name not in self._running and self._is_due(series):
                due.setdefault(series.publisher, []).append(series)
        for group in due.values():
            if not self._apart:
                self._fetch(group)
                continue
            thread = threading.Thread(target=self._fetch, args=(group,), daemon=True)
            thread.start()
            self._running |= {series.name: thread for series in group}

    def _is_due(self, series: FedSeries) -> bool:
        state, now = self._states.get(series.name), self._now()
        if state is None or state.last.series.keys != series.keys:
            return True
        return not state.tried <= now < state.due

    def _fetch(self, group: list[FedSeries]) -> None:
        for series in group:
            if self._closed:
                return
            earlier, clock = self._states.get(series.name), clock_of(series.spec)
            succeeded = earlier.succeeded if earlier else None
            # Old gaps are asked for once a day, since most of them will never be filled.
            mends = succeeded is None or clock.date(succeeded) != clock.date(self._now())
            done, now = self._attempt(series, mends), self._now()
            failures = (earlier.failures if earlier else 0) + 1 if done.failure else 0
            due = max(_next_turn(series, now, failures), done.not_before)
            self._states[series.name] = FeedState(
                done, now, due, failures, succeeded if failures else now
            )
            if done.changed:
                self._news.set()

    def _attempt(self, series: FedSeries, mends: bool) -> Fetched:
        try:
            return fetch(series, self._now, mends=mends)
        except Exception as error:
            # Its text is left out, since that could hold a secret.
            log.error("feeds: The fault arose here. %s", "".join(format_tb(error.__traceback__)))
            return Fetched(series, failure=f"The cause is a fault in drc: {type(error).__name__}.")


def _next_turn(series: FedSeries, now: int, failures: int) -> int:
    """After a failure it waits twice as long each time. It always asks just before a plan."""
    spec, wait = series.spec, round(HOUR * series.source.every)
    if failures:
        wait = min(_FIRST_RETRY * 2 ** (failures - 1), HOUR)
    today = clock_of(spec).date(now)
    plans = (planned_from(spec, today + n * DAY) - _BEFORE_PLANNING for n in (1, 2))
    return min([now + wait, *(each for each in plans if each > now)])
