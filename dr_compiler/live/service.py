"""The loop: plans each day, dispatches each step, and goes on whatever fails."""

import datetime as dt
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self

from dr_compiler.data.events import Event, EventProgress, EventSpan
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.live.attention import Attention, log
from dr_compiler.live.days import clock_of, step_start
from dr_compiler.live.dispatching import Dispatched, Dispatching
from dr_compiler.live.feeds import FeedSchedule
from dr_compiler.live.held import HeldReading
from dr_compiler.live.history import METER
from dr_compiler.live.host import Now
from dr_compiler.live.inputs import Inputs
from dr_compiler.live.linking import Linking
from dr_compiler.live.links import OpenLinks
from dr_compiler.live.meter_rhythm import MeterRhythm
from dr_compiler.live.plans import Plan, Plans, planned_from, warnings_of
from dr_compiler.live.savings import settle_days
from dr_compiler.live.store import Store, as_input_error
from dr_compiler.live.switch import ControlSwitch
from dr_compiler.live.watches import ClockWatch, DataFiles, SpecWatch, is_same
from dr_compiler.problems import InputError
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
        self._turn, self._wake = threading.RLock(), threading.Event()
        self.dispatched: Dispatched | None = None
        self.progress: Sequence[EventProgress] = ()
        """In the events that pay for a reduction, as of the last dispatch."""
        self._has_news = self._is_urgent = False
        self._tried = self._tried_to_plan = 0
        self._settled: object = None
        self.clock_watch = ClockWatch(self.now(), stepped=stepped)
        loaded = self._spec_watch.load()
        self.feeds = FeedSchedule(self.now, apart=not stepped)
        self.feeds.prepare(loaded, starting=True)
        files = DataFiles(loaded, clock_of(loaded).date(self.now()))
        with ExitStack() as stack, as_input_error(folder / FILE):
            stack.callback(self.feeds.close)
            self.store = Store(folder / FILE)
            stack.callback(self.store.close)
            # Requests read these tables too, and the page must not fail on them later.
            for table in ("latest", "savings"):
                self.store.documents(table)
            wake = partial(self._hear, urgent=True)
            self.switch = ControlSwitch(self.store, lambda: self.links, wake, control=control)
            stack.callback(self.switch.close)
            self._meter_rhythm = MeterRhythm(self.store)
            self.inputs = Inputs(self.store, loaded, files.records, self.now())
            planner = stack.enter_context(Planner(Settings(jobs=jobs)))
            self._plans = Plans(self.store, jobs, apart=not stepped)
            stack.callback(self._plans.close)
            self._dispatching = Dispatching(
                self.inputs, files, self.store, self._plans, planner, self._attention, self.now
            )
            if not self._plans:
                log.info("%s holds no earlier day, so the service starts afresh.", self.store.path)
            try:
                self._dispatching.today(self.now())
            except InputError:
                # A site that has run before stays up, and takes a mended spec or file.
                if not self._plans:
                    raise
            self._linking = Linking(
                self.inputs, self.store, self.switch, now, wake, lambda: self.site
            )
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
        day = self._dispatching.day
        return day.site if day and day.date == self.today() else None

    @property
    def links(self) -> OpenLinks:
        return self._linking.links

    @property
    def is_new(self) -> bool:
        """Whether the site has never had a plan."""
        return not self._plans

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
            if self.feeds.tick(self.spec):
                self._hear(urgent=True)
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
                said = self._attention.now()
                why = said.get("loop") or said.get("missing") or ["drc is stopping."]
                raise Unavailable(" ".join(why))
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
                    site = self._dispatching.today(self.now()).site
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
        say("feeds", self.feeds.problems(self.spec))
        say("switch", self.switch.problems())
        say("equipment", self.links.problems())
        polled = self.links.readings()
        say("meter", self._meter_rhythm.silence(self.inputs.known, polled, self.now()))
        say("held", self.inputs.held.problems(self.now()))
        plans = filter(None, map(self.plan, (today, today + DAY)))
        said = [x for topic in ("missing", "data") for x in self._attention.now().get(topic, ())]
        say("plan", [text for plan in plans for text in warnings_of(plan, self.spec, said)])
        return self._attention.now()

    def _hear(self, *, urgent: bool) -> None:
        self._has_news, self._is_urgent = True, self._is_urgent or urgent
        self._wake.set()

    def _settle(self, now: int) -> None:
        """Each day, every few hours, and after each correction. It may take several ticks."""
        due = clock_of(self.spec).date(now), now // _SETTLE_SECONDS, self.inputs.corrections
        if due == self._settled:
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
        if not is_same(spec, self.spec, self.today()):
            self.feeds.prepare(spec)
            self._dispatching.take_up(spec, self._linking.change_to)
            log.info("The changed spec is taken up.")

    def _unlink(self) -> None:
        self._linking.close()
        self._attention.say("equipment", self.links.problems())

    def _dispatch(self) -> None:
        self._has_news = self._is_urgent = False
        self._tried, done = self.now(), None
        consequence = "There are no set points, so the site's own controls are in charge."
        with self._attention.on_failure("loop", consequence):
            done = self._dispatching.decide(self._tried, self.links, lambda: self.mode)
        self.dispatched = done
        with self._attention.on_failure("writing", "Equipment got no commands."):
            self._linking.pass_on(done.answer if done else None)
        self.progress = self._dispatching.follow_events(done)
