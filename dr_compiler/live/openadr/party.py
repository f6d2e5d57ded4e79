"""The site as a party (VEN) of the server: its registration, and the messages that it sends."""

from collections.abc import Sequence
from contextlib import suppress
from uuid import uuid4

from dr_compiler.live.openadr.connection import RequestRefused, VtnConnection
from dr_compiler.live.openadr.memory import Registration
from dr_compiler.live.openadr.message import Code, Element, Failure
from dr_compiler.live.openadr.schedule import EventVerdict
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.openadr import Openadr

_USUAL_POLL_SECONDS = 10.0


class Party:
    """Make it in the event loop that uses it. Its coroutines raise `Failure`."""

    def __init__(self, spec: Spec, openadr: Openadr) -> None:
        self._openadr, self._server = openadr, VtnConnection(spec, openadr)
        self.ven_id, self.poll_seconds = "", _USUAL_POLL_SECONDS

    async def register(self, known: Registration | None) -> Registration:
        """A server refuses a second registration, so a new one is the last thing to ask for."""
        query = await self._server.ask("EiRegisterParty", "oadrQueryRegistration", request_id=_id())
        told = _registration(query, self._openadr.ven_id)
        for earlier in dict.fromkeys(filter(None, (known, told))):
            with suppress(RequestRefused):
                return await self._register(earlier.id, earlier.ven_id)
        return await self._register(None, self._openadr.ven_id)

    async def poll(self) -> Element:
        return await self._server.ask("OadrPoll", "oadrPoll", ven_id=self.ven_id)

    async def request_events(self) -> Element:
        """With no events to list, a server may give a bare response."""
        reply = await self._server.ask(
            "EiEvent", "oadrRequestEvent", request_id=_id(), ven_id=self.ven_id
        )
        if reply.name not in ("oadrDistributeEvent", "oadrResponse"):
            raise Failure(f"it answers a request for events with {reply.name}")
        return reply

    async def answer(
        self, listing: Element, verdicts: Sequence[EventVerdict], withheld: bool
    ) -> None:
        """Each goes alone, so that one which is refused keeps no other from being sent."""
        refusals = []
        for verdict in verdicts:
            # To a cancellation, `optIn` only says that it was heard.
            agrees = verdict.is_cancellation or (verdict.is_followed and not withheld)
            answer = _response(listing, verdict.code) | {
                "event_id": verdict.id,
                "modification_number": verdict.modification,
                "opt_type": "optIn" if agrees else "optOut",
            }
            try:
                await self._respond(
                    "EiEvent", "oadrCreatedEvent", listing, event_responses=[answer]
                )
            except Failure as refusal:
                refusals.append(refusal)
        if refusals:
            raise refusals[0]

    async def confirm_reregistration(self, request: Element) -> None:
        with suppress(Failure):
            await self._respond("EiRegisterParty", "oadrResponse", request)

    async def confirm_cancellation(self, request: Element, registration: Registration) -> bool:
        """Whether it is this registration that the server cancels."""
        is_own = request.text("registrationID") == registration.id
        code, kind = Code.OK if is_own else Code.INVALID_ID, "oadrCanceledPartyRegistration"
        with suppress(Failure):
            await self._respond(
                "EiRegisterParty", kind, request, code, registration_id=registration.id
            )
        return is_own

    async def send_reports(self, kind: str, reports: list[dict[str, object]]) -> Element | None:
        return await self._server.tell(
            "EiReport", kind, request_id=_id(), ven_id=self.ven_id, reports=reports
        )

    async def answer_about_reports(
        self, kind: str, request: Element, code: Code = Code.OK, pending: Sequence[str] = ()
    ) -> None:
        reports = [{"report_request_id": name} for name in pending]
        await self._respond("EiReport", kind, request, code, pending_reports=reports)

    async def close(self) -> None:
        await self._server.close()

    async def _register(self, registration_id: str | None, ven_id: str | None) -> Registration:
        reply = await self._server.ask(
            "EiRegisterParty",
            "oadrCreatePartyRegistration",
            request_id=_id(),
            registration_id=registration_id,
            ven_id=ven_id or None,
            ven_name=self._openadr.ven_name,
            profile_name="2.0b",
            transport_name="simpleHttp",
            http_pull_model=True,
            report_only=False,
            xml_signature=self._openadr.messages == "signed",
        )
        if (registration := _registration(reply, ven_id)) is None:
            raise RequestRefused(f"it does not accept the name '{self._openadr.ven_name}'")
        asked = reply.duration("oadrRequestedOadrPollFreq/duration").total_seconds()
        self.ven_id, self.poll_seconds = registration.ven_id, asked or _USUAL_POLL_SECONDS
        return registration

    async def _respond(
        self, service: str, kind: str, request: Element, code: Code = Code.OK, **fields: object
    ) -> None:
        response = _response(request, code)
        await self._server.tell(service, kind, response=response, ven_id=self.ven_id, **fields)


def _registration(reply: Element, ven_id: str | None) -> Registration | None:
    if not (name := reply.text("registrationID")):
        return None
    return Registration(id=name, ven_id=reply.text("venID") or ven_id or "")


def _response(request: Element, code: Code) -> dict[str, object]:
    return {
        "response_code": code.value,
        "response_description": code.name.replace("_", " "),
        "request_id": request.text("requestID") or request.text("eiResponse/requestID"),
    }


def _id() -> str:
    return str(uuid4())
