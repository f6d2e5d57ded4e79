"""Keeps the links of the spec in force open, and gives them what they need of the service."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dr_compiler.data.events import Event
from dr_compiler.live.charging.history import sessions_of
from dr_compiler.live.currency import without_prices
from dr_compiler.live.host import Host, Now
from dr_compiler.live.inputs import Inputs
from dr_compiler.live.links import OpenLinks, open_links
from dr_compiler.live.store import Store, remembering
from dr_compiler.live.switch import ControlSwitch
from dr_compiler.problems import InputError
from dr_compiler.site import Site
from dr_compiler.spec import Spec


class Linking:
    """`wake` asks for a dispatch at once. Raises `InputError` if a link cannot be opened."""

    def __init__(
        self,
        inputs: Inputs,
        store: Store,
        switch: ControlSwitch,
        now: Now,
        wake: Callable[[], None],
        site: Callable[[], Site | None],
    ) -> None:
        self._inputs, self._store, self._switch = inputs, store, switch
        self._now, self._wake, self._site = now, wake, site
        # A lock apart from the loop's, so that closing never waits for a solve.
        self._lock, self._closed = threading.Lock(), False
        self.links = self._opened(inputs.known.spec)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.links.close()

    def change_to(self, spec: Spec) -> None:
        """Raises `InputError`, and the earlier links are then open again."""
        with self._lock:
            self.links.close()
            try:
                self.links = self._opened(spec)
            except InputError:
                self.links = self._opened(self._inputs.known.spec)
                raise
            finally:
                self._wake()

    def pass_on(self, answer: Mapping[str, Any] | None) -> None:
        """Gives the equipment a dispatch's answer, or else releases it."""
        with self._lock:
            if not self._closed:
                self._switch.pass_on(answer)

    def keep_events(self, events: Sequence[Event]) -> None:
        self._inputs.take_events(events, self._seconds())
        self._wake()

    def _seconds(self) -> int:
        return int(self._now().timestamp())

    def _opened(self, spec: Spec) -> OpenLinks:
        known, store = self._inputs.known, self._store
        events = [x for x in known.events if x.end > self._seconds() and not x.posted]
        if spec.currency != known.spec.currency:
            events = list(without_prices(events))
        host = Host(
            self._now,
            self._switch.may_control,
            self.keep_events,
            lambda: self._switch.is_handed_back,
            recall=lambda name: store.recall(name, None),
            remember=lambda name, value: store.write_soon(remembering(name, value)),
            meter=lambda: self._inputs.known.screened,
            site=self._site,
            wake=self._wake,
            sessions=lambda asset: sessions_of(self._inputs.known, asset),
            log_session=lambda *session: self._inputs.log_session(*session, now=self._seconds()),
        )
        return open_links(spec, host, events)
