"""The operating day as the service drives it: from its inputs, its store and the meter."""

import datetime as dt
from dataclasses import replace

import numpy as np

from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.events import EventProgress
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.trace import Trace
from dr_compiler.live import peaks
from dr_compiler.live.attention import log
from dr_compiler.live.days import clock_of
from dr_compiler.live.history import mean_import
from dr_compiler.live.journal import carry_into, entries
from dr_compiler.live.knowledge import Knowledge, fitting
from dr_compiler.live.plans import Plan, bid_of
from dr_compiler.live.reports import Reports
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
        self._day = OperatingDay(forecast, ModelPredictiveController(planner))
        site, logged = self.site, entries(store, midnight, now + 1).items()
        self._day.resume({t: SiteState(fitting(x["state"]["readings"], site)) for t, x in logged})

    @property
    def site(self) -> Site:
        return self._day.site

    def learn(self, known: Knowledge) -> None:
        """Raises `InputError`, and goes on as before, if the day cannot be laid out on it."""
        earlier = self._known
        same = known.files is earlier.files and known.given is earlier.given
        if not same or (known.events, known.months) != (earlier.events, earlier.months):
            self._day.take_up(known.forecast(self.date, self._carry))
        self._known = known

    def measured(self, known: Knowledge, reports: Reports, now: int) -> SiteState:
        metered = {
            "interval_energy": self._drawn(known, now),
            "last_import": self._last(known, now),
        }
        state = reports.state(self.site, now, metered)
        return replace(state, peaks=peaks.so_far(self.site, known.months))

    def decide(self, state: SiteState, plan: Plan | None, now: int) -> Decision:
        self._day.bid = bid_of(plan, self.site) if plan else None
        seconds = 0.8 * min(DISPATCH_SECONDS, HOUR * self.site.timeline.step)
        try:
            return self._day.decide(now, state, Deadline(seconds))
        except Exception as error:
            log.exception("dispatch: The fault arose here.")
            fault = Notice(f"Dispatch failed, by a fault in drc: {error!r}.")
        return self._day.decide(now, replace(state, notices=(*state.notices, fault)), Deadline(0))

    def progress(self, decision: Decision, now: int) -> list[EventProgress]:
        site, ahead = self.site, decision.outcome.site
        edges, kw = ahead.timeline.edges, ahead.probability @ decision.outcome.net_import
        return [x for stream in site.streams for x in stream.progress(site, now, edges, kw)]

    def _last(self, known: Knowledge, now: int) -> str | None:
        """The `last_import` by the meter."""
        timeline = self.site.timeline
        end = int(timeline.edges[timeline.step_at(now)[0]])
        [kw] = mean_import(known.meter, np.array([end - round(HOUR * timeline.step), end]), now)
        return f"{kw:f} kW" if np.isfinite(kw) else None

    def _drawn(self, known: Knowledge, now: int) -> dict[str, str]:
        """The `interval_energy` by the meter, whose last reading holds until now."""
        starts = peaks.interval_starts(self.site, self.site.timeline.step_at(now)[0])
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
