"""The exchanges about reports. Events do not depend on them, so none of them raises `Failure`."""

from collections.abc import Sequence
from contextlib import suppress

from dr_compiler.live.attention import log
from dr_compiler.live.host import Host
from dr_compiler.live.openadr import usage
from dr_compiler.live.openadr.connection import RequestRefused
from dr_compiler.live.openadr.memory import Memory
from dr_compiler.live.openadr.message import Code, Element, Failure, Unusable
from dr_compiler.live.openadr.party import Party
from dr_compiler.spec.sections.links.openadr import Openadr

_RECEIPTS = {"oadrRegisterReport": "oadrRegisteredReport", "oadrUpdateReport": "oadrUpdatedReport"}
REQUESTS = ("oadrCreateReport", "oadrCancelReport", *_RECEIPTS)


class Reporter:
    """It keeps the server's requests in the `memory`, which its owner stores."""

    def __init__(self, party: Party, openadr: Openadr, host: Host, memory: Memory) -> None:
        self._party, self._host, self._memory = party, host, memory
        self._resource = (*openadr.targets.resource_id, openadr.ven_name)[0]
        self._offers = host.control and openadr.reports == "usage"
        self.problems: Sequence[str] = ()
        if not self._offers:
            memory.subscriptions = {}

    async def offer(self) -> None:
        reports = [usage.offer(self._resource, self._now())] if self._offers else []
        with suppress(Failure):
            reply = await self._party.send_reports("oadrRegisterReport", reports)
            if reply and reply.all("oadrReportRequest"):
                await self._create(reply, is_all=True)

    async def answer(self, request: Element) -> None:
        """To one of the `REQUESTS`. drc wants none of the server's own reports."""
        with suppress(Failure):
            if request.name in _RECEIPTS:
                await self._party.answer_about_reports(_RECEIPTS[request.name], request)
            elif request.name == "oadrCancelReport":
                await self._cancel(request)
            else:
                await self._create(request)
                if any(map(_is_for_the_offer, request.all("oadrReportRequest"))):
                    await self.offer()

    async def deliver(self) -> None:
        """What does not arrive is sent again at the next poll, unless it was refused."""
        problems = []
        for name in list(self._memory.subscriptions):
            try:
                await self._deliver(name)
            except RequestRefused as why:
                self._memory.subscriptions.pop(name, None)
                log.warning(
                    "utility: drc ends the report %r, as the server refuses it: %s.", name, why
                )
            except Failure as why:
                problems.append(f"The utility did not take a report of usage: {str(why)[:300]}.")
        if problems:
            self.problems = problems[:1]
        elif self._memory.subscriptions and self._host.meter() is None:
            self.problems = ["The utility asks for reports of usage, and no meter gives readings."]
        else:
            self.problems = ()

    async def _deliver(self, name: str) -> None:
        subscriptions = self._memory.subscriptions
        if (wanted := subscriptions.get(name)) is None:
            return
        report, sent = usage.due(name, wanted, self._host.meter(), self._now())
        reply = await self._party.send_reports("oadrUpdateReport", [report]) if report else None
        subscriptions[name] = wanted.model_copy(update={"sent": sent})
        if wanted.end is not None and sent >= wanted.end:
            del subscriptions[name]
        for cancellation in reply.all("oadrCancelReport") if reply else ():
            await self._cancel(cancellation)

    async def _create(self, message: Element, *, is_all: bool = False) -> None:
        """What a server asks for in its answer to an offer `is_all` that it wants."""
        memory, code = self._memory, Code.OK
        for request in (x for x in message.all("oadrReportRequest") if not _is_for_the_offer(x)):
            try:
                if not self._offers:
                    raise Unusable("drc offers no report", Code.INVALID_ID)
                memory.subscriptions = usage.subscribed(request, memory.subscriptions, self._now())
            except (Unusable, ValueError, OverflowError) as why:
                code = getattr(why, "code", Code.INVALID_DATA)
        if is_all:
            asked = {each.words for each in message.all("oadrReportRequest/reportRequestID")}
            memory.subscriptions = {k: x for k, x in memory.subscriptions.items() if k in asked}
        pending = list(memory.subscriptions)
        await self._party.answer_about_reports("oadrCreatedReport", message, code, pending)

    async def _cancel(self, request: Element) -> None:
        subscriptions, now = self._memory.subscriptions, int(self._now())
        for name in (each.words for each in request.all("reportRequestID")):
            wanted = subscriptions.pop(name, None)
            if wanted and request.text("reportToFollow") in ("true", "1"):
                end = min(now - (now - wanted.sent) % wanted.seconds, wanted.end or now)
                if end > wanted.sent:
                    subscriptions[name] = wanted.model_copy(update={"end": end})
        pending = list(subscriptions)
        await self._party.answer_about_reports("oadrCanceledReport", request, Code.OK, pending)

    def _now(self) -> float:
        return self._host.now().timestamp()


def _is_for_the_offer(request: Element) -> bool:
    return request.text("reportSpecifier/reportSpecifierID") == "METADATA"
