"""One day of dispatch, which goes on after a restart from the orders that were stored."""

import datetime as dt
import json
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.control.decision import Decision
from dr_compiler.control.estimate import StateEstimate
from dr_compiler.control.replanner import Replanner
from dr_compiler.control.state import SiteState
from dr_compiler.data.records import HOUR
from dr_compiler.live import peaks
from dr_compiler.live.attention import log
from dr_compiler.live.knowledge import Knowledge, clock_of, fitting
from dr_compiler.live.plans import Plan, laid
from dr_compiler.live.reports import Reports, step_at
from dr_compiler.live.store import Change, Store
from dr_compiler.problems import Notice
from dr_compiler.scenarios import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import DISPATCH_SECONDS
from dr_compiler.studies.backtest.carry import Carry, hand_over

Entry = dict[str, Any]
"""What is stored of one dispatch."""


def entries(store: Store, start: int, end: int) -> dict[int, Entry]:
    """By time, in order."""
    query = "SELECT time, entry FROM orders WHERE time >= ? AND time < ? ORDER BY time"
    return {time: json.loads(entry) for time, entry in store.rows(query, start, end)}


def carry_into(store: Store, midnight: int) -> Carry | None:
    """The state that the last dispatch before it expected at the end of its day."""
    query = "SELECT entry FROM orders WHERE time < ? ORDER BY time DESC LIMIT 1"
    return next((entry["midnight"] for entry in store.documents(query, midnight)), None)


def storing(decision: Decision, answer: dict[str, Any], now: int) -> Change:
    """Of several in one minute, the last is kept."""
    outcome = decision.outcome
    own_costs = (cost for _, replay in outcome.replays for cost in replay.costs.values())
    entry = {
        "answer": {key: value for key, value in answer.items() if key != "outlook"},
        "state": decision.state.as_json(),
        "midnight": hand_over(outcome, None),
        "asset_cost": float(sum(cost[0, 0].sum() for cost in own_costs)),
    }
    return "REPLACE INTO orders VALUES (?, ?)", [(now - now % 60, json.dumps(entry))]


class RunningDay:
    def __init__(self, known: Knowledge, now: int, store: Store, planner: Planner) -> None:
        clock = clock_of(known.spec)
        self.date: dt.date = clock.date(now)
        midnight = clock.reaches(self.date)
        self._known, self._carry = known, carry_into(store, midnight)
        forecast = known.forecast(self.date, self._carry)
        self._replanner = Replanner(forecast, None, StateEstimate(forecast.site), planner)
        self._resumed = self._resume(entries(store, midnight, now + 1))

    @property
    def site(self) -> Site:
        return self._replanner.forecast.site

    def learn(self, known: Knowledge) -> None:
        """Raises `InputError`, and goes on as before, if the day cannot be laid out on it."""
        earlier = self._known
        same = known.files is earlier.files and known.given is earlier.given
        if not same or known.events != earlier.events:
            self._replanner.forecast = known.forecast(self.date, self._carry)
            self._replanner.estimate.move_to(self.site)
        self._known = known

    def measured(self, known: Knowledge, reports: Reports, now: int) -> SiteState:
        state = reports.state(self.site, now, self._drawn(known, now))
        return replace(state, peaks=peaks.so_far(self.site, known.months))

    def decide(self, measured: SiteState, plan: Plan, now: int) -> Decision:
        site, replanner, resumed = self.site, self._replanner, self._resumed
        step, elapsed = step_at(site, now)
        replanner.bid = laid(plan, "bid_kw", site) if site.spec.market else None
        readings = {
            label: {**x, **measured.readings.get(label, {})} for label, x in resumed.items()
        }
        state, self._resumed = replace(measured, readings={**measured.readings, **readings}), {}
        seconds = 0.8 * min(DISPATCH_SECONDS, HOUR * site.timeline.step)
        try:
            return replanner.decide(step, state, deadline=Deadline(seconds), elapsed=elapsed)
        except Exception as error:
            log.exception("dispatch: The fault arose here.")
            fault = Notice(f"Dispatch failed, by a fault in drc: {error!r}.")
        state = replace(state, notices=(*state.notices, fault))
        return replanner.decide(step, state, deadline=Deadline(0), elapsed=elapsed)

    def _resume(self, earlier: dict[int, Entry]) -> dict[str, dict[str, float]]:
        """Walls are estimated from the whole day's course. Returns the latest of all states."""
        by_step = {step_at(self.site, time)[0]: entry for time, entry in earlier.items()}
        replanner, readings = self._replanner, {}
        for step, entry in by_step.items():
            readings = fitting(entry["state"]["readings"], self.site)
            replanner.estimate.complete(
                SiteState(readings), step, replanner.forecast.measured(step)
            )
        return readings

    def _drawn(self, known: Knowledge, now: int) -> dict[str, str]:
        """The `interval_energy` by the meter, whose last reading holds until now."""
        drawn = {}
        for name, start in peaks.interval_starts(self.site, step_at(self.site, now)[0]).items():
            if start < now and np.isfinite(kw := known.metered(np.array([start, now]), now)[0]):
                drawn[name] = f"{max(kw, 0) * (now - start) / HOUR:f} kWh"
        return drawn
