"""What a new list of the server's events changes: modifications, cancellations and delays."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dr_compiler.data.events import Event
from dr_compiler.live.openadr.memory import Mark
from dr_compiler.live.openadr.message import Code, Element, Unusable
from dr_compiler.live.openadr.signals import period_of, spans_of
from dr_compiler.spec import Spec

_DAY = 24 * 3600
_SECONDS_REMEMBERED = 7 * _DAY
"""After an event's end."""
_UNREADABLE = (ValueError, OverflowError)


@dataclass(frozen=True)
class EventVerdict:
    """On one entry of the list."""

    id: str
    modification: int
    needs_answer: bool
    until: float
    """When its notice ends."""
    code: Code = Code.OK
    notice: str = ""
    is_followed: bool = False
    is_cancellation: bool = False


@dataclass(frozen=True)
class _Entry:
    event: Element
    id: str
    status: str
    needs_answer: bool
    start: float
    mark: Mark


class Revision:
    """The list is of all events, so one that it leaves out is cancelled. Times are in seconds."""

    def __init__(
        self, spec: Spec, ven_id: str, now: float, events: Sequence[Event], marks: dict[str, Mark]
    ) -> None:
        assert spec.links.openadr is not None
        self._spec, self._ven_name, self._ven_id = spec, spec.links.openadr.ven_name, ven_id
        self._now, self._events = now, {event.id: event for event in events}
        self.marks = {k: x for k, x in marks.items() if now < x.until + _SECONDS_REMEMBERED}

    @property
    def events(self) -> list[Event]:
        """The most urgent last. That is priority 1, and 0 stands for none."""

        def rank(event: Event) -> tuple[float, str]:
            mark = self.marks.get(event.id)
            return -((mark and mark.priority) or float("inf")), event.id

        return sorted(self._events.values(), key=rank)

    def take(self, listing: Element) -> list[EventVerdict]:
        entries = [self._entry(each) for each in listing.all("oadrEvent")]
        for name in self._events.keys() - {entry.id for entry in entries}:
            self._end(name)
        newest_first = sorted(entries, key=lambda entry: -entry.mark.modification)
        return [self._judge(entry) for entry in newest_first]

    def _entry(self, listed: Element) -> _Entry:
        [event] = listed.all("eiEvent")
        [about] = event.all("eventDescriptor")
        name, status = about.text("eventID"), about.text("eventStatus")
        try:
            period = period_of(event)
            # Seeded, so that the delay outlasts modifications and restarts, and differs by site.
            share = random.Random(f"{self._ven_name} {name}").random()
            delay = round(share * period.start_after.total_seconds())
            start, end = period.start.timestamp(), period.end.timestamp() + delay
        except (Unusable, *_UNREADABLE):  # Its signals will fail for the same reason, and say it.
            start, end, delay = self._now, self._now + _DAY, 0
        mark = Mark(
            modification=int(about.text("modificationNumber")),
            until=end,
            cancelled=status == "cancelled",
            priority=int(about.text("priority") or 0),
            delay=delay,
        )
        needs_answer = listed.text("oadrResponseRequired") == "always" and status != "completed"
        return _Entry(event, name, status, needs_answer, start, mark)

    def _judge(self, entry: _Entry) -> EventVerdict:
        name, mark, known = entry.id, entry.mark, self._known(entry)
        verdict = EventVerdict(name, mark.modification, entry.needs_answer, mark.until)
        until = {"until": max(mark.until, known.until)}
        if (mark.modification, mark.cancelled) < (known.modification, known.cancelled):
            self.marks[name] = known.model_copy(update=until)
            notice = "" if entry.status == "completed" else _stale(entry, known)
            return replace(verdict, code=Code.OUT_OF_SEQUENCE, notice=notice)
        if entry.status in ("cancelled", "completed"):
            self._end(name, even_if_not_begun=not mark.cancelled)
            self.marks[name] = mark.model_copy(update=until)
            return replace(verdict, is_cancellation=mark.cancelled)
        self.marks[name] = mark.model_copy(update=until)
        return self._follow(entry, verdict)

    def _known(self, entry: _Entry) -> Mark:
        """Some servers use an ID again, and count from zero, once its event is over."""
        known = self.marks.get(entry.id, entry.mark)
        return entry.mark if known.until <= min(self._now, entry.start) else known

    def _follow(self, entry: _Entry, verdict: EventVerdict) -> EventVerdict:
        name, delay = entry.id, entry.mark.delay
        try:
            spans, left_out = spans_of(entry.event, self._spec, self._ven_id)
        except Unusable as why:
            return self._decline(verdict, why)
        except _UNREADABLE as error:
            return self._decline(verdict, Unusable(f"it cannot be read ({error})"))
        delayed = (replace(x, start=x.start + delay, end=x.end + delay) for x in spans)
        self._events[name] = Event(name, verdict.modification, tuple(delayed))
        notice = left_out and f"drc follows the event '{name}' only in part: {left_out}."
        return replace(verdict, is_followed=True, notice=notice)

    def _decline(self, verdict: EventVerdict, why: Unusable) -> EventVerdict:
        self._events.pop(verdict.id, None)
        notice = f"drc declines the event '{verdict.id}': {why}."
        return replace(verdict, code=why.code, notice=notice)

    def _end(self, name: str, *, even_if_not_begun: bool = False) -> None:
        """An event that began late ends as late, so that not all sites come back at once."""
        event, mark = self._events.pop(name, None), self.marks.get(name)
        if event and event.spans and mark and (even_if_not_begun or event.start <= self._now):
            end = self._now + mark.delay
            spans = (replace(x, end=min(x.end, end)) for x in event.spans if x.start < end)
            self._events[name] = replace(event, spans=tuple(spans))


def _stale(entry: _Entry, known: Mark) -> str:
    latest = "its cancellation" if known.cancelled else f"modification {known.modification}"
    return (
        f"drc ignores modification {entry.mark.modification} of the event '{entry.id}', "
        f"since it has already had {latest}."
    )
