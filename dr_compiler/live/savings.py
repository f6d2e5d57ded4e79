"""What each day saved: its bill by the meter, against the simple rules on what was measured."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.bidding import stated
from dr_compiler.control.rules import run_by_rules
from dr_compiler.control.simulator import true_state
from dr_compiler.control.state import SiteState
from dr_compiler.live import peaks
from dr_compiler.live.days import clock_of, step_seconds
from dr_compiler.live.journal import Entry, entries
from dr_compiler.live.knowledge import Knowledge, starting_from
from dr_compiler.live.plans import Plan, Plans, held_bid
from dr_compiler.live.reports import step_at
from dr_compiler.live.store import Store
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import settle
from dr_compiler.problems import InputError
from dr_compiler.scenarios import Site
from dr_compiler.scenarios.clock import DAY
from dr_compiler.studies.backtest.carry import hand_over
from dr_compiler.studies.backtest.ledger import midnight_value
from dr_compiler.studies.backtest.peaks import PeakLedger

LATE_DAYS = 7
"""For so long a day waits for its readings."""

_SIDES = ("own", "rules")


class _Uncounted(Exception):
    """Says why."""


@dataclass(frozen=True)
class Saving:
    days: int
    cost: float
    rules_cost: float
    """`cost` is settled: less what the site's stores hold beyond those of the rules."""
    left_out: dict[str, str]
    """Why each of the other days that had orders does not count."""

    @property
    def amount(self) -> float:
        return self.rules_cost - self.cost

    @classmethod
    def so_far(cls, store: Store) -> "Saving":
        days = store.documents("SELECT json_remove(entry, '$.midnight') FROM savings ORDER BY day")
        counted = [day for day in days if "own" in day]
        own, rules = (sum(day[side]["settled_cost"] for day in counted) for side in _SIDES)
        return cls(len(counted), own, rules, {x["day"]: x["why"] for x in days if "why" in x})


def settle_days(known: Knowledge, plans: Plans, store: Store, now: int) -> None:
    """Those of the last days that do not count yet."""
    today = clock_of(known.spec).date(now)
    for day in (today - back * DAY for back in range(LATE_DAYS, 0, -1)):
        if (plan := plans.of(day)) is None or "own" in (_stored(store, day) or {}):
            continue
        try:
            entry = _compared(known, day, plan, store, now)
        except _Uncounted as why:
            entry = {"why": str(why)}
        row = str(day), json.dumps({"day": str(day), **entry})
        store.write_soon(("REPLACE INTO savings VALUES (?, ?)", [row]))


def _compared(known: Knowledge, day: dt.date, plan: Plan, store: Store, now: int) -> Entry:
    """As in a backtest, the rules go on from their own state, if the day before counts."""
    orders, last, metered = _lived(known, day, store, now)
    try:
        bidding, site = known.past(day)
    except InputError as error:
        raise _Uncounted(f"Not all was measured: {error.problems[0].cause}") from None
    first = next(iter(orders.values()))["state"]
    start = first | {"day": str(day - DAY), "ahead": 0.0}
    start = (_stored(store, day - DAY) or {}).get("midnight", start)
    own_peaks, rules_peaks = _ledgers(store, site, first["peaks"])
    bid = run_by_rules(stated(starting_from(bidding, start))).plan.bid
    site = starting_from(site, start)
    rules = run_by_rules(rules_peaks.continued(site), _padded(bid, site))
    own_bid = _padded(held_bid(plan, site), site)
    own = _as_metered(rules, own_peaks.continued(site), metered, own_bid, orders)
    ahead = _ahead(SiteState.from_json(last["state"]), rules)
    return {
        "own": _side(own, own_peaks, ahead - start["ahead"]),
        "rules": _side(rules, rules_peaks, 0.0),
        "midnight": hand_over(rules, None) | {"ahead": ahead},
    }


def _lived(
    known: Knowledge, day: dt.date, store: Store, now: int
) -> tuple[dict[int, Entry], Entry, Array]:
    """The day's orders, the first of the next day, and the metered import."""
    clock, step = clock_of(known.spec), step_seconds(known.spec, day)
    start, end = clock.reaches(day), clock.reaches(day + DAY)
    orders, next_orders = entries(store, start, end), entries(store, end, end + step)
    if not next_orders or min(orders, default=end) >= start + step:
        raise _Uncounted("drc did not run from midnight to midnight.")
    if any(entry["answer"]["mode"] != "control" for entry in orders.values()):
        raise _Uncounted("drc was not in control all day.")
    if np.isnan(metered := known.metered(np.arange(start, end + 1, step), now)).any():
        raise _Uncounted("The meter's readings do not cover it.")
    return orders, next(iter(next_orders.values())), metered


def _stored(store: Store, day: dt.date) -> Entry | None:
    return next(iter(store.documents("SELECT entry FROM savings WHERE day = ?", str(day))), None)


def _ahead(own: SiteState, rules: Outcome) -> float:
    """What the site's stores are worth at midnight beyond those of the rules."""
    site, theirs = rules.site, true_state(rules, rules.site.timeline.reported)
    if len(own.vehicles or {}) != len(theirs.vehicles or {}):
        # A vehicle that only one side has would count with all of its charge.
        own, theirs = replace(own, vehicles={}), replace(theirs, vehicles={})
    return midnight_value(site, own) - midnight_value(site, theirs)


def _ledgers(store: Store, site: Site, first: Mapping[str, float]) -> list[PeakLedger]:
    """Each side's peaks on the days that count. Both begin with the site's real ones."""
    query = "SELECT entry FROM savings WHERE json_type(entry, '$.own') NOT NULL ORDER BY rowid DESC"
    for latest in store.documents(f"{query} LIMIT 1"):
        return [PeakLedger(latest[side]["months"]) for side in _SIDES]
    return [PeakLedger(peaks.told(site, {}, first))] * 2


def _padded(bid: Array | None, site: Site) -> Array | None:
    return None if bid is None else np.pad(np.nan_to_num(bid), (0, len(site.timeline) - len(bid)))


def _as_metered(
    like: Outcome, site: Site, metered: Array, bid: Array | None, orders: dict[int, Entry]
) -> Outcome:
    """What no meter shows, such as gas and wear, is as dispatch expected it."""
    net_import, others = np.zeros(site.shape), np.zeros(site.shape)
    net_import[0, : len(metered)] = metered
    for time, entry in orders.items():
        others[0, step_at(site, time)[0]] = entry["asset_cost"]
    costs = settle(site, net_import, bid, like.reactive_import) | {"assets": others}
    return replace(like, site=site, net_import=net_import, costs=costs)


def _side(outcome: Outcome, ledger: PeakLedger, gained: float) -> dict[str, Any]:
    cost = float(ledger.billed(outcome).cost[0, : outcome.site.timeline.reported].sum())
    return {"cost": cost, "settled_cost": cost - gained, "months": ledger.after(outcome).months}
