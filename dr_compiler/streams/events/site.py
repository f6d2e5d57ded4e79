"""A utility's events, and what they make of a site's import limit and prices."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self, get_args

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.events import Effect, Event, EventSpan
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Prices, Stream, StreamInputs
from dr_compiler.streams.events.spec import DemandResponseEvent


class Announced(NamedTuple):
    span: EventSpan
    at: float = -math.inf


@dataclass(frozen=True, eq=False)
class Events(Stream):
    """Where prices overlap, the later event in the list counts."""

    kind = section = "events"

    announced: tuple[Announced, ...]

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        known, timeline = list[Announced](), inputs.timeline
        for name, event in inputs.spec.events.items():
            for each in _announced(event, timeline.clock):
                if not _touches(each.span, timeline):
                    continue
                if inputs.bid_time is None or each.at <= inputs.bid_time:
                    known.append(each)
                    continue
                made = timeline.clock.shown(inputs.bid_time)
                text = f"Event '{name}' is announced after {made}, so only dispatch knows of it."
                inputs.findings.note(("events", name, "notice"), text)
        return cls(tuple(known)) if known else None

    @classmethod
    def under(cls, site: Site, events: Sequence[Event]) -> Site:
        spans = (x for event in events for x in event.spans if x.effect in get_args(Effect))
        sent = [Announced(x) for x in spans if _touches(x, site.timeline)]
        written = (
            x for stream in site.streams if isinstance(stream, cls) for x in stream.announced
        )
        return site.with_stream(cls((*written, *sent))) if sent else site

    def known_at(self, instant: int) -> Self:
        return replace(self, announced=tuple(x for x in self.announced if x.at <= instant))

    def import_limit(self, site: Site) -> Array:
        """A limit holds in every step that it touches."""
        limit = np.full(len(site.timeline), np.inf)
        for span, _ in self.announced:
            if span.effect == "limit":
                touched = _shares(site, span.start, span.end) > 0
                limit[touched] = limit[touched].clip(max=span.value)
        return limit

    def prices(self, site: Site) -> Prices | None:
        """The difference from what the other streams charge for an imported kWh."""
        if not (spans := [span for span, _ in self.announced if span.effect != "limit"]):
            return None
        more = zeros = np.zeros(site.shape)
        others = site.prices_of(stream for stream in site.streams if stream is not self)
        usual = others.real_time if others else zeros
        for start, end in pairwise(sorted({time for x in spans for time in (x.start, x.end)})):
            if holding := [span for span in spans if span.start <= start and end <= span.end]:
                more = more + _shares(site, start, end) * (_price(holding[-1], usual) - usual)
        return Prices(more, zeros, more)


def _announced(event: DemandResponseEvent, clock: Clock) -> Iterator[Announced]:
    start = clock.reaches(event.day, event.window.start)
    end = clock.reaches(event.day + event.window.crosses_midnight * DAY, event.window.end)
    at = -math.inf if event.notice is None else start - round(HOUR * event.notice)
    for effect in get_args(Effect):
        if (value := getattr(event, effect)) is not None:
            yield Announced(EventSpan(start, end, effect, value), at)


def _touches(span: EventSpan, timeline: Timeline) -> bool:
    return bool(span.start < timeline.edges[-1] and span.end > timeline.edges[0])


def _price(span: EventSpan, usual: Array) -> Array | float:
    if span.effect == "price":
        return span.value
    return usual + span.value if span.effect == "surcharge" else usual * span.value


def _shares(site: Site, start: float, end: float) -> Array:
    """Of each step, that lie in this time."""
    edges = site.timeline.edges
    return np.asarray(np.diff(np.clip(edges, start, end)) / np.diff(edges))
