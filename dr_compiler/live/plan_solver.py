"""Solves a day's plan in a process of its own, which may die or hang, or else falls back."""

import threading
from contextlib import suppress
from typing import Any

import numpy as np

from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.bidding import expected_outcome, solve_bid, stated
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.mpc.solving import Aborted
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.live.attention import log
from dr_compiler.problems import FallbackNotice, NoPlanError
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.results.summary import Verdict, breaches
from dr_compiler.site import Site, mean_site
from dr_compiler.site.knowledge import bid_time
from dr_compiler.site.staleness import stale_data
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.planner import NoPlanYetError, Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.solver.workers.local import ChildProcess, WorkerDied

VERSION = 1

Plan = dict[str, Any]
"""As `GET /v1/plan` gives it."""

_LATE_SECONDS, _LEAST_SECONDS = 120.0, 15.0
_SOLVING_SHARE = 2 / 3
"""Of the time until the bid is due. The rest is for sending it."""


class PlanSolver:
    def __init__(self, jobs: int | None, *, apart: bool) -> None:
        self._jobs, self._apart, self._guard = jobs, apart, threading.Lock()
        self._process: ChildProcess | None = None
        self._closed = False

    def close(self) -> None:
        """Another thread may call it, to end a solve."""
        self._closed = True
        self._end_process()

    def plan(self, site: Site, now: int) -> Plan:
        clock, due = site.timeline.clock, bid_time(site.spec, site.timeline)
        seconds = max(_SOLVING_SHARE * (due - now), _LEAST_SECONDS) if now < due else _LATE_SECONDS
        warnings = [notice.text for notice in site.notices if isinstance(notice, FallbackNotice)]
        if stale := stale_data(site):
            warnings.insert(0, stale["text"])
        if now > due and site.spec.bidding:
            warnings.append(f"It was made after its bid was due, at {clock.shown(due)}.")
        try:
            figures = self._solved(site, Deadline(seconds))
        except Exception as error:
            warnings.append(
                f"It falls back to business as usual, since no plan was found. {_why(error)}"
            )
            verdict = Verdict(site.spec.comfort_price, "fallback")
            figures = _figures(AuditedPlan(run_by_rules(stated(site)), verdict))
        return {
            "version": VERSION,
            "day": str(site.timeline.dates[0]),
            "made": clock.local(now).isoformat(),
            "due": clock.local(due).isoformat(),
            **figures,
            "warnings": [*warnings, *figures.get("warnings", ())],
            "notices": [str(each) for each in site.notices if not isinstance(each, FallbackNotice)],
        }

    def _solved(self, site: Site, deadline: Deadline) -> Plan:
        if not self._apart:
            return _solve(site, self._settings(deadline))
        with suppress(WorkerDied):
            return self._solved_apart(site, deadline)
        if not self._closed:
            log.warning("plan: The solve's process ended early, and is started again.")
        with suppress(WorkerDied):
            return self._solved_apart(site, deadline)
        raise WorkerDied("The solve's process ended early, twice.")

    def _settings(self, deadline: Deadline) -> Settings:
        """They leave time to start a process, and for the audit."""
        return Settings(time_limit=max(0.7 * deadline.remaining, 0.1), jobs=self._jobs)

    def _solved_apart(self, site: Site, deadline: Deadline) -> Plan:
        try:
            with self._guard:
                if self._closed:
                    raise Stopped
                self._process = ChildProcess(__name__)
                answer = self._process.call(_solve, site, self._settings(deadline))
            return dict(answer(deadline))
        finally:
            self._end_process()

    def _end_process(self) -> None:
        with self._guard:
            process, self._process = self._process, None
        if process is not None:
            process.close()


def _why(error: Exception) -> str:
    if isinstance(error, Stopped | NoPlanYetError):
        return "The solve did not end in time."
    if isinstance(error, NoPlanError | Aborted):
        return str(error)
    log.error("plan: The fault arose here.", exc_info=error)
    return f"The cause is a fault in drc: {error!r}."


def _solve(site: Site, settings: Settings) -> Plan:
    """With no bid to hedge, it plans on the scenarios' mean, and simulates that in each of them."""
    hedges = site.spec.bidding is not None or len(site.scenarios) == 1
    with Planner(settings) as planner:
        plan = solve_bid(planner, site if hedges else mean_site(site))
    of_solve = [notice for notice in plan.outcome.site.notices if notice not in site.notices]
    if not hedges:
        first = Decision(plan.outcome, 0, SiteState(), plan.verdict.status, ())
        plan = AuditedPlan(expected_outcome(site, first), plan.verdict)
    return _figures(plan) | {"warnings": list(map(str, of_solve))}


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
