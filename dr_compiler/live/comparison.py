"""What one day saved: its bill by the meter, against business as usual on what was measured."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.bidding import committed_bid, stated
from dr_compiler.control.mpc.storage_value import held_at_midnight, settling_cost
from dr_compiler.control.state.carry import Carry, as_billed, carried, hand_over
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.events import Event
from dr_compiler.forecast.clock import DAY
from dr_compiler.live import peaks
from dr_compiler.live.days import clock_of, step_seconds
from dr_compiler.live.journal import Entry, entries
from dr_compiler.live.knowledge import Knowledge, starting_from
from dr_compiler.live.plans import Plan, bid_of
from dr_compiler.live.store import Store
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import settle
from dr_compiler.problems import InputError
from dr_compiler.site import Site

SIDES = ("own", "rules")


class Uncounted(Exception):
    """Says why."""


class Before(NamedTuple):
    """What the days that count hand on to a later one."""

    midnight: Carry | None = None
    """The state of business as usual, if the day before counts."""
    ledgers: list[peaks.Months] | None = None
    """Each side's peaks. None if no earlier day counts."""
    sides: Sequence[Entry] = ({}, {})
    """Each side's last entry, which has what else its streams carry."""


def lived(known: Knowledge, day: dt.date, store: Store) -> Entry:
    """What a comparison needs of the day's commands and events, which it outlasts."""
    start, end, step = _span(known, day)
    orders, next_orders = entries(store, start, end), entries(store, end, end + step)
    if not next_orders or min(orders, default=end) >= start + step:
        raise Uncounted("drc did not run from midnight to midnight.")
    if any(entry["answer"]["mode"] != "control" for entry in orders.values()):
        raise Uncounted("drc was not in control all day.")
    if any(entry["answer"]["currency"] != known.spec.currency for entry in orders.values()):
        raise Uncounted("It was run on prices in another currency.")
    last_of_step = {(time - start) // step: time for time in orders}.values()
    return {
        "first": orders[min(orders)]["state"],
        "last": next_orders[min(next_orders)]["state"],
        "asset_costs": [[time, orders[time]["asset_cost"]] for time in last_of_step],
        "events": [x.as_json() for x in known.events if x.start < end and x.end > start],
    }


def compared(known: Knowledge, plan: Plan, lived: Entry, before: Before, now: int) -> Entry:
    """As in a backtest, business as usual goes on from its own state, if the day before counts."""
    day = dt.date.fromisoformat(plan["day"])
    first, last, step = _span(known, day)
    if np.isnan(metered := known.metered(np.arange(first, last + 1, step), now)).any():
        raise Uncounted("The meter's readings do not cover it.")
    earlier = (event for event in known.events if event.end <= first)
    try:
        bidding, site = known.past(day, (*earlier, *map(Event.from_json, lived["events"])))
    except InputError as error:
        raise Uncounted(f"Not all was measured: {error.problems[0].cause}") from None
    opening = _opening_peaks(known, site, lived["first"]["peaks"])
    afresh = {"day": str(day - DAY), "ahead": 0.0, "peaks": opening}
    start = before.midnight or lived["first"] | afresh
    real = {x.charge: opening[x.name] for x in peaks.charges(site) if x.name in opening}
    ledgers = before.ledgers or [peaks.with_month({}, peaks.month_of(known.spec, day), real)] * 2
    pairs = zip(before.sides, ledgers, strict=True)
    own_peaks, rules_peaks = (side | {"months": months} for side, months in pairs)
    bid = run_by_rules(stated(starting_from(bidding, start))).plan.bid
    site = starting_from(site, start)
    rules = run_by_rules(site.continued(rules_peaks), committed_bid(site, bid, afterwards=0.0))
    own_bid = bid_of(plan, site, afterwards=0.0)
    own = _as_metered(rules, site.continued(own_peaks), metered, own_bid, lived["asset_costs"])
    ahead = _ahead(SiteState.from_json(lived["last"]), rules)
    return {
        "own": _side(own, own_peaks, ahead - start["ahead"]),
        "rules": _side(rules, rules_peaks, 0.0),
        "midnight": hand_over(rules, None) | {"ahead": ahead},
    }


def _span(known: Knowledge, day: dt.date) -> tuple[int, int, int]:
    """Its start, its end and its step."""
    clock = clock_of(known.spec)
    return clock.reaches(day), clock.reaches(day + DAY), step_seconds(known.spec, day)


def _opening_peaks(known: Knowledge, site: Site, believed: Mapping[str, float]) -> dict[str, float]:
    """Those that dispatch began the day with, as far as they have not been taken back since."""
    midnight = int(site.timeline.edges[0])
    months = peaks.MeteredPeaks(known.spec).raising(known.told, known.meter, midnight)
    upheld = peaks.so_far(site, months)
    return {name: min(kw, upheld.get(name, kw)) for name, kw in believed.items()}


def _ahead(own: SiteState, rules: Outcome) -> float:
    """What the site's storage is worth at midnight beyond business as usual."""
    site, theirs = rules.site, true_state(rules, rules.site.timeline.reported)
    if len(own.vehicles or {}) != len(theirs.vehicles or {}):
        # A vehicle that only one side has would count with all of its charge.
        own, theirs = replace(own, vehicles={}), replace(theirs, vehicles={})
    return -settling_cost(held_at_midnight(site, own), held_at_midnight(site, theirs))


def _as_metered(
    like: Outcome,
    site: Site,
    metered: Array,
    bid: Array | None,
    asset_costs: Sequence[tuple[int, float]],
) -> Outcome:
    """What no meter shows, such as gas and wear, is as dispatch expected it."""
    net_import, others = np.zeros(site.shape), np.zeros(site.shape)
    net_import[0, : len(metered)] = metered
    for time, cost in asset_costs:
        others[0, site.timeline.step_at(time)[0]] = cost
    costs = settle(site, net_import, bid, like.reactive_import) | {"assets": others}
    return replace(like, site=site, net_import=net_import, costs=costs)


def _side(outcome: Outcome, earlier: Carry, gained: float) -> dict[str, Any]:
    cost = float(as_billed(outcome, earlier).cost[0, : outcome.site.timeline.reported].sum())
    return {**earlier, **carried(outcome, earlier), "cost": cost, "settled_cost": cost - gained}
