"""The saving of each day, kept in step with the stored readings."""

import datetime as dt
import json
import math
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from dr_compiler.data import splicing
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.live import peaks
from dr_compiler.live.comparison import SIDES, Before, Uncounted, compared, lived
from dr_compiler.live.days import clock_of
from dr_compiler.live.journal import Entry
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.plans import Plans
from dr_compiler.live.store import Change, Store

LATE_DAYS = 7
"""For so long a day that does not count is tried again, even if its own readings are the same."""
UNCHECKED = "unchecked"
"""Marks an entry of version 1 as `stale`: its readings may have been corrected since."""

Basis = dict[str, dict[str, int]]
"""Checksums of what a day was worked out from."""

_FOLLOWS = "follows a correction"
_DAYS_A_TURN = 3
_WILD = 5
"""No change of a spec moves one of a day's costs by this many times both of them."""


@dataclass(frozen=True)
class Saving:
    days: int
    cost: float
    rules_cost: float
    """`cost` is settled: less what the site's storage holds beyond business as usual."""
    left_out: dict[str, str]
    """Why each of the other days that had commands does not count."""
    storage: float = 0.0
    """The part of `cost` that was not paid, but stands for the energy left in storage."""

    @property
    def amount(self) -> float:
        return self.rules_cost - self.cost

    @classmethod
    def so_far(cls, store: Store) -> "Saving":
        costs = "'$.own.settled_cost', '$.rules.settled_cost', '$.own.cost'"
        keys = f"'$.why', '$.currency', {costs}"
        query = f"SELECT day, json_extract(entry, {keys}) FROM savings ORDER BY day"
        in_use, counted, left_out = store.recall("currency", None), [], {}
        for day, text in store.rows(query):
            why, currency, *figures = json.loads(text)
            if why or currency != in_use:
                left_out[day] = why or f"Its costs are in {currency}."
            else:
                counted.append(figures)
        own, rules, paid = (sum(day[n] for day in counted) for n in range(3))
        return cls(len(counted), own, rules, left_out, own - paid)


def settle_days(known: Knowledge, plans: Plans, store: Store, now: int) -> bool:
    """Works out the new days, and all from one whose readings changed. False if some are left."""
    today, currency = clock_of(known.spec).date(now), known.spec.currency
    late = [str(day) for back in range(LATE_DAYS) if plans.of(day := today - (back + 1) * DAY)]
    days = {day: {"day": day, "currency": currency} for day in late} | store.documents("savings")
    kept_since, changed = store.kept_since(), 0
    for old, before in in_order(days):
        if old["currency"] != currency or _reach(known, old, before)[0] < kept_since:
            continue
        basis = basis_of(known, old, before)
        is_void = _is_void(old, basis)
        if not (is_void or _is_suspect(old, basis) or (old["day"] in late and "why" in old)):
            continue
        if changed == _DAYS_A_TURN:
            return False
        new = _worked_out(known, plans, store, now, old, before)
        if "own" in old and not is_void and _stands(old, new):
            new = {key: value for key, value in old.items() if key != "stale"}
        new["basis"] = basis_of(known, new, before)
        if new != old:
            # Business as usual bids from this day's readings, and goes on from its end.
            bears = is_void or old.get("stale") == _FOLLOWS or new.get("own") != old.get("own")
            marked = _next_marked(days, new["day"]) if bears else {}
            store.write(storing([new, *marked.values()]))
            days |= {new["day"]: new} | marked
            changed += 1
    return True


def in_order(days: Mapping[str, Entry]) -> Iterator[tuple[Entry, Before]]:
    """An entry that is replaced meanwhile is handed on as it then is."""
    last: Entry | None = None
    for day in sorted(days):
        before = Before()
        if last is not None:
            is_eve = last["day"] == str(dt.date.fromisoformat(day) - DAY)
            goes_on = is_eve and last["currency"] == days[day]["currency"]
            midnight, sides = last["midnight"] if goes_on else None, [last[x] for x in SIDES]
            before = Before(midnight, [side["months"] for side in sides], sides)
        yield days[day], before
        last = days[day] if "own" in days[day] else last


def basis_of(known: Knowledge, entry: Entry, before: Before) -> Basis:
    start, end = _reach(known, entry, before)

    def checksums(records: Records) -> dict[str, int]:
        return {name: x for name in records if (x := splicing.checksum(records[name], start, end))}

    begins_with = before.ledgers or _told_before(known, entry)
    of_peaks = {"all": zlib.crc32(json.dumps(begins_with).encode())}
    return {"given": checksums(known.given), "files": checksums(known.files), "peaks": of_peaks}


def storing(days: Iterable[Entry]) -> Change:
    return "REPLACE INTO savings VALUES (?, ?)", [(day["day"], json.dumps(day)) for day in days]


def _reach(known: Knowledge, entry: Entry, before: Before) -> tuple[int, int]:
    """The time whose readings bear on a day. The first takes its peaks from its whole month."""
    clock, day = clock_of(known.spec), dt.date.fromisoformat(entry["day"])
    opens = before.ledgers is None and "lived" in entry and entry["lived"]["first"]["peaks"]
    first = peaks.month_of(known.spec, day).first if opens else day
    return clock.reaches(first), clock.reaches(day + DAY)


def _told_before(known: Knowledge, entry: Entry) -> dict[str, float]:
    """Changes only when a peak that the day began with is taken back."""
    told = known.told.get(str(peaks.month_of(known.spec, dt.date.fromisoformat(entry["day"]))), {})
    believed = entry["lived"]["first"]["peaks"] if "lived" in entry else {}
    return {name: min(kw, told.get(name, 0.0)) for name, kw in believed.items()}


def _is_void(entry: Entry, basis: Basis) -> bool:
    """Whether its figures are known to rest on what no longer holds."""
    return any(entry.get("basis", {}).get(key) != basis[key] for key in ("given", "peaks"))


def _is_suspect(entry: Entry, basis: Basis) -> bool:
    """A file that differs may have been corrected, or may only be dropping its oldest rows."""
    earlier = entry.get("basis", {}).get("files", {})
    return "stale" in entry or any(earlier.get(name, x) != x for name, x in basis["files"].items())


def _worked_out(
    known: Knowledge, plans: Plans, store: Store, now: int, old: Entry, before: Before
) -> Entry:
    day = dt.date.fromisoformat(old["day"])
    new = {key: old[key] for key in ("day", "currency", "lived") if key in old}
    if "why" in old and "lived" not in old:
        return new | {"why": old["why"]}
    if (plan := plans.of(day)) is None or ("own" in old and "lived" not in old):
        return new | {"why": "It rested on false readings, and its commands are no longer kept."}
    try:
        new["lived"] = new.get("lived") or lived(known, day, store)
        return new | compared(known, plan, new["lived"], before, now)
    except Uncounted as why:
        return new | {"why": str(why)}


def _stands(old: Entry, new: Entry) -> bool:
    """Whether a day that counts keeps its figures, which the spec of its own time gave."""
    if "own" not in new:
        return True
    if old.get("stale") != UNCHECKED:
        return False
    scale = sum(abs(new[side]["cost"]) for side in SIDES)
    if any(abs(new[side]["cost"] - old[side]["cost"]) > _WILD * scale for side in SIDES):
        return False
    # If only the site's own cost differs, its meter was corrected. A peak is told by its ledger.
    own_agrees, rules_agree = (math.isclose(new[x]["cost"], old[x]["cost"]) for x in SIDES)
    return own_agrees or not rules_agree or any(old["own"]["months"].values())


def _next_marked(days: Mapping[str, Entry], day: str) -> dict[str, Entry]:
    following = min((other for other in days if other > day), default=None)
    if following is None or "basis" not in days[following]:
        return {}
    return {following: days[following] | {"stale": _FOLLOWS}}
