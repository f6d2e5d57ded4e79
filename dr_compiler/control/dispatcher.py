"""Dispatch as users call it, with times and states as they write them."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import xarray as xr

from dr_compiler.control.mpc.bidding import committed_bid
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.outlook import Forecast, outlook_site, refuse_foresight
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.state.estimate import StateEstimate
from dr_compiler.control.state.file import read_state
from dr_compiler.control.state.moments import is_clock_time, parse_moment
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.results.files import open_results
from dr_compiler.results.folder import is_outdated
from dr_compiler.results.summary import summary_of
from dr_compiler.site import Site, read_records
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import DISPATCH_SCENARIOS, DISPATCH_SECONDS, Settings
from dr_compiler.spec import Spec

_SOLVING_SHARE, _RESERVE_SECONDS = 0.8, 0.7
"""The rest of the time is for the solver to stop, the audit and the fallback."""


class Dispatcher:
    """Runs one plan's day. In a `with` block it keeps its workers and the course of the states.

    `plan` is the results of `solve`, or their folder. Its day replaces the spec's. When that day
    has ended, the plan that is then in the folder is taken up.
    """

    def __init__(
        self,
        spec: Spec,
        plan: xr.Dataset | str | Path,
        *,
        scenarios: int = DISPATCH_SCENARIOS,
        jobs: int | None = None,
    ) -> None:
        refuse_foresight(spec)
        self._spec, self._scenarios, self._planner = spec, scenarios, Planner(Settings(jobs=jobs))
        self._read: list[int] = []
        self._day = self._open(plan)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._planner.__exit__(*details)

    def take_up(self, plan: xr.Dataset | str | Path) -> None:
        """Goes on with another plan, such as the next day's. Walls and learned errors last."""
        day = self._open(plan)
        day.take_over(self._day)
        self._day = day

    def step(
        self,
        at: str | dt.datetime,
        state: Mapping[str, Any] | str | Path,
        *,
        time_limit: float = DISPATCH_SECONDS,
    ) -> dict[str, Any]:
        """The set points for the step that holds `at`, as `drc dispatch` prints them."""
        deadline = Deadline(_SOLVING_SHARE * time_limit - _RESERVE_SECONDS)
        text = at.isoformat() if isinstance(at, dt.datetime) else at
        if text.strip().lower() == "now":
            zone = self._day.site.timeline.starts.tz
            text = dt.datetime.now(zone).isoformat(timespec="seconds")
        if self._folder is not None and _has_ended(self._day.site, text):
            self.take_up(self._folder)
        day = self._day
        if (modified := _modified(day.site)) != self._read:
            day.take_up(self._forecast(self._spec))
            self._read = modified
        now = _within_plan(day.site, text)
        measured = read_state(state, day.site, *day.site.timeline.step_at(now))
        decision = day.decide(now, measured, deadline)
        notices = (*decision.notices, *self._caveats(text, decision.step))
        return replace(decision, notices=notices).as_json()

    def _open(self, plan: xr.Dataset | str | Path) -> OperatingDay:
        results = plan if isinstance(plan, xr.Dataset) else open_results(plan)
        summary = summary_of(results)
        days = {"horizon.day": summary["day"], "horizon.days": summary["days"]}
        spec = self._spec.with_overrides(days)
        site = (forecast := self._forecast(spec)).site
        _check_fits(site, results)
        self._spec, self._folder = spec, None if isinstance(plan, xr.Dataset) else Path(plan)
        self._read = _modified(site)
        mpc, bid = ModelPredictiveController(self._planner), committed_bid(site, results.get("bid"))
        return OperatingDay(forecast, mpc, bid, StateEstimate.planned(site, results))

    def _forecast(self, spec: Spec) -> Forecast:
        records = read_records(spec)
        return Forecast.of(outlook_site(spec, records, self._scenarios), records, self._scenarios)

    def _caveats(self, text: str, step: int) -> Iterator[Notice]:
        start = self._day.site.timeline.starts[step]
        if is_clock_time(text) and start.date() != dt.datetime.now(start.tz).date():
            yield Notice(
                f"{text} is taken on the plan's day, {start:%Y-%m-%d}, which is not today. Solve "
                f"today first, or write {start:%Y-%m-%dT%H:%M} if that day is meant.",
                Place("--at"),
            )
        yield from self._day.forecast.notices
        if (name := self._day.forecast.uncleared(step)) is not None:
            text = f"Series '{name}' lacks today's day-ahead prices, so they are estimated."
            yield Notice(text, self._spec.place("series", name))
        if self._folder is not None and is_outdated(self._folder, "results"):
            text = "This plan is marked as outdated: the spec or its data have changed since."
            yield Notice(f"{text} Its bid is still held.", Place(str(self._folder)))


def _modified(site: Site) -> list[int]:
    return [path.stat().st_mtime_ns for path in site.provenance.files if path.exists()]


def _instant(site: Site, text: str) -> int:
    try:
        return math.floor(parse_moment(text, site.timeline.starts[0]).timestamp())
    except ValueError as error:
        raise InputError(Problem(Place("--at"), str(error))) from None


def _has_ended(site: Site, text: str) -> bool:
    return site.timeline.step_at(_instant(site, text))[0] >= site.timeline.reported


def _within_plan(site: Site, text: str) -> int:
    timeline, now = site.timeline, _instant(site, text)
    if not 0 <= timeline.step_at(now)[0] < timeline.reported:
        first, last = (f"{t:%Y-%m-%d %H:%M}" for t in timeline.starts[[0, timeline.reported - 1]])
        cause = f"{text} is outside the plan, whose steps start from {first} to {last}."
        raise InputError(Problem(Place("--at"), cause, "Solve that day first."))
    return now


def _check_fits(site: Site, results: xr.Dataset) -> None:
    times = [start.isoformat() for start in site.timeline.starts[: site.timeline.reported]]
    has_bid = "bid" in results and results["bid"].ndim == 1
    if results["local_time"].data.tolist() != times:
        cause = "this plan has another step or time zone than the spec."
    elif site.spec.bidding and not has_bid:
        cause = "this plan has no single bid, and the spec has a market."
    elif site.members and {m.label for m in site.members}.isdisjoint(results["asset"].data):
        cause = "this plan has none of the spec's assets."
    else:
        return
    raise InputError(
        Problem(Place("--plan"), cause, "Name the plan that was solved from this spec.")
    )
