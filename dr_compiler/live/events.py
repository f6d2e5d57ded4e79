"""Which events the service keeps, as the utility's list changes and others are posted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dr_compiler.data.events import Event, EventSpan
from dr_compiler.data.records import HOUR
from dr_compiler.live.savings import LATE_DAYS
from dr_compiler.live.store import READING_DAYS
from dr_compiler.spec import Spec

Events = tuple[Event, ...]


def with_listed(known: Events, in_force: Sequence[Event], step: int, now: int) -> Events:
    """The utility's list takes the place of its earlier one. What has passed of an event stays."""
    # A server may use an ID again, for an event after that one.
    since = {event.id: min(event.start, now) for event in in_force}
    gone = (x for x in known if x.posted or x.end <= since.get(x.id, x.end))
    return (*_kept([x if x.posted else _past(x, step, now) for x in gone], now), *in_force)


def with_posted(known: Events, name: str, span: EventSpan, now: int) -> Events:
    """It takes the place of one that was posted under the same name, unless that is over
    and this is not."""
    earlier = posted(known, name)
    event = Event(name, earlier.modification + 1 if earlier else 0, (span,), posted=True)
    replaced = None if earlier and earlier.end <= now < span.end else earlier
    return (*_kept([x for x in known if x is not replaced], now), event)


def without_posted(known: Events, name: str, now: int) -> Events:
    """One that is under way ends now, since the site has run by it. Any other is forgotten."""
    event = posted(known, name)
    cut = [_past(event, now, now)] if event and event.start < now < event.end else []
    return (*(x for x in known if x is not event), *cut)


def posted(known: Events, name: str) -> Event | None:
    return next((event for event in reversed(known) if event.posted and event.id == name), None)


def orphans(known: Events, spec: Spec, now: int) -> Iterator[str]:
    for event in known:
        programs = {x.program for x in event.spans if x.program and x.end > now}
        for name in sorted(programs - spec.programs.keys()):
            yield f"drc ignores the event '{event.id}', since the spec has no program '{name}'."


def _kept(events: Sequence[Event], now: int) -> Iterator[Event]:
    """A day's bill needs its events for a while, and baselines need reductions for much longer."""
    for event in events:
        days = READING_DAYS if any(x.program for x in event.spans) else LATE_DAYS + 2
        if event.spans and event.end > now - days * 24 * HOUR:
            yield event


def _past(event: Event, step: int, now: int) -> Event:
    """A limit binds each step that it touches, so it ends where the `step` under way began."""
    cut = (replace(x, end=min(x.end, step if x.effect == "limit" else now)) for x in event.spans)
    return replace(event, spans=tuple(span for span in cut if span.start < span.end))
