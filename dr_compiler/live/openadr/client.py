"""Polls a utility's OpenADR 2.0b server for events.

openleadr makes, checks and sends the messages. Its own loop is not used: that gives up when the
server is away at the start, and misses an event that is cancelled by being left out.
"""

import asyncio
import logging
import ssl
from collections.abc import Sequence
from xml.sax.saxutils import escape

import aiohttp
from openleadr import OpenADRClient

from dr_compiler.live.events import Event
from dr_compiler.live.host import Host
from dr_compiler.live.openadr.signals import Message, Unusable, event_of
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec

_KEYS = ("links", "openadr")
_SECONDS_TO_ANSWER, _LONGEST_PAUSE = 20, 60
_POLL_SECONDS = 1, 3600
"""The server chooses, within these."""
_OVER = ("cancelled", "completed")


class _Failure(Exception):
    """An exchange went wrong. The message says how, or is empty."""


class _Complaints(logging.Handler):
    """openleadr only logs why a request failed."""

    latest = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.latest = " ".join(record.getMessage().partition(" with data ")[0].split())[:300]


class Utility:
    """Make it in the event loop that polls. Any thread may read `events` and `problems`."""

    def __init__(self, spec: Spec, host: Host, events: Sequence[Event]) -> None:
        assert spec.links.openadr is not None
        self._spec, self._openadr = spec, spec.links.openadr
        self._host, self._answered_as_handed_back = host, host.is_handed_back()
        self._events = self._stored = list(events)
        self._client, self._in_step = _client(spec), False
        self._pause = _POLL_SECONDS[0] / 2
        self._declined: Sequence[str] = ()
        self._failure: Sequence[str] = ()
        self._complaints = _Complaints(logging.WARNING)
        logging.getLogger("openleadr").addHandler(self._complaints)

    @property
    def events(self) -> list[Event]:
        return self._not_ended(self._events)

    @property
    def problems(self) -> list[str]:
        return [*self._failure, *self._declined]

    async def poll(self) -> float:
        """Returns the seconds until the next is due."""
        self._complaints.latest = ""
        try:
            await (self._ask() if self._in_step else self._register())
        except Exception as error:  # The library raises many unrelated types.
            # What the server said may be lost, so all events are asked for again.
            self._in_step, why = False, str(error) or self._complaints.latest or "no answer"
            self._failure = [
                f"The exchange with the utility at {self._openadr.url} failed: {why.rstrip('.')}. "
                "The events that drc has stay in force."
            ]
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            return self._pause
        self._failure, self._pause = (), _POLL_SECONDS[0] / 2
        asked: float = self._client.poll_frequency.total_seconds()
        return min(max(asked, _POLL_SECONDS[0]), _POLL_SECONDS[1])

    async def close(self) -> None:
        logging.getLogger("openleadr").removeHandler(self._complaints)
        await self._client.stop()

    async def _register(self) -> None:
        client, signed = self._client, self._openadr.messages == "signed"
        known, client.registration_id = client.registration_id, None
        _checked(await client.query_registration())
        _checked(
            await client.create_party_registration(xml_signature=signed, registration_id=known)
        )
        if not client.registration_id:
            raise _Failure(f"it does not accept the name '{self._openadr.ven_name}'")
        await client.register_reports([])
        await self._request_events()
        self._in_step = True

    async def _request_events(self) -> None:
        kind, message = _checked(await self._client.request_event())
        if kind not in ("oadrDistributeEvent", "oadrResponse"):
            raise _Failure(f"it answers a request for events with {kind}")
        await self._take(message)

    async def _ask(self) -> None:
        if self._host.control and self._host.is_handed_back() != self._answered_as_handed_back:
            await self._request_events()
        kind, message = _checked(await self._client.poll())
        if kind == "oadrDistributeEvent":
            await self._take(message)
        elif kind == "oadrRequestReregistration":
            await self._client.send_response("EiRegisterParty")
            await self._register()
        elif kind == "oadrCancelPartyRegistration":
            await self._client.on_cancel_party_registration(message)
            raise _Failure("it has cancelled the registration")

    async def _take(self, message: Message) -> None:
        """The message lists all events, so one that it leaves out is cancelled."""
        listed = sorted(message.get("events", ()), key=_rank)
        events, declined = self._understood(listed)
        self._events = events
        self._declined = [f"drc declines the event '{n}': {why}." for n, why in declined.items()]
        await self._store()
        if self._host.control:
            await self._answer(message, declined)

    async def _store(self) -> None:
        if (events := self.events) != self._not_ended(self._stored):
            try:
                await asyncio.to_thread(self._host.keep, events)
            except Exception as error:
                raise _Failure(f"drc could not store its events ({error})") from None
            self._stored = events

    def _understood(self, listed: Sequence[Message]) -> tuple[list[Event], dict[str, str]]:
        """The events to follow, and by ID why the others are declined."""
        events, declined = [], {}
        for each in listed:
            if (descriptor := each["event_descriptor"])["event_status"] in _OVER:
                continue
            try:
                events.append(event_of(each, self._spec, self._client.ven_id))
            except Unusable as why:
                declined[str(descriptor["event_id"])] = str(why)
            except (LookupError, TypeError, ValueError, OverflowError) as error:
                declined[str(descriptor["event_id"])] = f"it cannot be read ({error!r})"
        return events, declined

    async def _answer(self, message: Message, declined: dict[str, str]) -> None:
        """One answer that is refused keeps no other from being sent."""
        self._complaints.latest = ""
        handed_back = self._answered_as_handed_back = self._host.is_handed_back()
        for each in message.get("events", ()):
            about = each["event_descriptor"]
            if each["response_required"] == "always" and about["event_status"] != "completed":
                request, name = str(message["request_id"]), str(about["event_id"])
                # To a cancellation, `optIn` only says that it was heard.
                withheld = handed_back and about["event_status"] != "cancelled"
                choice = "optOut" if withheld or name in declined else "optIn"
                await self._client.created_event(
                    escape(request), escape(name), choice, about["modification_number"]
                )
        if self._complaints.latest:
            raise _Failure

    def _not_ended(self, events: Sequence[Event]) -> list[Event]:
        now = self._host.now().timestamp()
        return [event for event in events if event.spans and event.end > now]


def _rank(event: Message) -> tuple[float, str]:
    """The most urgent last. That is priority 1, and 0 stands for none."""
    descriptor = event["event_descriptor"]
    return -(descriptor.get("priority") or float("inf")), str(descriptor["event_id"])


def _checked(answer: tuple[str | None, Message] | None) -> tuple[str, Message]:
    if answer is None or answer[0] is None:
        raise _Failure
    response = answer[1].get("response", {})
    if (code := response.get("response_code", 200)) != 200:
        raise _Failure(f"it answers {code}, {response.get('response_description')}")
    return answer[0], answer[1]


def _client(spec: Spec) -> OpenADRClient:
    openadr = spec.links.openadr
    assert openadr is not None
    files = {
        key: str(spec.file_at(*_KEYS, key)) if getattr(openadr, key) else None
        for key in ("certificate", "key", "authority")
    }
    tls = _tls(spec, **files)
    # Its templates escape nothing.
    client = OpenADRClient(
        escape(openadr.ven_name),
        openadr.url,
        ven_id=openadr.ven_id and escape(openadr.ven_id),
        cert=files["certificate"],
        key=files["key"],
        show_fingerprint=False,
        disable_signature=openadr.messages == "plain",
    )
    # Its own session takes a certificate only with an authority, and the other way round.
    client.client_session = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(ssl=tls),
        headers={"content-type": "application/xml"},
        timeout=aiohttp.ClientTimeout(_SECONDS_TO_ANSWER),
    )
    return client


def _tls(
    spec: Spec, certificate: str | None, key: str | None, authority: str | None
) -> ssl.SSLContext:
    blamed = "authority"
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate is not None:
            blamed = "certificate"
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        fix = "Give files in PEM, and the certificate's own key with no passphrase."
        cause = f"`{blamed}` cannot be used: {error.strerror}."
        raise InputError(Problem(spec.place(*_KEYS, blamed), cause, fix)) from None
    return context
