"""Brings the contents of a file of version 1 up to date, and heals what false readings left."""

import datetime as dt
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data import splicing
from dr_compiler.data.events import Event
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.live import peaks
from dr_compiler.live.attention import log
from dr_compiler.live.comparison import Uncounted, lived
from dr_compiler.live.editing import Edit
from dr_compiler.live.held import HeldReadings
from dr_compiler.live.history import stored
from dr_compiler.live.journal import Entry
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.savings import UNCHECKED, basis_of, in_order, storing
from dr_compiler.live.screening import Screen
from dr_compiler.live.store import UNSCREENED, VERSION, Store, remembering
from dr_compiler.live.supervision.plausibility import meter_bound
from dr_compiler.phrases import figure
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.spec import Spec

_CURRENCIES = (
    "SELECT day, json_extract(plan, '$.currency') FROM plans WHERE json_valid(plan) ORDER BY day"
)
_BELIEVED = (
    "SELECT time, json_extract(entry, '$.state.peaks') FROM orders WHERE time >= ? AND time < ? "
    "AND json_valid(entry) AND json_type(entry, '$.state.peaks') = 'object' ORDER BY time"
)
_COUNTS_AS_TOLD = (
    "The peak of '%s' in %s, %s, counts as told, since no reading shows it. If it is wrong, send "
    "the right one as `peak_so_far` in a state whose `time` lies in that month."
)


def migrate(store: Store, spec: Spec, files: Records, now: int) -> None:
    """In one transaction, if the file needs it. Raises `StoreError`."""
    if not store.recall(UNSCREENED, False):
        return
    events = tuple(map(Event.from_json, store.recall("events", [])))
    mixed, currencies = store.recall("peaks", {}), dict(store.rows(_CURRENCIES))
    currency = [spec.currency, *currencies.values()][-1]
    old, days = Knowledge(spec, files, stored(store), events, {}, {}), store.documents("savings")
    for day, entry in days.items():
        entry["currency"] = currencies.get(day, currency)
        with suppress(Uncounted):
            entry["lived"] = lived(old, dt.date.fromisoformat(day), store)
    old = replace(old, told=_told(old, mixed, days, store, now))
    edit = _screened(old, now)
    months = peaks.MeteredPeaks(spec).raising(old.told, replace(old, given=edit.given).meter, now)
    lowered = list(_lowered(mixed, months))
    for entry, before in in_order(days):
        entry["basis"] = basis_of(old, entry, before)
        if "own" in entry:
            entry["stale"] = UNCHECKED
            billed = entry["own"]["months"]
            if any(_is_above(billed.get(m, {}).get(x, 0.0), kw) for m, x, kw in lowered):
                del entry["basis"]["peaks"]
    kept = remembering("peaks", old.told), remembering("currency", currency)
    done = "DELETE FROM latest WHERE name = ?", [(UNSCREENED,)]
    store.write(*edit.changes, storing(days.values()), *kept, done)
    log.info("%s now has format version %d.", store.path, VERSION)
    _log_peaks(mixed, old.told, months)


def _log_peaks(mixed: peaks.Months, told: peaks.Months, healed: peaks.Months) -> None:
    for month, charge, kw in _lowered(mixed, healed):
        text = "The peak of '%s' in %s was %s. Without false readings it is %s."
        log.warning(text, charge, month, figure(mixed[month][charge]), figure(kw))
    for month, charges in told.items():
        for charge, kw in charges.items():
            if kw == healed[month][charge] == mixed[month].get(charge):
                log.warning(_COUNTS_AS_TOLD, charge, month, figure(kw))


def _screened(known: Knowledge, now: int) -> Edit:
    edit = Edit(known.given, HeldReadings({}), now)
    for name, record in known.given.items():
        if isinstance(record, Measurements):
            screen = Screen.of(known.spec, name, record.dimension)
            edit.withdraw(name, splicing.picked(record, ~screen.passes(record)), screen.why)
    return edit


def _told(
    known: Knowledge, mixed: peaks.Months, days: Mapping[str, Entry], store: Store, now: int
) -> peaks.Months:
    """Version 1 kept one figure for what was told and what the meter showed."""
    told: peaks.Months = {}
    for name, figures in mixed.items():
        timeline, charges = peaks.laid(known.spec, _month_named(known.spec, name))
        rows = store.rows(_BELIEVED, *timeline.edges[[0, -1]].tolist())
        believed = [*((time, json.loads(text)) for time, text in rows), (now, figures)]
        power = np.nan_to_num(known.metered(timeline.edges, now)).clip(min=0)
        bound = max([meter_bound(known.spec), *(peak.peak_so_far for peak in charges)])
        own = {charge: kw for charge, kw in figures.items() if kw <= bound}
        for peak in charges:
            course = [(time, x[peak.charge]) for time, x in believed if peak.charge in x]
            if name == min(mixed):
                # The spec's figure was never stored, and the commands may not show it.
                course.insert(0, (0, peak.peak_so_far))
            meter = _Shown(peak, power, timeline.edges, _billed(days, name, peak.charge))
            own[peak.charge] = _last_told(course, meter, bound)
        told[name] = {charge: kw for charge, kw in own.items() if kw}
    return told


class _Shown:
    """What the meter has shown for one charge in one month."""

    def __init__(
        self, peak: PeakCharge, power: Array, edges: Instants, billed: Sequence[float]
    ) -> None:
        steps = (peak.interval >= 0) & (peak.unit != "kvar")
        # An interval counted while it was under way, with nothing for its steps to come.
        by_interval = pd.Series(power[steps]).groupby(peak.interval[steps])
        self._means = (by_interval.cumsum() / by_interval.transform("size")).to_numpy()
        self._ends = edges[1:][steps]
        # The saving had these from the meter, so their readings have been corrected since.
        self._gone = [kw for kw in billed if not np.isclose(self._means, kw).any()]

    def explains(self, kw: float, time: int) -> bool:
        return bool(np.isclose([*self._means[self._ends <= time], *self._gone], kw).any())


def _last_told(course: Sequence[tuple[int, float]], meter: _Shown, bound: float) -> float:
    """Of the peaks that dispatch went by, the last plausible one that no reading explains."""
    told = earlier = 0.0
    for time, kw in course:
        if kw != earlier:
            # Only a told peak could be lower than the one before.
            told = 0.0 if kw < told else told
            told = kw if kw <= bound and not meter.explains(kw, time) else told
        earlier = kw
    return told


def _billed(days: Mapping[str, Entry], month: str, charge: str) -> list[float]:
    """The peaks that the saving took from the meter: all but those that it began with."""
    counted = [days[day] for day in sorted(days) if "own" in days[day]]
    found = {day["own"]["months"].get(month, {}).get(charge, 0.0) for day in counted}
    if not counted or "lived" not in counted[0]:
        return []
    return list(found - {counted[0]["lived"]["first"]["peaks"].get(charge)})


def _lowered(mixed: peaks.Months, healed: peaks.Months) -> Iterator[tuple[str, str, float]]:
    """The month, the charge and the true peak of each that was too high."""
    for month, charges in mixed.items():
        for charge, kw in charges.items():
            if _is_above(kw, true := healed.get(month, {}).get(charge, 0.0)):
                yield month, charge, true


def _month_named(spec: Spec, name: str) -> BillingMonth:
    """A billing month has the name of the calendar month whose middle it holds."""
    return peaks.month_of(spec, dt.date.fromisoformat(f"{name}-15"))


def _is_above(kw: float, other: float) -> bool:
    return kw > other and not math.isclose(kw, other, rel_tol=1e-6, abs_tol=1e-6)
