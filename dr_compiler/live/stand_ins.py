"""What `drc solve` would refuse for lack of fresh data, a running site must do without."""

import datetime as dt

import numpy as np

from dr_compiler.data.records import HOUR, Measurements, Sessions
from dr_compiler.forecast.history import Records, step_spans
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.live import splicing
from dr_compiler.live.history import metered_peaks
from dr_compiler.problems import InputError, Notice
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.uses import factors, on_horizon
from dr_compiler.spec import Spec


class StandIn(Notice):
    """Says what takes the place of data without which there would be no plan."""


def stand_ins(
    spec: Spec, records: Records, error: InputError
) -> tuple[Spec, Records, list[StandIn]]:
    """What to build on in the place of a spec and records that met this error."""
    places, records, texts = {problem.place for problem in error.problems}, dict(records), []
    for keys, ref in metered_peaks(spec).items():
        if spec.place(*keys) in places:
            spec = spec.with_overrides({".".join(map(str, keys)): "0 kW"})
            texts.append(
                f"Series '{ref.series}' has no readings for this month, so the month's peak is "
                "only what the service has seen or been told."
            )
    timeline = make_timeline(spec)
    for name in _read_for_the_day(spec):
        if isinstance(record := records.get(name), Measurements):
            if repeated := _repeated(record, timeline):
                records[name] = repeated[0]
                texts.append(f"Series '{name}' {repeated[1]}")
        elif record is not None and spec.place("series", name) in places:
            records[name] = _without_visits(record, timeline)
            texts.append(f"Series '{name}' has no sessions that day, so no vehicle is expected.")
    return spec, records, list(map(StandIn, texts))


def _read_for_the_day(spec: Spec) -> list[str]:
    drawn = {name for names in factors(spec).values() for name in names}
    return [name for name in on_horizon(spec) if name not in (*drawn, *spec.forecasts)]


def _repeated(record: Measurements, timeline: Timeline) -> tuple[Measurements, str] | None:
    """If it lacks steps, with those of its latest whole day."""
    trace, starts, ends = Trace.of(record), timeline.edges[:-1], timeline.edges[1:]
    if (lacking := ~trace.covers(starts, ends)).any() and (day := _latest_day(trace, timeline)):
        values = trace.means(*step_spans(day, timeline))[lacking]
        filler = splicing.readings(starts[lacking], ends[lacking], values, record.dimension)
        since = timeline.clock.shown(starts[lacking][0])
        text = f"lacks values from {since}, so those of {day} stand in."
        return splicing.overlaid(record, filler), text
    return None


def _latest_day(trace: Trace, timeline: Timeline) -> dt.date | None:
    """On which a whole horizon of its values begins."""
    clock = timeline.clock
    last = min(clock.date(trace.ends[-1]), timeline.dates[0])
    days = (last - dt.timedelta(n) for n in range(1 + (last - clock.date(trace.starts[0])).days))
    return next((day for day in days if trace.covers(*step_spans(day, timeline)).all()), None)


def _without_visits(record: Sessions, timeline: Timeline) -> Sessions:
    """A session on each side of all that is planned marks the log as kept in between."""
    arrivals = np.array([timeline.edges[0] - 2, timeline.edges[-1] + 72 * HOUR])
    return splicing.joined(record, splicing.sessions(arrivals, arrivals + 1, [np.nan] * 2))
