"""The programs in which a site takes part, and the imports that make their baselines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import ClassVar, Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data import splicing
from dr_compiler.data.events import Event, EventProgress
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.forecast.clock import Clock
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted, listed
from dr_compiler.problems import Notice
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Carried, Stream, StreamInputs
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.spec.sections.series import FileSeries
from dr_compiler.streams.programs.baseline import Baseline, Call, Past, adjustment_span, dates_of
from dr_compiler.streams.programs.hours import MARGIN, Enrolment, EventHours
from dr_compiler.streams.programs.progress import progress_of

IMPORTS = "own_imports"
"""The key of the carried imports: for each of the latest days its start, end and mean kW."""
_SHOWN_AHEAD = 7 * 24 * HOUR


@dataclass(frozen=True, eq=False)
class Programs(Stream):
    """It carries the site's own imports, and as `programs` each one's payments in the month.

    All its times are instants, so it holds for any part of the horizon. It reads no import from
    after a site's first step, unless it `foresees`.
    """

    kind = section = "programs"
    parts: ClassVar = {"programs": "Demand response programs"}
    dated_keys: ClassVar = (("programs",),)

    enrolments: tuple[Enrolment, ...]
    meters: Mapping[str, Measurements]
    """By program, in kW."""
    is_period: bool = False
    foresees: bool = False
    _laid: dict[tuple[int, int], list[EventHours]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        meters = {x: kw for x in inputs.spec.programs if (kw := _meter(inputs, x)) is not None}
        if not meters:
            return None
        enrolments = tuple(_enrolment(inputs, name) for name in meters)
        stream = cls(enrolments, meters, inputs.is_period, inputs.is_period)
        stream._check(inputs)
        return stream

    @classmethod
    def under(cls, site: Site, events: Sequence[Event]) -> Site:
        """A span with the effect `reduction` is an event of its `program`, or else of the first."""
        sent = [x for event in events for x in event.spans if x.effect == "reduction"]
        stream = next((x for x in site.streams if isinstance(x, cls)), None)
        if stream is None or not sent:
            return site
        first = stream.enrolments[0].name

        def called(program: Enrolment) -> Enrolment:
            own = (x for x in sent if (x.program or first) == program.name)
            more = (Call(round(x.start), round(x.end)) for x in own)
            return replace(program, calls=_merged([*program.calls, *more]))

        stream = replace(stream, enrolments=tuple(map(called, stream.enrolments)))
        lacking = (pair for pair in stream.baselines(site) if not pair[1].is_complete)
        notices = (Notice(f"{_too_few(*pair)} The plan leaves it out.") for pair in lacking)
        return replace(site.with_stream(stream), notices=(*site.notices, *notices))

    def known_at(self, instant: int) -> Self:
        def known(program: Enrolment) -> Enrolment:
            return replace(program, calls=tuple(x for x in program.calls if x.announced <= instant))

        return replace(self, enrolments=tuple(map(known, self.enrolments)))

    def continued(self, carried: Carried) -> Self:
        if not (days := carried.get(IMPORTS)):
            return self
        edges = [np.linspace(start, end, len(kw) + 1).round() for start, end, kw in days]
        starts, ends = np.hstack([x[:-1] for x in edges]), np.hstack([x[1:] for x in edges])
        return self._with_own(starts, ends, np.hstack([kw for *_, kw in days]))

    def having_drawn(self, edges: Instants, kw: Array) -> Self:
        return self._with_own(edges[:-1], edges[1:], kw)

    def metered_by(self, meter: Measurements) -> Self:
        return self._with_own(meter.starts, meter.ends, meter.values)

    def progress(self, site: Site, now: int, edges: Instants, kw: Array) -> list[EventProgress]:
        found, midnight = [], site.timeline.edges[0]
        ahead = self.having_drawn(edges.clip(min=now), kw).meters
        for program in self.known_at(now).enrolments:
            past = self._past(site, program, now)
            for call in (
                x for x in program.calls if midnight < x.end and x.start < now + _SHOWN_AHEAD
            ):
                baseline, rules = Baseline.of(past, program.rules.baseline, call), program.rules
                if baseline.is_complete:
                    found.append(
                        progress_of(program, baseline, site, Trace.of(ahead[program.name]))
                    )
                else:
                    why = f"{_too_few(program, baseline)} Dispatch leaves it out."
                    found.append(EventProgress(program.name, *call[:2], rules.nomination, why))
        return sorted(found, key=lambda x: x.start)

    def in_hindsight(self, site: Site, net_import: Array) -> Self:
        known = replace(self.having_drawn(site.timeline.edges, net_import), foresees=True)
        held = {(x.program.name, x.baseline.call): x.kw for x in self.hours(site)}
        for event in known.hours(site):
            moved = np.abs(event.kw - held.get((event.program.name, event.baseline.call), 0)).max()
            if moved > MARGIN / 2 * (event.rules.nomination or event.kw.max()):
                return known
        return self

    def hours(self, site: Site) -> list[EventHours]:
        """Of the events on the site's horizon that have a baseline."""
        timeline = site.timeline
        if (key := (int(timeline.edges[0]), len(timeline))) not in self._laid:
            now = np.inf if self.foresees else key[0]
            self._laid[key] = [
                EventHours.of(program, baseline, timeline, site.spec.billing_day, now)
                for program, baseline in self.baselines(site)
                if baseline.is_complete
            ]
        return self._laid[key]

    def baselines(self, site: Site | StreamInputs) -> Iterator[tuple[Enrolment, Baseline]]:
        """Of the events on the horizon."""
        timeline = site.timeline
        for program in self.enrolments:
            if calls := list(program.touching(timeline)):
                now = None if self.foresees else int(timeline.edges[0])
                past = self._past(site, program, now)
                yield from ((program, Baseline.of(past, program.rules.baseline, x)) for x in calls)

    def _past(self, site: Site | StreamInputs, program: Enrolment, now: int | None) -> Past:
        clock, every = site.timeline.clock, (x for each in self.enrolments for x in each.calls)
        busy = {day for call in every for day in dates_of(clock, call.start, call.end)}
        return Past(Trace.of(self.meters[program.name], now), clock, _day_types(site.spec), busy)

    def _with_own(self, starts: Instants, ends: Instants, kw: Array) -> Self:
        own = splicing.readings(starts, ends, kw, Dimension.POWER)
        meters = {
            n: splicing.overlaid(x, own) if len(x.ends) else own for n, x in self.meters.items()
        }
        return replace(self, meters=meters)

    def _check(self, inputs: StreamInputs) -> None:
        findings, clock = inputs.findings, inputs.timeline.clock
        for program, baseline in self.baselines(inputs):
            if not baseline.is_complete:
                cause = _too_few(program, baseline)
                findings.lack(
                    ("programs", program.name, "meter"),
                    cause[0].lower() + cause[1:],
                    "Add earlier readings to the meter, or lower `baseline.days`.",
                    f"{cause} The plan leaves it out.",
                )
                continue
            for text in _caveats(baseline, inputs):
                findings.note(("programs",), f"{_named(program, baseline.call, clock)} {text}")
        for one, other in combinations(self.enrolments, 2):
            _check_overlaps(one, other, inputs)


def _check_overlaps(one: Enrolment, other: Enrolment, inputs: StreamInputs) -> None:
    first, second = one.rules, other.rules
    alike = first.energy_price * second.energy_price or first.capacity_price * second.capacity_price
    for call in () if first.stacks or second.stacks else one.touching(inputs.timeline):
        if not any(x.start < call.end and call.start < x.end for x in other.calls):
            continue
        text = f"{_named(one, call, inputs.timeline.clock)} overlaps one of '{other.name}', so "
        text += "both pay for the same reduction."
        fix = "If their rules allow that, write `stacks: true` on one. Otherwise remove one event."
        if alike:
            inputs.findings.lack(("programs", other.name, "events"), text, fix, f"{text} {fix}")
        else:
            inputs.findings.note(("programs",), f"{text} {fix}")


def _meter(inputs: StreamInputs, name: str) -> Measurements | None:
    """With none of the readings that drc imputed, since the utility has none of them."""
    ref = inputs.spec.programs[name].meter
    if not isinstance(ref, SeriesRef) or not isinstance(inputs.spec.series[ref.series], FileSeries):
        cause = "`meter` holds no past days, and a baseline is made of them."
        fix = "Name a series from a file, with the site's metered import."
        inputs.findings.refuse(("programs", name, "meter"), cause, fix)
        return None
    if not isinstance(record := inputs.records.get(ref.series), Measurements):
        return None
    for start, end in record.imputed:
        record = splicing.without(record, splicing.span(start, end))
    return replace(record, values=ref.applied(record.values))


def _enrolment(inputs: StreamInputs, name: str) -> Enrolment:
    """With the events that are known when the plan is made."""
    rules, timeline = inputs.spec.programs[name], inputs.timeline
    ahead = np.inf if rules.notice is None else HOUR * rules.notice
    spans = inputs.spans(("programs", name, "events"), rules.events)
    program = Enrolment(name, rules, tuple(Call(start, end, start - ahead) for start, end in spans))
    if rules.capacity_price and rules.nomination is None:
        text = f"Program '{name}' has no `nomination`, so it earns nothing for capacity."
        inputs.findings.note(("programs", name), f"{text} `drc size` recommends one.")
    if (now := inputs.bid_time) is None:
        return program
    for call in program.touching(timeline):
        if call.announced > now and call.start < timeline.edges[timeline.reported]:
            text = f"is announced after {timeline.clock.shown(now)}, so only dispatch knows of it."
            keys = ("programs", name, "notice")
            inputs.findings.note(keys, f"{_named(program, call, timeline.clock)} {text}")
    return replace(program, calls=tuple(x for x in program.calls if x.announced <= now))


def _day_types(spec: Spec) -> DayTypes:
    """The utility's holidays where the tariff lists them, and the site's own."""
    lists = spec.tariff.holidays if spec.tariff else None, spec.holidays
    return DayTypes.of(
        tuple(x for of in lists for x in ((of,) if isinstance(of, str) else of or ()))
    )


def _merged(calls: Sequence[Call]) -> tuple[Call, ...]:
    """An event may be both in the spec and sent."""
    merged: list[Call] = []
    for call in sorted(calls):
        if merged and call.start < merged[-1].end:
            last = merged.pop()
            call = Call(last.start, max(last.end, call.end), min(last.announced, call.announced))
        merged.append(call)
    return tuple(merged)


def _named(program: Enrolment, call: Call, clock: Clock) -> str:
    return f"The event of '{program.name}' at {clock.shown(call.start)}"


def _too_few(program: Enrolment, baseline: Baseline) -> str:
    past, call = baseline.past, baseline.call
    kind = "weekend day" if past.types.is_weekend(past.clock.date(call.start)) else "weekday"
    return (
        f"{_named(program, call, past.clock)} needs {counted(baseline.rule.days, kind)} with no "
        f"event and no holiday for its baseline, and the meter has {len(baseline.found)} before it."
    )


def _caveats(baseline: Baseline, inputs: StreamInputs) -> Iterator[str]:
    call, past, timeline = baseline.call, baseline.past, inputs.timeline
    days = list(map(baseline.date, baseline.unmetered))
    # A day that is yet to come has no gap, and a backtest's policies have imports of their own.
    if not inputs.is_period:
        days = [x for x in days if x < past.clock.date(inputs.bid_time)] if inputs.bid_time else []
    if days:
        yield f"has a baseline that passes over {listed(days, 3)}, for lack of readings."
    if not inputs.is_period:
        return
    if np.isnan(past.imports(np.array(call[:2]))):
        yield "lacks readings, so its import is drc's estimate. The utility's will differ."
    span = adjustment_span(baseline.rule, call)
    if span is not None and np.isnan(past.imports(span)):
        yield "lacks readings in the hours of its adjustment, so its baseline is not adjusted."
    inside = [x for x in call[:2] if timeline.edges[0] < x < timeline.edges[-1]]
    if not np.isin(inside, timeline.edges).all():
        yield "starts or ends within a step, whose mean import counts. Shorten `horizon.step`."
