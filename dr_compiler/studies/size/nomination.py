"""What to nominate in a capacity program: past events, run with drc's dispatch at several sizes."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dr_compiler.control.mpc.storage_value import settling_cost
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, Problem
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.period import PastPeriod, over
from dr_compiler.site.stream import StreamInputs, read_stream_files
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import DISPATCH_SCENARIOS, Progress
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.studies.backtest.ledger import Entry
from dr_compiler.studies.backtest.period import Backtest
from dr_compiler.studies.backtest.running import DayRun, Record

Study = dict[str, Any]

MOST_RISK, LEAST_DELIVERED = 0.05, 0.9
_POLICY = "stochastic"
_SHARES = (0.5, 0.75, 1.0, 1.25)
"""Of the reduction that the site reaches in three hours of four, when it gives all that pays."""
_HALVINGS = 2
"""Of the lowest nomination, while none is safe."""
_COARSE_HOURS = 4
"""Between plans on an event's eve, and while that reduction is sought."""
_NOON = 12 * 60
_HISTORY_DAYS, _DRAWS = 3, 2000


@dataclass(frozen=True, eq=False)
class EventDays:
    """The days of a program's events in a period, and the eve of each."""

    spec: Spec
    records: Records
    period: PastPeriod
    program: str
    every_hours: float
    scenarios: int = DISPATCH_SCENARIOS
    eves: dict[dt.date, Record] = field(default_factory=dict)
    """Those that are run only once, since the next morning leaves time to prepare."""

    @cached_property
    def first_minutes(self) -> dict[dt.date, int]:
        """For each day with an event, the clock time of its first step in one."""
        timeline, findings = make_timeline(over(self.spec, self.period)), Findings(self.spec)
        inputs = StreamInputs(timeline, {}, read_stream_files(findings), findings)
        keys = "programs", self.program, "events"
        spans = inputs.spans(keys, self.spec.programs[self.program].events)
        findings.raise_problems()
        steps = np.flatnonzero(spans.share(timeline.edges))[::-1]
        return {timeline.dates[timeline.day[t]]: int(timeline.minutes[t]) for t in steps}

    def nominating(self, kw: float) -> Spec:
        keys: dict[str, object] = {f"programs.{self.program}.nomination": f"{kw!r} kW"}
        keys["horizon.day"] = self.period.first.isoformat()
        if self.spec.scenarios is None:
            keys["scenarios"] = {"history": {"days": _HISTORY_DAYS}}
        return self.spec.with_overrides(keys)

    def run(
        self, spec: Spec, planner: Planner, progress: Progress, policies: Sequence[str] = (_POLICY,)
    ) -> Iterator[Record]:
        """Each eve starts from the spec's state, unless it follows an event."""
        before, last, called = None, None, self.first_minutes
        for date in sorted({*called, *(day - DAY for day in called)}):
            hours = self.every_hours if date in called else max(self.every_hours, _COARSE_HOURS)
            test = Backtest(spec, self.records, date, date, hours, self.scenarios, planner)
            before = before if last == date - DAY else None
            progress(f"Dispatching {date} for '{self.program}'")
            day = DayRun(spec, self.records, date, before, test.every, self.scenarios)
            record = self.eves.get(date) or day.run(policies, planner, lambda _: None)
            if before is None and date not in called and called[date + DAY] >= _NOON:
                self.eves[date] = record
            before, last = record, date
            yield record

    def events(self, days: Sequence[Record], policy: str = _POLICY) -> list[list[Entry]]:
        """The hours of each."""
        found = (x for day in days for x in day["policies"][policy].get("program_events", ()))
        by_start: dict[str, list[Entry]] = {}
        for event in (x for x in found if x["program"] == self.program):
            by_start.setdefault(event["start"], []).extend(event["hours"])
        return list(by_start.values())


def nominate(days: EventDays, planner: Planner, progress: Progress) -> Study:
    """Raises `InputError` if the period has no event to judge by."""
    spec, name = days.spec, days.program
    if not days.first_minutes:
        cause = f"program '{name}' has no event from {days.period.first} to {days.period.last}."
        fix = "A nomination is judged by past events: list them, or change --from and --to."
        raise InputError(Problem(spec.place("programs", name, "events"), cause, fix))

    def tried(kw: float) -> list[Record]:
        return list(
            days.run(days.nominating(kw), planner, lambda x: progress(f"{x}, at {kw:g} kW"))
        )

    reach, without = _reach(days, planner, progress), tried(0.0)
    sizes = {float(f"{share * reach:.2g}") for share in _SHARES} if reach > 0 else set()
    sizes |= {spec.programs[name].nomination or 0.0}
    trials = [_trial(days, 0.0, without, without)]
    trials += [_trial(days, kw, tried(kw), without) for kw in sorted(sizes) if kw]
    for _ in range(_HALVINGS):
        if len(trials) > 1 and not any(map(_is_safe, trials[1:])):
            kw = float(f"{trials[1]['nomination_kw'] / 2:.2g}")
            trials.insert(1, _trial(days, kw, tried(kw), without))
    safe = [trials[0], *filter(_is_safe, trials[1:])]
    events = days.events(without)
    hours = [x for event in events for x in event]
    return {
        "program": name,
        "recommended_kw": max(safe, key=lambda x: x["net"])["nomination_kw"],
        "events": len(events),
        "event_hours": {
            month: sum(x["hours"] for x in hours if x["month"] == month)
            for month in trials[0]["months"]
        },
        "trials": trials,
    }


def _is_safe(trial: Entry) -> bool:
    return bool(trial["penalty_risk"] <= MOST_RISK and trial["delivered"] >= LEAST_DELIVERED)


def _reach(days: EventDays, planner: Planner, progress: Progress) -> float:
    """With a nomination that cannot be met, and pay for each kW."""
    spec = days.nominating(float(days.spec.grid.limit))
    spec = spec.with_overrides({f"programs.{days.program}.pays": [[-1, -1], [1, 1]]})
    coarse = replace(days, every_hours=max(days.every_hours, _COARSE_HOURS))
    events = days.events(list(coarse.run(spec, planner, progress)))
    kw = np.array([x["reduction_kw"] for event in events for x in event])
    return float(np.quantile(kw[kw > 0], 0.25)) if (kw > 0).any() else 0.0


def _trial(days: EventDays, kw: float, run: Sequence[Record], without: Sequence[Record]) -> Entry:
    """Costs and discomfort are those beyond what the same days have with no nomination."""
    events = days.events(run)
    hours = [x for event in events for x in event]
    months = dict(_by_month(days, kw, hours))
    cost, discomfort = _burden(days, run) - _burden(days, without)
    cost, earned = cost + _refill(run, without), sum(months.values())
    shares = [x["reduction_kw"] / kw for x in hours if kw]
    weights = [x["hours"] for x in hours]
    return {
        "nomination_kw": kw,
        "earned": earned,
        "cost": float(cost),
        "discomfort": float(discomfort),
        "net": float(earned - cost - days.spec.comfort_price * discomfort),
        "delivered": float(np.average(np.clip(shares, 0, 1), weights=weights)) if kw else None,
        "worst_hour": min(shares, default=None),
        "penalty_risk": penalty_risk(events),
        "months": months,
    }


def _by_month(days: EventDays, kw: float, hours: Sequence[Entry]) -> Iterator[tuple[str, float]]:
    """A month with no event pays in full, for its days in the period."""
    rules, (begin, end) = days.nominating(kw).programs[days.program], days.period
    first, last = (BillingMonth.of(day, days.spec.billing_day) for day in days.period)
    for month in (first + n for n in range(last.count - first.count + 1)):
        own = [x["earned"] for x in hours if x["month"] == str(month)]
        share = (min(month.end, end + DAY) - max(month.first, begin)).days / month.days
        yield str(month), sum(own) if own else share * rules.full_payment(month.number)


def _burden(days: EventDays, records: Sequence[Record]) -> np.ndarray:
    """All costs but the program's own payments, and the discomfort."""
    run = [day["policies"][_POLICY] for day in records]
    events = (x for day in run for x in day.get("program_events", ()))
    of_others = sum(x["earned"] for x in events if x["program"] != days.program)
    cost = sum(day["cost"] - day["cost_by_part"]["programs"] for day in run) - of_others
    return np.array([cost, sum(day["discomfort"] for day in run)])


def _refill(run: Sequence[Record], without: Sequence[Record]) -> float:
    """For what a nomination leaves storage short of, as each run of days ends."""
    eves = {str(dt.date.fromisoformat(day["day"]) - DAY) for day in run}
    lasts = (pair for pair in zip(run, without, strict=True) if pair[0]["day"] not in eves)
    return sum(settling_cost(*(x["policies"][_POLICY]["stored"] for x in pair)) for pair in lasts)


def penalty_risk(events: Sequence[Sequence[Entry]]) -> float:
    """The chance that a month with events has a mean factor below zero, if it has as many as one
    of the past months, and each goes like one of the past events."""
    if not (paid := [event for event in events if event[0]["factor"] is not None]):
        return 0.0
    credit = np.array([sum(x["hours"] * (x["factor"] or 0) for x in event) for event in paid])
    counts = np.unique([event[0]["month"] for event in paid], return_counts=True)[1]
    random = np.random.default_rng(0)
    return float(np.mean([random.choice(credit, (_DRAWS, n)).sum(axis=1) < -1e-9 for n in counts]))
