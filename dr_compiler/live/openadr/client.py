"""Polls a utility's OpenADR 2.0b server for events, and sends it the reports that it asks for.

openleadr gives the messages' templates and their schema. Its client is not used: that gives up
when the server is away at the start, and misses an event that is cancelled by being left out.
"""

import asyncio
from collections.abc import Callable, Sequence

from dr_compiler.data.events import Event
from dr_compiler.live.attention import log
from dr_compiler.live.host import Host
from dr_compiler.live.openadr.memory import Memory
from dr_compiler.live.openadr.message import Element, Failure
from dr_compiler.live.openadr.party import Party
from dr_compiler.live.openadr.reporter import REQUESTS, Reporter
from dr_compiler.live.openadr.schedule import EventVerdict, Revision
from dr_compiler.live.openadr.targets import program_of
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.openadr import Openadr

_MEMORY = "openadr"
_LONGEST_PAUSE, _LONGEST_REASON = 60, 300
_POLL_SECONDS = 1, 3600
"""The server chooses, within these."""


class Utility:
    """Make it in the event loop that polls. Any thread may read `events` and `problems`."""

    def __init__(self, spec: Spec, host: Host, events: Sequence[Event]) -> None:
        assert spec.links.openadr is not None
        self._spec, self._openadr = spec, spec.links.openadr
        self._host, self._answered_as_handed_back = host, host.is_handed_back()
        self._events = self._stored = list(events)
        self._remembered = host.recall(_MEMORY)
        self._memory = Memory.of(self._remembered, self._openadr, events)
        self._party, self._in_step = Party(spec, self._openadr), False
        self._reporter = Reporter(self._party, self._openadr, host, self._memory)
        self._pause = _POLL_SECONDS[0] / 2
        self._verdicts: Sequence[EventVerdict] = ()
        self._failure: Sequence[str] = ()
        self._programs: set[str] = set()
        _warn(self._openadr, host.control)

    @property
    def events(self) -> list[Event]:
        return self._not_ended(self._events)

    @property
    def problems(self) -> list[str]:
        now = self._host.now().timestamp()
        notices = (x.notice for x in self._verdicts if x.notice and now < x.until)
        return [*self._failure, *notices, *self._reporter.problems]

    async def poll(self) -> float:
        """Returns the seconds until the next is due."""
        try:
            await (self._ask() if self._in_step else self._register())
            await self._reporter.deliver()
            await self._remember()
        except Exception as error:  # The libraries raise many unrelated types.
            # What the server said may be lost, so all events are asked for again.
            self._in_step, why = False, " ".join((str(error) or repr(error)).split())
            self._failure = [
                f"The exchange with the utility at {self._openadr.url} failed: "
                f"{why[:_LONGEST_REASON].rstrip('.')}. The events that drc has stay in force."
            ]
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            return self._pause
        self._failure, self._pause = (), _POLL_SECONDS[0] / 2
        return min(max(self._party.poll_seconds, _POLL_SECONDS[0]), _POLL_SECONDS[1])

    async def close(self) -> None:
        await self._party.close()

    async def _register(self) -> None:
        self._memory.registration = await self._party.register(self._memory.registration)
        await self._remember()
        await self._reporter.offer()
        await self._take(await self._party.request_events())
        self._in_step = True

    async def _ask(self) -> None:
        party = self._party
        if self._host.control and self._host.is_handed_back() != self._answered_as_handed_back:
            await self._take(await party.request_events())
        message = await party.poll()
        if message.name == "oadrDistributeEvent":
            await self._take(message)
        elif message.name == "oadrRequestReregistration":
            await party.confirm_reregistration(message)
            await self._register()
        elif message.name == "oadrCancelPartyRegistration":
            await self._unregister(message)
        elif message.name in REQUESTS:
            await self._reporter.answer(message)
        elif message.name != "oadrResponse":
            raise Failure(f"it answers a poll with {message.name}")

    async def _unregister(self, request: Element) -> None:
        assert self._memory.registration is not None
        if await self._party.confirm_cancellation(request, self._memory.registration):
            self._memory.registration, self._memory.subscriptions = None, {}
            await self._remember()
            raise Failure("it has cancelled the registration")

    async def _take(self, listing: Element) -> None:
        now, memory = self._host.now().timestamp(), self._memory
        revision = Revision(self._spec, self._party.ven_id, now, self.events, memory.marks)
        self._verdicts = revision.take(listing)
        self._events, memory.marks = revision.events, revision.marks
        self._name_programs(listing)
        await self._remember()
        if (events := self.events) != self._not_ended(self._stored):
            await _store("its events", self._host.keep, events)
            self._stored = events
        if self._host.control:
            handed_back = self._answered_as_handed_back = self._host.is_handed_back()
            due = [verdict for verdict in self._verdicts if verdict.needs_answer]
            await self._party.answer(listing, due, withheld=handed_back)

    async def _remember(self) -> None:
        if (memory := self._memory.model_dump(mode="json")) != self._remembered:
            await _store("its registration", self._host.remember, _MEMORY, memory)
            self._remembered = memory

    def _name_programs(self, listing: Element) -> None:
        programs = {program_of(event) for event in listing.all("oadrEvent/eiEvent")}
        if not self._openadr.market_context:
            for program in sorted(programs - self._programs):
                log.info(
                    "utility: The server has events of the program %r. drc follows every program, "
                    "unless `market_context` names the site's own.",
                    program,
                )
        self._programs |= programs

    def _not_ended(self, events: Sequence[Event]) -> list[Event]:
        now = self._host.now().timestamp()
        return [event for event in events if event.spans and event.end > now]


async def _store(what: str, write: Callable[..., None], *arguments: object) -> None:
    """The equipment's polls share this event loop, and must not wait for the disk."""
    try:
        await asyncio.to_thread(write, *arguments)
    except Exception as error:
        raise Failure(f"drc could not store {what} ({error})") from None


def _warn(openadr: Openadr, control: bool) -> None:
    """These are choices and not faults, so they go to the log and leave health alone."""
    if not control:
        log.warning(
            "utility: drc only monitors, but polls as %r. If a live controller has the same "
            "identity, drc takes that controller's events, and answers none. "
            "Ask the utility for a second VEN, or remove `links.openadr` while you monitor.",
            openadr.ven_name,
        )
    if openadr.vtn_fingerprint is None and openadr.vtn_certificate is None:
        log.warning(
            "utility: drc does not verify the signatures of the server's messages. %s "
            "If the server signs them, give `vtn_fingerprint` or `vtn_certificate`.",
            "TLS alone vouches for them."
            if openadr.url.lower().startswith("https")
            else "With no TLS either, whoever can reach the connection can send events.",
        )
