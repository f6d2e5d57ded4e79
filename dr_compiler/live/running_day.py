"""One day of dispatch, which goes on after a restart from the orders that were stored."""

import datetime as dt
from dataclasses import replace

import numpy as np

from dr_compiler.control.mpc.controller import Replanner
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.state.estimate import StateEstimate
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.trace import Trace
from dr_compiler.live import peaks
from dr_compiler.live.attention import log
from dr_compiler.live.days import clock_of
from dr_compiler.live.journal import carry_into, entries
from dr_compiler.live.knowledge import Knowledge, fitting
from dr_compiler.live.plans import Plan, held_bid
from dr_compiler.live.reports import Reports, step_at
from dr_compiler.live.store import Store
from dr_compiler.problems import Notice
from dr_compiler.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import DISPATCH_SECONDS


class RunningDay:
    def __init__(self, known: Knowledge, now: int, store: Store, planner: Planner) -> None:
        clock = clock_of(known.spec)
        self.date: dt.date = clock.date(now)
        midnight = clock.reaches(self.date)
        self._known, self._carry = known, carry_into(store, midnight)
        forecast = known.forecast(self.date, self._carry)
        self._replanner = Replanner(forecast, None, StateEstimate(forecast.site), planner)
        self._earlier = entries(store, midnight, now + 1)

    @property
    def site(self) -> Site:
        return self._replanner.forecast.site

    def learn(self, known: Knowledge) -> None:
        """Raises `InputError`, and goes on as before, if the day cannot be laid out on it."""
        earlier = self._known
        same = known.files is earlier.files and known.given is earlier.given
        if not same or (known.events, known.months) != (earlier.events, earlier.months):
            self._replanner.forecast = known.forecast(self.date, self._carry)
            self._replanner.estimate.move_to(self.site)
        self._known = known

    def measured(self, known: Knowledge, reports: Reports, now: int) -> SiteState:
        state = reports.state(self.site, now, self._drawn(known, now))
        return replace(state, peaks=peaks.so_far(self.site, known.months))

    def decide(self, state: SiteState, plan: Plan, now: int) -> Decision:
        site, replanner = self.site, self._replanner
        step, elapsed = step_at(site, now)
        replanner.bid = held_bid(plan, site)
        self._resume(step)
        seconds = 0.8 * min(DISPATCH_SECONDS, HOUR * site.timeline.step)
        try:
            return replanner.decide(step, state, deadline=Deadline(seconds), elapsed=elapsed)
        except Exception as error:
            log.exception("dispatch: The fault arose here.")
            fault = Notice(f"Dispatch failed, by a fault in drc: {error!r}.")
        state = replace(state, notices=(*state.notices, fault))
        return replanner.decide(step, state, deadline=Deadline(0), elapsed=elapsed)

    def _resume(self, step: int) -> None:
        """Walls are estimated from the whole day's course. Its last state holds until `step`."""
        by_step = {step_at(self.site, time)[0]: entry for time, entry in self._earlier.items()}
        if by_step:
            by_step[step] = by_step[max(by_step)]
        estimate, forecast, self._earlier = self._replanner.estimate, self._replanner.forecast, {}
        for then, entry in by_step.items():
            readings = fitting(entry["state"]["readings"], self.site)
            estimate.complete(SiteState(readings), then, forecast.measured(then))

    def _drawn(self, known: Knowledge, now: int) -> dict[str, str]:
        """The `interval_energy` by the meter, whose last reading holds until now."""
        starts = peaks.interval_starts(self.site, step_at(self.site, now)[0])
        begun = {name: start for name, start in starts.items() if start < now}
        if known.meter is None or not begun:
            return {}
        power = Trace.of(known.meter, now).means(
            np.array([*begun.values()]), np.full(len(begun), now)
        )
        return {
            name: f"{max(kw, 0) * (now - start) / HOUR:f} kWh"
            for (name, start), kw in zip(begun.items(), power, strict=True)
            if np.isfinite(kw)
        }
