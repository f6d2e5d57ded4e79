"""All that the service is told. Nothing is acknowledged before it is on the disk."""

import datetime as dt
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.live import peaks, splicing
from dr_compiler.live.days import step_start
from dr_compiler.live.events import Event
from dr_compiler.live.history import METER, adding, stored
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.reports import Reports, read_at, time_of
from dr_compiler.live.savings import LATE_DAYS
from dr_compiler.live.store import Store, remembering
from dr_compiler.live.supervision.observation import Mean, Observation
from dr_compiler.problems import Notice
from dr_compiler.scenarios import Site
from dr_compiler.scenarios.billing import BillingMonth
from dr_compiler.scenarios.history import Records
from dr_compiler.spec import Spec
from dr_compiler.spec.units import parse_unit


class Inputs:
    """Any thread may call it. `known` and `reports` are replaced, and never changed."""

    def __init__(self, store: Store, spec: Spec, files: Records) -> None:
        self._store, self._lock = store, threading.Lock()
        events = tuple(map(Event.from_json, store.recall("events", [])))
        self.known = Knowledge(spec, files, stored(store), events, store.recall("peaks", {}))
        self.reports = Reports.from_json(store.recall("state", []))
        self._stated_peaks = store.recall("stated_peaks", None)

    def take_state(self, state: Mapping[str, Any], site: Site, now: int) -> tuple[Notice, ...]:
        """Raises `InputError` or `StoreError`, and then nothing has changed."""
        new, read = Reports.of(state, site, now), read_at(state, site, now)
        month = BillingMonth.planned(site.spec.tariff, site.timeline)
        is_this_month = site.timeline.clock.date(time_of(state, site, now)) >= month.first
        with self._lock:
            reports = self.reports.with_newer(new, now)
            months = peaks.told(site, self.known.months, read.peaks if is_this_month else {})
            samples = {
                name: self._sample(name, value, new.latest["series", name].time, site)
                for name, value in read.series.items()
            }
            given, changes = adding(self.known.given, samples)
            kept = remembering("state", reports.as_json()), remembering("peaks", months)
            self._store.write(*changes, *kept)
            self.reports = reports
            self._know(given=given, months=months)
        return read.notices

    def take_series(self, new: Records) -> None:
        """Raises `StoreError`, and then nothing has changed."""
        with self._lock:
            given, changes = adding(self.known.given, new)
            self._store.write(*changes)
            self._know(given=given)

    def take_events(self, in_force: Sequence[Event], now: int) -> None:
        """Raises `StoreError`. What has passed of an event stays, for the day's bill."""
        with self._lock:
            ids, since = {event.id for event in in_force}, now - (LATE_DAYS + 2) * 24 * HOUR
            step = step_start(self.known.spec, now)
            gone = (_past(event, step, now) for event in self.known.events if event.id not in ids)
            events = (*(event for event in gone if event.spans and event.end > since), *in_force)
            self._store.write(remembering("events", [event.as_json() for event in events]))
            self._know(events=events)

    def observe(self, seen: Observation, site: Site, now: int) -> None:
        """Equipment waits for no answer, so its readings count even while the disk is full."""
        means = {**seen.series, **({METER: seen.meter} if seen.meter else {})}
        new = {
            name: _reading(x, site)
            for name, x in means.items()
            if _seconds(x.start) < _seconds(x.end)
        }
        with self._lock:
            if seen.state.get("assets"):
                self.reports = self.reports.with_newer(Reports.of(seen.state, site, now), now)
                self._store.write_soon(remembering("state", self.reports.as_json()))
            if new:
                given, changes = adding(self.known.given, new)
                self._store.write_soon(*changes)
                self._know(given=given)

    def update_peaks(self, site: Site, now: int) -> None:
        """By the meter. A peak that was changed in the spec counts as told."""
        with self._lock:
            known, stated = self.known, peaks.stated_peaks(self.known.spec)
            months = known.months
            if self._stated_peaks not in (None, stated) and peaks.charges(site):
                as_written = replace(known, months={}).forecast(site.timeline.dates[0], None).site
                months = peaks.told(site, months, peaks.so_far(as_written, {}))
            months = peaks.raised(site, months, partial(known.metered, now=now))
            if (months, stated) != (known.months, self._stated_peaks):
                kept = remembering("peaks", months), remembering("stated_peaks", stated)
                self._store.write_soon(*kept)
                self._know(months=months)
                self._stated_peaks = stated

    def use(self, spec: Spec, files: Records) -> None:
        with self._lock:
            if spec is not self.known.spec or files is not self.known.files:
                self._know(spec=spec, files=files)

    def prune(self) -> None:
        with self._lock:
            self._store.prune()
            if self._store.fault is None:
                self._know(given=stored(self._store))

    def _know(self, **changes: Any) -> None:
        self.known = replace(self.known, **changes)

    def _sample(self, name: str, value: float, time: int, site: Site) -> Measurements:
        """A latest value stands for the whole minutes since the one before, up to a step."""
        end, dimension = time - time % 60, self.known.dimension(name)
        assert dimension is not None
        start = end - round(HOUR * site.timeline.step)
        if isinstance(earlier := self.known.given.get(name), Measurements):
            start = int(earlier.ends[earlier.ends < end].max(initial=start))
        return splicing.readings([start], [end], [value], dimension)


def _past(event: Event, step: int, now: int) -> Event:
    """A limit binds each step that it touches, so it ends where the `step` under way began."""
    cut = (replace(x, end=min(x.end, step if x.effect == "limit" else now)) for x in event.spans)
    return replace(event, spans=tuple(span for span in cut if span.start < span.end))


def _seconds(time: dt.datetime) -> int:
    return round(time.timestamp())


def _reading(mean: Mean, site: Site) -> Measurements:
    unit = parse_unit(mean.unit, site.spec.currency)
    value = mean.value * unit.scale + unit.offset
    return splicing.readings([_seconds(mean.start)], [_seconds(mean.end)], [value], unit.dimension)
