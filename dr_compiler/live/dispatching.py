"""One dispatch: from the files, the equipment's readings and the day's plan to a decision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dr_compiler import data
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.events import EventProgress
from dr_compiler.live.attention import Attention
from dr_compiler.live.balance import counted_twice
from dr_compiler.live.days import clock_of
from dr_compiler.live.events import orphans
from dr_compiler.live.history import silences
from dr_compiler.live.inputs import Inputs
from dr_compiler.live.journal import storing
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.links import OpenLinks
from dr_compiler.live.missing import awaited, named, no_meter, not_derived, what_is_missing
from dr_compiler.live.plans import Plan, Plans, TooFewData
from dr_compiler.live.running_day import RunningDay
from dr_compiler.live.store import Store
from dr_compiler.live.watches import DataFiles
from dr_compiler.problems import FallbackNotice, InputError, Problem
from dr_compiler.site import Site
from dr_compiler.site.first_days import Shortage
from dr_compiler.solver.planner import Planner
from dr_compiler.spec import Spec


@dataclass(frozen=True, eq=False)
class Dispatched:
    measured: SiteState
    decision: Decision
    answer: dict[str, Any]
    time: int


@dataclass(eq=False)
class Dispatching:
    """Holds the running day. Only the thread whose turn it is may call it."""

    inputs: Inputs
    files: DataFiles
    store: Store
    plans: Plans
    planner: Planner
    attention: Attention
    now: Callable[[], int]
    day: RunningDay | None = None

    def today(self, now: int) -> RunningDay:
        """Raises `InputError` if it cannot be laid out."""
        if self.day is None or self.day.date != clock_of(self.inputs.known.spec).date(now):
            self.day = None
            self.inputs.prune(now)
            self.day = RunningDay(self.inputs.known, now, self.store, self.planner)
        return self.day

    def take_up(self, spec: Spec, relink: Callable[[Spec], None]) -> None:
        """Raises `InputError`, and goes on as before, if the day or the links refuse the spec."""
        now = self.now()
        files = DataFiles(spec, clock_of(spec).date(now))
        known = replace(self.inputs.known, spec=spec, files=files.records)
        day = RunningDay(known, now, self.store, self.planner)
        if self.day and not awaited(self.day.site, self.inputs.known.records, now):
            _refuse_to_wait(spec, awaited(day.site, known.records, now))
        relink(spec)
        self.files, self.day = files, day
        self.inputs.use(spec, files.records, now)

    def decide(self, now: int, links: OpenLinks, mode: Callable[[], str]) -> Dispatched | None:
        """None while it waits for data."""
        attention, inputs = self.attention, self.inputs
        self._read(now, links)
        day = self.today(now)
        with attention.on_failure("peak", "The month's peak is not up to date."):
            inputs.update_peaks(now)
        with attention.on_failure("new data", "The latest data are not used."):
            day.learn(inputs.known)
        if not self._has_enough(known := inputs.known, day.site, now):
            return None
        plan = self._plan(known, day, now)
        measured = day.measured(known, inputs.reports, now)
        decision = day.decide(measured, plan, now)
        answer: dict[str, Any] = decision.as_json() | {"mode": mode()}
        if plan is None:
            answer |= {"bid_kw": None, "outlook": answer["outlook"] | {"bid_kw": None}}
        attention.say("dispatch", decision.notices)
        self.store.write_soon(storing(decision, answer, now))
        return Dispatched(measured, decision, answer, now)

    def follow_events(self, done: Dispatched | None) -> Sequence[EventProgress]:
        progress: list[EventProgress] = []
        with self.attention.on_failure("progress", "The programs' events are not shown."):
            if done and self.day:
                progress = self.day.progress(done.decision, done.time)
        known, now = self.inputs.known, self.now()
        lacking = [x.problem for x in progress if x.problem and x.end > now]
        self.attention.say("events", [*lacking, *orphans(known.events, known.spec, now)])
        return progress

    def _has_enough(self, known: Knowledge, site: Site, now: int) -> bool:
        """Says what the data lack."""
        fallbacks = [x for x in site.notices if isinstance(x, FallbackNotice)]
        fallbacks = [x for x in fallbacks if not isinstance(x, Shortage)]
        silent = silences(known.spec, known.records, known.given, site.timeline.clock, now)
        texts = what_is_missing(site, known.records)
        if texts and known.meter is None:
            texts.append(no_meter(known.spec))
        if series := awaited(site, known.records, now):
            fallbacks = []
            waits = f"drc waits for {named(series)}, so the site's own controls are in charge."
            texts.insert(0, waits)
        self.attention.say("missing", texts)
        self.attention.say("data", [*fallbacks, *silent])
        underived = not_derived(known, self.inputs.unmeasured, now)
        self.attention.say("load", [*counted_twice(known.spec), *underived])
        return not series

    def _plan(self, known: Knowledge, day: RunningDay, now: int) -> Plan | None:
        try:
            self.plans.make(known, day.date, now, wait=True)
        except TooFewData as error:
            text = f"There is no bid for {day.date}, so drc dispatches without one."
            self.attention.say("no bid", [f"{text} {error.problems[0].cause}"])
        else:
            self.attention.say("no bid")
        return self.plans.of(day.date)

    def _read(self, now: int, links: OpenLinks) -> None:
        spec = self.inputs.known.spec
        with self.attention.on_failure("files", "A data file is used as it was last read."):
            self.files.refresh(clock_of(spec).date(now))
        self.inputs.use(spec, self.files.records, now)
        if self.day is not None:
            with self.attention.on_failure("reading", "The equipment's readings are not used."):
                self.inputs.observe(links.read(), self.day.site, self.now())


def _refuse_to_wait(spec: Spec, series: list[str]) -> None:
    """A slip in a path must not end the control of a site that is running."""
    if not series:
        return
    cause = f"dispatch would have to wait for {named(series)}."
    fix = "Supply its values, or restart the service to wait for them."
    problems = [Problem(spec.place("series", series[0]), cause, fix)]
    try:
        data.read(spec, series)
    except InputError as error:
        problems += error.problems
    raise InputError(*problems)
