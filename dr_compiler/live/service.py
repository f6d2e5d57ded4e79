"""The loop: plans each day, dispatches each step, and goes on whatever fails."""

import datetime as dt
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.events import Event, EventProgress, EventSpan
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.live.attention import Attention, log
from dr_compiler.live.currency import without_prices
from dr_compiler.live.days import clock_of, step_start
from dr_compiler.live.events import orphans
from dr_compiler.live.held import HeldReading
from dr_compiler.live.history import METER, silences
from dr_compiler.live.host import Host, Now
from dr_compiler.live.inputs import Inputs
from dr_compiler.live.journal import storing
from dr_compiler.live.links import OpenLinks, open_links
from dr_compiler.live.meter_rhythm import MeterRhythm
from dr_compiler.live.plans import Plan, Plans, planned_from, warnings_of
from dr_compiler.live.running_day import RunningDay
from dr_compiler.live.savings import settle_days
from dr_compiler.live.store import Store, as_input_error, remembering
from dr_compiler.live.switch import ControlSwitch
from dr_compiler.live.watches import ClockWatch, DataFiles, SpecWatch, is_same
from dr_compiler.problems import FallbackNotice, InputError
from dr_compiler.site import Site
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.spec import Spec
from dr_compiler.spec.loading.source import Overrides

FILE = "serve.sqlite"

_POLL_SECONDS = 1.0
_DEBOUNCE_SECONDS = 30
"""New readings alone lead to no dispatch sooner after the last, unless a program asks for one."""
_RETRY_SECONDS = 60
_SETTLE_SECONDS = 6 * HOUR
_HANDED_BACK = "The site is handed back to its own controls, so there are no set points."


class Unavailable(Exception):
    """The service cannot answer that now. The message says why."""


@dataclass(frozen=True, eq=False)
class Dispatched:
    measured: SiteState
    decision: Decision
    answer: dict[str, Any]
    time: int


class Service:
    """Runs the spec's site in a `with` block. Raises `InputError` if it cannot even begin.

    `tick` does all that is due by `now`. With a `stepped` clock it also waits for tomorrow's plan.
    """

    def __init__(
        self,
        spec: Path,
        folder: Path,
        *,
        now: Now = lambda: dt.datetime.now(dt.UTC),
        control: bool = False,
        stepped: bool = False,
        jobs: int | None = None,
        overrides: Overrides = (),
    ) -> None:
        self._now, self.stepped = now, stepped
        self._spec_watch, self._attention = SpecWatch(spec, overrides), Attention()
        # The links have a lock of their own, so that closing them never waits for a solve.
        self._turn, self._linking = threading.RLock(), threading.Lock()
        self._wake = threading.Event()
        self.dispatched: Dispatched | None = None
        self.progress: Sequence[EventProgress] = ()
        """In the events that pay for a reduction, as of the last dispatch."""
        self._day: RunningDay | None = None
        self._has_news = self._is_urgent = self._closed = False
        self._tried = self._tried_to_plan = 0
        self._settled: object = None
        self.clock_watch = ClockWatch(self.now(), stepped=stepped)
        loaded = self._spec_watch.load()
        self._files = DataFiles(loaded, clock_of(loaded).date(self.now()))
        with ExitStack() as stack, as_input_error(folder / FILE):
            self.store = Store(folder / FILE)
            stack.callback(self.store.close)
            # Requests read these tables too, and the page must not fail on them later.
            for table in ("latest", "savings"):
                self.store.documents(table)
            self.switch = ControlSwitch(
                self.store, lambda: self.links, lambda: self._hear(urgent=True), control=control
            )
            stack.callback(self.switch.close)
            self._meter_rhythm = MeterRhythm(self.store)
            self.inputs = Inputs(self.store, loaded, self._files.records, self.now())
            self._planner = stack.enter_context(Planner(Settings(jobs=jobs)))
            self._plans = Plans(self.store, jobs, apart=not stepped)
            stack.callback(self._plans.close)
            if not self._plans:
                log.info("%s holds no earlier day, so the service starts afresh.", self.store.path)
            try:
                self._today(self.now())
            except InputError:
                # A site that has run before may only be waiting for data, which the service takes.
                if not self._plans:
                    raise
            self.links = self._linked(loaded)
            stack.callback(self._unlink)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def spec(self) -> Spec:
        return self.inputs.known.spec

    @property
    def site(self) -> Site | None:
        """Today's, if it could be laid out."""
        day = self._day
        return day.site if day and day.date == self.today() else None

    @property
    def mode(self) -> str:
        return self.switch.mode

    def now(self) -> int:
        return int(self._now().timestamp())

    def today(self) -> dt.date:
        return clock_of(self.spec).date(self.now())

    def run(self) -> None:
        """Until it is interrupted."""
        while True:
            self._wake.clear()
            with self._attention.on_failure("turn", "A turn of the loop was cut short."):
                self.tick()
            self._wake.wait(_POLL_SECONDS)

    def tick(self) -> None:
        with self._turn:
            self._attention.say("clock", self.clock_watch.look(self.now()))
            self.store.catch_up()
            # One that was refused for its data is tried again at each step.
            is_refused = "spec" in self._attention.now()
            if self._spec_watch.has_changed() or (is_refused and self._is_new_step()):
                with self._attention.on_failure("spec", "The changed spec is refused."):
                    self._take_up(self._spec_watch.load())
            if self._dispatch_is_due():
                self._dispatch()
            self.plan_tomorrow()
            if self.dispatched and not self.store.fault:
                self._settle(self.dispatched.time)
            self.problems()

    def plan_tomorrow(self) -> None:
        """If its time has come."""
        day, now = self.today() + DAY, self.now()
        if now < planned_from(self.spec, day):
            self._attention.say("bid")
        elif self._plans.is_solving(day) or abs(now - self._tried_to_plan) >= _RETRY_SECONDS:
            self._tried_to_plan = now
            with self._attention.on_failure("bid", f"There is no plan for {day} yet."):
                self._plans.make(self.inputs.known, day, now, wait=False)

    def plan(self, day: dt.date) -> Plan | None:
        return self._plans.of(day)

    def set_points(self) -> dict[str, Any]:
        """For the step under way, and from all that has been acknowledged."""
        with self._turn:
            if self._has_news or self._dispatch_is_due():
                self._dispatch()
            if self.dispatched is None:
                raise Unavailable(" ".join(self._attention.now().get("loop", ["drc is stopping."])))
            answer: dict[str, Any] = self.dispatched.answer | {"mode": self.mode}
        if answer["mode"] == "handed_back":
            outlook = answer["outlook"] | {"assets": {}}
            answer |= {"set_points": [], "outlook": outlook, "notices": [_HANDED_BACK]}
        return answer

    def put_state(self, state: Mapping[str, Any]) -> list[str]:
        """Returns its notices. Raises `InputError`, `StoreError` or `Unavailable`."""
        if (site := self.site) is None:
            try:
                with self._turn:
                    site = self._today(self.now()).site
            except InputError as error:
                raise Unavailable(f"Today cannot be laid out. {error}") from None
        visits = self.inputs.reports.visits()
        notices = self.inputs.take_state(state, site, self.now())
        self._hear(urgent=self.inputs.reports.visits() != visits)
        return list(map(str, notices))

    def post_series(self, new: Records, *, confirmed: bool = False) -> list[HeldReading]:
        """Returns the values that cannot be true. They count only if they are `confirmed`."""
        meter, now = self.inputs.known.meter, self.now()
        held = self.inputs.take_series(new, now, confirmed=confirmed)
        self._meter_rhythm.hear(meter, self.inputs.known.meter, now)
        ahead = (getattr(x, "ends", [0])[-1] > now for name, x in new.items() if name != METER)
        self._hear(urgent=any(ahead))
        return held

    def delete_series(self, name: str, start: int, end: int | None) -> tuple[int, int]:
        """Returns how many given and held readings it has met."""
        met = self.inputs.delete(name, start, end, self.now())
        self._hear(urgent=True)
        return met

    def post_event(self, name: str, span: EventSpan) -> Event:
        event = self.inputs.post_event(name, span, self.now())
        self._hear(urgent=True)
        return event

    def withdraw_event(self, name: str) -> None:
        self.inputs.withdraw_event(name, self.now())
        self._hear(urgent=True)

    def hand_back(self, wanted: bool) -> list[Future[None]]:
        """It holds at once, whatever the loop is doing. Returns the work still under way."""
        return self.switch.set(handed_back=wanted)

    def problems(self) -> dict[str, tuple[str, ...]]:
        """What needs attention, by topic. It waits for neither the loop nor a device."""
        say, today = self._attention.say, self.today()
        consequence = "It refuses new input, and keeps its own plans and commands in memory."
        say("disk", [f"{self.store.fault} {consequence}"] if self.store.fault else ())
        say("switch", self.switch.problems())
        say("equipment", self.links.problems())
        polled = self.links.readings()
        say("meter", self._meter_rhythm.silence(self.inputs.known, polled, self.now()))
        say("held", self.inputs.held.problems(self.now()))
        plans = filter(None, map(self.plan, (today, today + DAY)))
        say("plan", [text for plan in plans for text in warnings_of(plan, self.spec)])
        return self._attention.now()

    def _hear(self, *, urgent: bool) -> None:
        self._has_news, self._is_urgent = True, self._is_urgent or urgent
        self._wake.set()

    def _settle(self, now: int) -> None:
        """Every few hours, and after each correction. It may take several ticks."""
        if (due := (now // _SETTLE_SECONDS, self.inputs.corrections)) == self._settled:
            return
        is_done = True
        with self._attention.on_failure("saving", "The saving is not up to date."):
            is_done = settle_days(self.inputs.known, self._plans, self.store, now)
        self._settled = due if is_done and not self.store.fault else None

    def _is_new_step(self) -> bool:
        return step_start(self.spec, self.now()) != step_start(self.spec, self._tried)

    def _dispatch_is_due(self) -> bool:
        waited = self.now() - self._tried
        wanted = self._is_urgent or (self._has_news and waited >= _DEBOUNCE_SECONDS)
        return wanted or self._is_new_step() or (not self.dispatched and waited >= _RETRY_SECONDS)

    def _take_up(self, spec: Spec) -> None:
        earlier, now = self.spec, self.now()
        if is_same(spec, earlier, self.today()):
            return
        files = DataFiles(spec, clock_of(spec).date(now))
        known = replace(self.inputs.known, spec=spec, files=files.records)
        day = RunningDay(known, now, self.store, self._planner)
        with self._linking:
            self.links.close()
            try:
                self.links = self._linked(spec)
            except InputError:
                self.links = self._linked(earlier)
                raise
            finally:
                self._hear(urgent=True)
        self._files, self._day = files, day
        self.inputs.use(spec, files.records, now)
        log.info("The changed spec is taken up.")

    def _linked(self, spec: Spec) -> OpenLinks:
        events = [x for x in self.inputs.known.events if x.end > self.now() and not x.posted]
        if spec.currency != self.spec.currency:
            events = list(without_prices(events))
        store = self.store
        host = Host(
            self._now,
            self.switch.may_control,
            self._keep,
            lambda: self.switch.is_handed_back,
            recall=lambda name: store.recall(name, None),
            remember=lambda name, value: store.write_soon(remembering(name, value)),
            meter=lambda: self.inputs.known.screened,
        )
        return open_links(spec, host, events)

    def _unlink(self) -> None:
        with self._linking:
            self._closed = True
            self.links.close()
        self._attention.say("equipment", self.links.problems())

    def _keep(self, events: Sequence[Event]) -> None:
        self.inputs.take_events(events, self.now())
        self._hear(urgent=True)

    def _today(self, now: int) -> RunningDay:
        if self._day is None or self._day.date != clock_of(self.spec).date(now):
            self._day, self._settled = None, None
            self.inputs.prune(now)
            self._day = RunningDay(self.inputs.known, now, self.store, self._planner)
        return self._day

    def _dispatch(self) -> None:
        self._has_news = self._is_urgent = False
        self._tried, done = self.now(), None
        consequence = "There are no set points, so the site's own controls are in charge."
        with self._attention.on_failure("loop", consequence):
            done = self._decided(self._tried)
        with self._linking, self._attention.on_failure("writing", "Equipment got no commands."):
            self.dispatched = done
            if not self._closed:
                self.switch.pass_on(done.answer if done else None)
        self._follow_events(done)

    def _follow_events(self, done: Dispatched | None) -> None:
        progress: list[EventProgress] = []
        with self._attention.on_failure("progress", "The programs' events are not shown."):
            if done and self._day:
                progress = self._day.progress(done.decision, done.time)
        self.progress, now = progress, self.now()
        lacking = [x.problem for x in progress if x.problem and x.end > now]
        self._attention.say(
            "events", [*lacking, *orphans(self.inputs.known.events, self.spec, now)]
        )

    def _decided(self, now: int) -> Dispatched:
        attention, inputs = self._attention, self.inputs
        with attention.on_failure("files", "A data file is used as it was last read."):
            self._files.refresh(clock_of(self.spec).date(now))
        inputs.use(self.spec, self._files.records, now)
        if self._day is not None:
            with attention.on_failure("reading", "The equipment's readings are not used."):
                inputs.observe(self.links.read(), self._day.site, self.now())
        day = self._today(now)
        with attention.on_failure("peak", "The month's peak is not up to date."):
            inputs.update_peaks(now)
        with attention.on_failure("new data", "The latest data are not used."):
            day.learn(inputs.known)
        self._plans.make(inputs.known, day.date, now, wait=True)
        known, plan = inputs.known, self._plans.of(day.date)
        assert plan is not None
        fallbacks = [notice for notice in day.site.notices if isinstance(notice, FallbackNotice)]
        silent = silences(known.spec, known.records, known.given, day.site.timeline.clock, now)
        attention.say("data", [*fallbacks, *silent])
        measured = day.measured(known, inputs.reports, now)
        decision = day.decide(measured, plan, now)
        answer = decision.as_json() | {"mode": self.mode}
        attention.say("dispatch", decision.notices)
        self.store.write_soon(storing(decision, answer, now))
        return Dispatched(measured, decision, answer, now)
