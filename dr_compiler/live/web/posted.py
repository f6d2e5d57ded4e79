"""Reads what is posted. The place of each problem is the path to its field."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pandas as pd

from dr_compiler.control.state.moments import parse_moment
from dr_compiler.data import splicing
from dr_compiler.data.events import LONGEST_REDUCTION, EventSpan
from dr_compiler.data.records import HOUR, Measurements, Sessions
from dr_compiler.live.days import clock_of
from dr_compiler.live.history import METER
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.store import READING_DAYS
from dr_compiler.live.web.event_schemas import PostedEvent
from dr_compiler.live.web.series_schemas import SeriesValues, Session, Span, Value
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.site.knowledge import day_ahead_series
from dr_compiler.spec import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension

_MOST_PROBLEMS = 20
_LONGEST_HOURS = 31 * 24
_POSSIBLE = {Dimension.TEMPERATURE: (-90.0, 150.0)}
_ANY = (-1e9, 1e9)


def series_taken(spec: Spec) -> list[str]:
    return list(dict.fromkeys((*series_in_use(spec), METER)))


def read_posted(
    body: SeriesValues, name: str, known: Knowledge, now: int
) -> Measurements | Sessions:
    """Raises `InputError`."""
    reader = _BodyReader(known.spec, name, now)
    dimension = known.dimension(name) if name in series_in_use(known.spec) else Dimension.POWER
    needed = {"sessions"} if dimension is None else {"unit", "values"}
    given = {key for key in body.model_fields_set if getattr(body, key) is not None} - {"confirmed"}
    for key in sorted(needed - given):
        reader.refuse(key, f"Series '{name}' needs `{key}`.")
    for key in sorted(given - needed - ({"interval"} if dimension else set())):
        reader.refuse(key, f"Series '{name}' takes no `{key}`.")
    reader.raise_problems()
    if dimension is None:
        return reader.sessions(body.sessions or ())
    return reader.measurements(body.values or (), body.unit or "", body.interval, dimension)


def read_span(span: Span, name: str, spec: Spec, now: int) -> tuple[int, int | None]:
    """Its start and its end, or a time alone. Raises `InputError`."""
    reader, given = _BodyReader(spec, name, now), span.model_dump(exclude_none=True)
    if given.keys() not in ({"time"}, {"start", "end"}):
        reader.refuse("query", "Name one reading with `time`, or a span with `start` and `end`.")
    times = {key: reader.time(_with_plus(text), key, ahead=True) for key, text in given.items()}
    reader.raise_problems()
    if "time" in times:
        return times["time"], None
    if times["end"] <= times["start"]:
        raise InputError(Problem(Place("end"), "It must come after the start."))
    return times["start"], times["end"]


def read_event(body: PostedEvent, spec: Spec, now: int) -> EventSpan:
    """Raises `InputError`."""
    reader, program = _BodyReader(spec, "", now), body.program
    if program is None and len(spec.programs) == 1:
        [program] = spec.programs
    if not spec.programs:
        reader.refuse("program", "The spec has no program. Add one under `programs`.")
    elif program not in spec.programs:
        cause = "This is missing." if program is None else f"There is no program '{program}'."
        reader.refuse(
            "program", f"{cause} {did_you_mean(program or '', spec.programs, 'programs')}"
        )
    start, end = (reader.time(getattr(body, key), key, ahead=True) for key in ("start", "end"))
    if start and end and not 0 < end - start <= LONGEST_REDUCTION:
        reader.refuse("end", "It must come after the start, by at most 24 h.")
    reader.raise_problems()
    return EventSpan(start, end, "reduction", 0.0, program)


def _with_plus(text: str) -> str:
    """In a URL, the plus of a UTC offset that was not escaped arrives as a space."""
    return re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text)


class _BodyReader:
    def __init__(self, spec: Spec, name: str, now: int) -> None:
        self._spec, self._name, self._now, self._clock = spec, name, now, clock_of(spec)
        self._midnight = pd.Timestamp(self._clock.local(self._clock.reaches(self._clock.date(now))))
        self._step = round(HOUR * spec.horizon.step)
        self._problems: list[Problem] = []
        is_measured = not getattr(spec.series[name], "known", True) if name in spec.series else True
        foreseen = name in (*spec.forecasts.values(), day_ahead_series(spec))
        self._is_measured = is_measured and not foreseen

    def refuse(self, field: str, cause: str) -> None:
        self._problems.append(Problem(Place(field), cause))

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*self._problems[:_MOST_PROBLEMS])

    def measurements(
        self, rows: Sequence[Value], written: str, interval: str | None, dimension: Dimension
    ) -> Measurements:
        with self._blaming("unit"):
            unit = units.parse_unit(written, self._spec.currency)
            if unit.dimension.per_hour is not dimension:
                example = dimension.example(self._spec.currency).partition(" ")[2]
                raise ValueError(f"Series '{self._name}' holds {dimension.noun}, as in {example}.")
        times = np.array([self.time(row.time, f"values.{n}.time") for n, row in enumerate(rows)])
        self.raise_problems()
        order = np.argsort(times, kind="stable")
        for earlier, n in pairwise(order):
            if times[earlier] == times[n]:
                self.refuse(f"values.{n}.time", f"{rows[n].time} is given twice.")
        starts = times[order]
        seconds = self._interval(interval, starts)
        self.raise_problems()
        ends = np.minimum(starts + seconds, np.append(starts[1:], starts[-1] + seconds))
        with np.errstate(over="ignore"):
            values = np.array([rows[n].value for n in order]) * unit.scale + unit.offset
            values = values if unit.dimension is dimension else values * HOUR / (ends - starts)
        low, high = _POSSIBLE.get(dimension, _ANY)
        for n in order[(values < low) | (values > high)]:
            self.refuse(f"values.{n}.value", f"{rows[n].value:g} {written} is impossible.")
        self.raise_problems()
        return splicing.readings(starts, ends, values, dimension)

    def sessions(self, rows: Sequence[Session]) -> Sessions:
        arrivals, departures, energy = [], [], np.full(len(rows), np.nan)
        for n, row in enumerate(rows):
            arrivals.append(self.time(row.arrival, f"sessions.{n}.arrival"))
            departures.append(self.time(row.departure, f"sessions.{n}.departure", ahead=True))
            if 0 < departures[-1] <= arrivals[-1]:
                self.refuse(f"sessions.{n}.departure", "It must come after the arrival.")
            with self._blaming(f"sessions.{n}.energy"):
                if row.energy is not None:
                    energy[n] = units.parse(row.energy, Dimension.ENERGY)
                if energy[n] < 0:
                    raise ValueError(f"{row.energy} is below zero.")
        self.raise_problems()
        return splicing.sessions(arrivals, departures, energy)

    def _interval(self, text: str | None, starts: np.ndarray) -> int:
        if text is None:
            return int(np.diff(starts).min()) if len(starts) > 1 else self._step
        with self._blaming("interval"):
            if not 1 / HOUR <= (hours := units.parse(text, Dimension.DURATION)) <= _LONGEST_HOURS:
                raise ValueError(f"{text} is not between 1 s and {_LONGEST_HOURS // 24} days.")
            return round(HOUR * hours)
        return 0

    def time(self, text: str, field: str, *, ahead: bool = False) -> int:
        """Zero if it is refused."""
        with self._blaming(field):
            time = int(parse_moment(text, self._midnight).timestamp())
            if not 0 < time <= self._now + READING_DAYS * 24 * HOUR:
                raise ValueError(f"{text} is before 1970, or over {READING_DAYS} days ahead.")
            if self._is_measured and not ahead and time > self._now + self._step:
                raise ValueError(
                    f"{text} has not yet come: at the site it is {self._clock.shown(self._now)}. "
                    f"Series '{self._name}' is measured. A forecast belongs in a series that is "
                    "`known`, or that another names as its `forecast`."
                )
            return time
        return 0

    @contextmanager
    def _blaming(self, field: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.refuse(field, str(error))
