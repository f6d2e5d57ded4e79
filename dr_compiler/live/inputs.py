"""All that the service is told. Nothing is acknowledged before it is on the disk."""

import datetime as dt
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dr_compiler.data import splicing
from dr_compiler.data.events import Event, EventSpan
from dr_compiler.data.records import Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.live import peaks
from dr_compiler.live.charging.history import with_session
from dr_compiler.live.charging.memory import PastSession
from dr_compiler.live.currency import withdraw_prices, without_prices
from dr_compiler.live.days import clock_of, step_seconds, step_start
from dr_compiler.live.editing import Edit
from dr_compiler.live.events import with_listed, with_posted, without_posted
from dr_compiler.live.held import HeldReading, HeldReadings
from dr_compiler.live.history import METER, derived, stored
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.migration import migrate
from dr_compiler.live.reports import Reports, peaks_told, read_at, time_of
from dr_compiler.live.residual import residual_load
from dr_compiler.live.screening import Screen, impossible_in
from dr_compiler.live.store import Change, Store, remembering
from dr_compiler.live.supervision.observation import Distrust, Mean, Observation
from dr_compiler.problems import Notice
from dr_compiler.site import Site
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Dimension, parse_unit

_LISTED = 20


class Inputs:
    """Any thread may call it. `known`, `held` and `reports` are replaced, and never changed."""

    def __init__(self, store: Store, spec: Spec, files: Records, now: int) -> None:
        self._store, self._lock = store, threading.Lock()
        migrate(store, spec, files, now)
        events = tuple(map(Event.from_json, store.recall("events", [])))
        told = store.recall("peaks", {})
        self.known = Knowledge(spec, files, stored(store), events, told, told)
        self.held = HeldReadings.stored(store)
        self.reports = Reports.from_json(store.recall("state", []))
        self.corrections = 0
        """Counts the changes to the readings of past days."""
        self.unmeasured: Sequence[str] = ()
        """What kept the load from being derived of the meter's last reading."""
        self._stated_peaks = store.recall("stated_peaks", None)
        self._metered = peaks.MeteredPeaks(spec)
        self._distrusted_since: dt.datetime | None = None
        self._change_currency(store.recall("currency", None), now)
        self._tell(told, now)

    def held_back(self, most: int = _LISTED) -> list[HeldReading]:
        """The latest readings that do not count, the last first. It waits for nothing."""
        return self.held.latest(most)

    def take_state(self, state: Mapping[str, Any], site: Site, now: int) -> tuple[Notice, ...]:
        """Raises `InputError` or `StoreError`, and then nothing has changed."""
        new, read = Reports.of(state, site, now), read_at({**state, "peak_so_far": None}, site, now)
        time = time_of(state, site, now)
        month, figures = peaks_told(state.get("peak_so_far"), site, time)
        step, _ = site.timeline.step_at(now)
        impossible = impossible_in(replace(read, peaks=figures), site, step)
        refused = {each.keys for each in impossible}
        figures = {name: kw for name, kw in figures.items() if ("peak_so_far", name) not in refused}
        with self._lock:
            edit, told = self._edit(now), self.known.told
            for name, value in read.series.items():
                if ("series", name) not in refused and (dimension := self.known.dimension(name)):
                    edit.add(name, self._sample(name, value, dimension, time))
            for each in impossible:
                sample = self._sample(each.name, each.value, each.screen.dimension, time)
                edit.hold_sample(each.name, sample, each.screen.why)
            if figures:
                told = peaks.with_month(self._opened(told, now), month, figures)
            reports = self.reports.with_newer(new.without(refused), now)
            kept = remembering("state", reports.as_json()), remembering("peaks", told)
            self._keep(edit, self._store.write, *kept)
            self.reports = reports
            if figures:
                self._tell(told, now)
        return (*read.notices, *(each.notice() for each in impossible))

    def take_series(self, new: Records, now: int, *, confirmed: bool = False) -> list[HeldReading]:
        """Returns what it holds back. Raises `StoreError`, and then nothing has changed."""
        with self._lock:
            edit, held = self._edit(now), list[HeldReading]()
            for name, record in new.items():
                if isinstance(record, Measurements) and not confirmed:
                    held += edit.post(name, record, self._screen(name, record))
                else:
                    edit.correct(name, record)
            self._keep(edit, self._store.write)
        return held

    def log_session(self, session: PastSession, alike: int, *, now: int) -> None:
        """Of a linked charger. It counts even while the disk is full."""
        with self._lock:
            edit = self._edit(now)
            for name, record in with_session(self.known, session, alike).items():
                edit.add(name, record)
            self._keep(edit, self._store.write_soon)

    def delete(self, name: str, start: int, end: int | None, now: int) -> tuple[int, int]:
        """Returns how many given and held readings it has met. Raises `StoreError`."""
        with self._lock:
            met = (edit := self._edit(now)).delete(name, start, end)
            if derived(name) in {*edit.given, *edit.held.by_series} and (end or not any(met)):
                given, held = edit.delete(derived(name), start, end)
                met = met[0] + given, met[1] + held
            self._keep(edit, self._store.write)
        return met

    def take_events(self, in_force: Sequence[Event], now: int) -> None:
        """Raises `StoreError`. What has passed of an event stays, for the day's bill."""
        with self._lock:
            step = step_start(self.known.spec, now)
            self._keep_events(with_listed(self.known.events, in_force, step, now))

    def post_event(self, name: str, span: EventSpan, now: int) -> Event:
        """Raises `StoreError`."""
        with self._lock:
            self._keep_events(with_posted(self.known.events, name, span, now))
            return self.known.events[-1]

    def withdraw_event(self, name: str, now: int) -> None:
        """Raises `StoreError`."""
        with self._lock:
            self._keep_events(without_posted(self.known.events, name, now))

    def observe(self, seen: Observation, site: Site, now: int) -> None:
        """Equipment waits for no answer, so its readings count even while the disk is full."""
        means = {**seen.series, **({METER: seen.meter} if seen.meter else {})}
        with self._lock:
            if seen.vehicles is not None:
                self.reports = self.reports.with_linked(seen.vehicles, site, now)
            if seen.state.get("assets") or seen.vehicles is not None:
                self.reports = self.reports.with_newer(Reports.of(seen.state, site, now), now)
                self._store.write_soon(remembering("state", self.reports.as_json()))
            edit = self._edit(now)
            for name, mean in means.items():
                if _seconds(mean.start) < _seconds(mean.end):
                    self._take_mean(edit, name, _reading(mean, site), seen.distrust)
            self._derive_load(edit, seen, site)
            if seen.distrust and seen.distrust.since != self._distrusted_since:
                # Only once, so that what the operator then posts for that time stays.
                self._distrusted_since = seen.distrust.since
                for name in (METER, *map(derived, self.known.spec.series)):
                    edit.withdraw_since(name, _seconds(seen.distrust.since), seen.distrust.why)
            for each in seen.rejected:
                edit.hold_sample(each.series or METER, _reading(each.reading, site), each.why)
            self._keep(edit, self._store.write_soon)

    def update_peaks(self, now: int) -> None:
        """By the meter. A peak that was changed in the spec counts as told."""
        with self._lock:
            spec, told = self.known.spec, self._opened(self.known.told, now)
            if self._stated_peaks not in (None, stated := peaks.stated_peaks(spec)):
                month = peaks.month_at(spec, now)
                told = peaks.with_month(told, month, peaks.stated(spec, month))
            if (told, stated) != (self.known.told, self._stated_peaks):
                kept = remembering("peaks", told), remembering("stated_peaks", stated)
                self._store.write_soon(*kept)
                self._stated_peaks = stated
            self._tell(told, now)

    def use(self, spec: Spec, files: Records, now: int) -> None:
        with self._lock:
            if spec is not self.known.spec or files is not self.known.files:
                currency, self._metered = self.known.spec.currency, peaks.MeteredPeaks(spec)
                self._know(spec=spec, files=files)
                self._change_currency(currency, now)
                self.corrections += 1

    def prune(self, now: int) -> None:
        """A month that begins to lose its readings keeps its peaks, as if they were told."""
        with self._lock:
            spec, self._metered = self.known.spec, peaks.MeteredPeaks(self.known.spec)
            self._tell(self.known.told, now)
            oldest = str(peaks.month_at(spec, self._store.kept_since() - 1))
            closed = {month: kw for month, kw in self.known.months.items() if month <= oldest}
            if closed:
                self._know(told=dict(sorted((self.known.told | closed).items())))
                self._store.write_soon(remembering("peaks", self.known.told))
            self._store.prune()
            if self._store.fault is None:
                self._know(given=stored(self._store))
                self.held = HeldReadings.stored(self._store)

    def _know(self, **changes: Any) -> None:
        self.known = replace(self.known, **changes)

    def _keep_events(self, events: Sequence[Event]) -> None:
        self._store.write(_storing(events))
        self._know(events=events)

    def _edit(self, now: int) -> Edit:
        return Edit(self.known.given, self.held, now)

    def _keep(self, edit: Edit, write: Callable[..., None], *others: Change) -> None:
        if edit.changes or others:
            write(*edit.changes, *others)
        self.held, clock = edit.held, clock_of(self.known.spec)
        if edit.given is not self.known.given:
            self._know(given=edit.given)
            self.corrections += bool(edit.earliest < clock.reaches(clock.date(edit.now)))

    def _opened(self, told: peaks.Months, now: int) -> peaks.Months:
        return peaks.opened(self.known.spec, told, peaks.month_at(self.known.spec, now))

    def _tell(self, told: peaks.Months, now: int) -> None:
        months = self._metered.raising(told, self.known.meter, now)
        if (told, months) != (self.known.told, self.known.months):
            self._know(told=told, months=months)

    def _screen(self, name: str, record: Measurements) -> Screen:
        return Screen.of(self.known.spec, name, record.dimension)

    def _take_mean(
        self, edit: Edit, name: str, mean: Measurements, distrust: Distrust | None
    ) -> None:
        if distrust and name == METER:
            edit.hold(name, mean, distrust.why)
        elif (screen := self._screen(name, mean)).passes(mean).all():
            edit.add(name, mean)
        else:
            edit.hold_sample(name, mean, screen.why)

    def _derive_load(self, edit: Edit, seen: Observation, site: Site) -> None:
        balance = self.known.balance
        if balance is None or (found := residual_load(self.known.spec, balance, seen)) is None:
            return
        mean, self.unmeasured = found
        if mean is not None:
            name, reading = balance.load.series, _reading(mean, site)
            if (screen := self._screen(name, reading)).passes(reading).all():
                edit.add(derived(name), reading)
            else:
                edit.hold_sample(derived(name), reading, screen.why)

    def _change_currency(self, old: str | None, now: int) -> None:
        if old != (new := self.known.spec.currency):
            edit, events = self._edit(now), self.known.events
            if old is not None:
                withdraw_prices(edit, old, new)
                events = without_prices(events)
            self._keep(edit, self._store.write_soon, remembering("currency", new), _storing(events))
            self._know(events=events)

    def _sample(self, name: str, value: float, dimension: Dimension, time: int) -> Measurements:
        """A latest value stands for the whole minutes since the one before, up to a step."""
        spec, end = self.known.spec, time - time % 60
        start = end - step_seconds(spec, clock_of(spec).date(time))
        if isinstance(earlier := self.known.given.get(name), Measurements):
            start = int(earlier.ends[earlier.ends < end].max(initial=start))
        return splicing.readings([start], [end], [value], dimension)


def _storing(events: Sequence[Event]) -> Change:
    return remembering("events", [event.as_json() for event in events])


def _seconds(time: dt.datetime) -> int:
    return round(time.timestamp())


def _reading(mean: Mean, site: Site) -> Measurements:
    unit = parse_unit(mean.unit, site.spec.currency)
    value = mean.value * unit.scale + unit.offset
    start, end = _seconds(mean.start), _seconds(mean.end)
    return splicing.readings([min(start, end - 1)], [end], [value], unit.dimension)
