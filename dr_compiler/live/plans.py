"""Each day's plan: made once, in a process of its own, and then held."""

import datetime as dt
import json
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.control.bidding import solve_bid, stated
from dr_compiler.control.rules import run_by_rules
from dr_compiler.live import splicing
from dr_compiler.live.attention import log
from dr_compiler.live.knowledge import StandIn
from dr_compiler.live.store import Store
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.results.summary import Verdict, breaches
from dr_compiler.scenarios import Site
from dr_compiler.scenarios.knowledge import bid_time
from dr_compiler.scenarios.trace import Trace
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.solver.workers.local import ChildProcess, WorkerDied
from dr_compiler.spec.units import Dimension

VERSION = 1
LEAD = 30 * 60
"""The seconds before a bid is due at which its solve begins."""

Plan = dict[str, Any]
"""As `GET /v1/plan` gives it."""

_LATE_SECONDS, _LEAST_SECONDS = 120.0, 10.0
_SOLVING_SHARE = 2 / 3
"""Of the time that is left. The rest is for starting a process, and for sending the bid."""
_HELD_IN_MEMORY = 3


def laid(plan: Plan, key: str, site: Site) -> Array | None:
    """A plan's kW on the site's steps, which a changed spec may have moved. NaN beyond its day."""
    if plan[key] is None:
        return None
    starts = pd.to_datetime(plan["time"], utc=True).as_unit("s").asi8
    record = splicing.readings(starts, starts + 60 * plan["minutes"], plan[key], Dimension.POWER)
    return Trace.of(record).means(site.timeline.edges[:-1], site.timeline.edges[1:])


class Plans:
    """Unless they are solved `apart`, `begin` takes as long as the solve."""

    def __init__(self, store: Store, jobs: int | None, *, apart: bool) -> None:
        self._store, self._jobs, self._apart = store, jobs, apart
        self._latest: dict[str, Plan] = {}
        self._solving: dict[dt.date, Future[Plan]] = {}
        self._thread, self._guard = ThreadPoolExecutor(1), threading.Lock()
        self._process: ChildProcess | None = None
        self._closed = False

    def close(self) -> None:
        with self._guard:
            self._closed = True
        self._end_process()
        self._thread.shutdown(cancel_futures=True)

    def of(self, day: dt.date) -> Plan | None:
        if (plan := self._latest.get(str(day))) is not None:
            return plan
        stored = self._store.documents("SELECT plan FROM plans WHERE day = ?", str(day))
        return next(iter(stored), None)

    def is_solving(self, day: dt.date) -> bool:
        return day in self._solving

    def begin(self, site: Site, now: int) -> None:
        day = site.timeline.dates[0]
        log.info("Planning %s.", day)
        if self._apart:
            self._solving[day] = self._thread.submit(self._made, site, now)
        else:
            self._hold(self._made(site, now))

    def collect(self, awaited: dt.date | None = None) -> None:
        """Holds those that are done."""
        for day, solving in list(self._solving.items()):
            if day == awaited or solving.done():
                try:
                    self._hold(solving.result())
                finally:
                    del self._solving[day]

    def _hold(self, plan: Plan) -> None:
        starts = int(pd.Timestamp(plan["time"][0]).timestamp())
        row = plan["day"], starts, json.dumps(plan)
        self._store.write_soon(("REPLACE INTO plans VALUES (?, ?, ?)", [row]))
        self._latest = dict([*self._latest.items(), (plan["day"], plan)][-_HELD_IN_MEMORY:])
        log.info("The plan for %s is made (%s).", plan["day"], plan["status"])

    def _made(self, site: Site, now: int) -> Plan:
        clock, due = site.timeline.clock, bid_time(site.spec, site.timeline)
        seconds = max(_SOLVING_SHARE * (due - now), _LEAST_SECONDS) if now < due else _LATE_SECONDS
        rules = AuditedPlan(
            run_by_rules(stated(site)), Verdict(site.spec.comfort_price, "fallback")
        )
        doubts = [notice.text for notice in site.notices if isinstance(notice, StandIn)]
        if now > due and site.spec.market:
            doubts.append(f"It was made after the market closed, at {clock.shown(due)}.")
        try:
            figures = self._solved(site, Settings(time_limit=seconds, jobs=self._jobs))
        except Exception as error:
            why = "The solve did not end in time." if isinstance(error, Stopped) else error
            doubts.append(f"It follows the simple rules, since no plan was found. {why}")
            figures = _figures(rules)
        return {
            "version": VERSION,
            "day": str(site.timeline.dates[0]),
            "made": clock.local(now).isoformat(),
            "due": clock.local(due).isoformat(),
            **figures,
            "rules_bid_kw": _figures(rules)["bid_kw"],
            "warnings": doubts,
            "notices": [str(each) for each in site.notices if not isinstance(each, StandIn)],
        }

    def _solved(self, site: Site, settings: Settings) -> Plan:
        if not self._apart:
            return _solve(site, settings)
        deadline = Deadline(settings.time_limit)
        with suppress(WorkerDied):
            return self._solved_apart(site, settings, deadline)
        if not self._closed:
            log.warning("plan: The solve's process ended early, and is started again.")
        try:
            return self._solved_apart(site, settings, deadline)
        except WorkerDied:
            raise WorkerDied("The solve's process ended early, twice.") from None

    def _solved_apart(self, site: Site, settings: Settings, deadline: Deadline) -> Plan:
        deadline.check()
        with self._guard:
            if self._closed:
                raise Stopped
            self._process = ChildProcess(__name__)
            own = replace(settings, time_limit=0.8 * deadline.remaining + 1e-3)
            answer = self._process.call(_solve, site, own)
        try:
            return dict(answer(deadline))
        finally:
            self._end_process()

    def _end_process(self) -> None:
        with self._guard:
            process, self._process = self._process, None
        if process is not None:
            process.close()


def _solve(site: Site, settings: Settings) -> Plan:
    with Planner(settings) as planner:
        return _figures(solve_bid(planner, site))


def _figures(plan: AuditedPlan) -> Plan:
    outcome, site, gap = plan.outcome, plan.outcome.site, plan.verdict.gap
    day, bid = slice(site.timeline.reported), outcome.plan.bid
    return {
        "status": plan.verdict.status,
        "gap": round(gap, 4) if gap is not None and np.isfinite(gap) else None,
        "time": [start.isoformat() for start in site.timeline.starts[day]],
        "minutes": round(60 * site.timeline.step),
        "bid_kw": None if bid is None else (bid[day].round(3) + 0.0).tolist(),
        "import_kw": ((site.probability @ outcome.net_import)[day].round(3) + 0.0).tolist(),
        "expected_cost": round(float(site.probability @ outcome.cost[:, day].sum(axis=1)), 4),
        "currency": site.spec.currency,
        "breaches": list(breaches(outcome, day)),
    }
