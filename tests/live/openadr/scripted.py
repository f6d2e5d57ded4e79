"""A server on loopback that says what a test writes, which openleadr's own cannot."""

import datetime as dt
import json

from aiohttp import web
from openleadr.messaging import create_message, validate_xml_schema

from benchmarks.live_week.background import Background
from benchmarks.live_week.utility import VEN_ID
from dr_compiler.data.events import Event
from dr_compiler.live.host import Host
from dr_compiler.live.openadr.client import Utility
from tests.live.openadr.sites import START, site

OASIS = "http://docs.oasis-open.org/ns"
NAMESPACES = {
    "xmlns": f"{OASIS}/energyinterop/201110",
    "xmlns:o": "http://openadr.org/oadr-2.0b/2012/07",
    "xmlns:p": f"{OASIS}/energyinterop/201110/payloads",
    "xmlns:emix": f"{OASIS}/emix/2011/06",
    "xmlns:power": f"{OASIS}/emix/2011/06/power",
    "xmlns:scale": f"{OASIS}/emix/2011/06/siscale",
    "xmlns:gml": "http://www.opengis.net/gml/3.2",
    "xmlns:x": "urn:ietf:params:xml:ns:icalendar-2.0",
    "xmlns:s": "urn:ietf:params:xml:ns:icalendar-2.0:stream",
}


def tag(path, *content):
    """`a/b` is a `b` within an `a`."""
    name, _, rest = path.partition("/")
    return f"<{name}>{tag(rest, *content) if rest else ''.join(map(str, content))}</{name}>"


def payload(kind, *content):
    declared = " ".join(f'{name}="{uri}"' for name, uri in NAMESPACES.items())
    return (
        f"<o:oadrPayload {declared}>{tag(f'o:oadrSignedObject/o:{kind}', *content)}</o:oadrPayload>"
    )


def response(code=200):
    return tag("eiResponse", tag("responseCode", code), tag("p:requestID"))


def signal(value=50, name="LOAD_DISPATCH", kind="setpoint", target="", unit="", lasting="PT2H"):
    value = tag("signalPayload/payloadFloat/value", value)
    return tag(
        "eiEventSignal",
        tag("s:intervals/interval", tag("x:duration/x:duration", lasting), value),
        target and tag("eiTarget", target),
        tag("signalName", name) + tag("signalType", kind) + tag("signalID", "1.2.3") + unit,
    )


def event(name="a", *signals, number=0, status="far", target="", program="oadr://test", **more):
    """Of two hours from `START`, unless `more` says otherwise."""
    start = more.get("start", f"{START.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}")
    descriptor = tag(
        "eventDescriptor",
        tag("eventID", name) + tag("modificationNumber", number),
        tag("priority", more.get("priority", 0)),
        tag("eiMarketContext/emix:marketContext", program),
        tag("createdDateTime", "2053-07-14T00:00:00Z") + tag("eventStatus", status),
        tag("vtnComment", more.get("comment", "")),
    )
    times = tag(
        "x:properties",
        tag("x:dtstart/x:date-time", start),
        tag("x:duration/x:duration", more.get("lasting", "PT2H")),
        tag("x:tolerance/x:tolerate/x:startafter", more["after"]) if "after" in more else "",
    )
    return tag(
        "o:oadrEvent",
        tag(
            "eiEvent",
            descriptor + tag("eiActivePeriod", times, tag("x:components")),
            tag("eiEventSignals", *signals or [signal()]) + tag("eiTarget", target),
        ),
        tag("o:oadrResponseRequired", more.get("answer", "always")),
    )


class Server(Background):
    """As real ones do, it lets a registered site register again only with its ID."""

    def __init__(self, tls=None):
        super().__init__()
        self.events, self.queue, self.heard = [], [], []
        self.ven_id, self.registration, self.registrations = VEN_ID, None, 0
        self.tells_registration = False
        self.replies = {}
        """By the kind of a request, in place of the usual ones."""
        self.call(self._start, tls)

    async def _start(self, tls):
        app = web.Application()
        app.router.add_post("/{service}", self._handle)
        self._runner = web.AppRunner(app)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=tls).start()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._runner.addresses[0][1]}"

    def close(self):
        self.call(self._runner.cleanup)
        super().close()

    def listing(self):
        return payload("oadrDistributeEvent", tag("p:requestID", "01"), tag("vtnID"), *self.events)

    def said(self, kind, *names):
        """Of each request of this kind, the last text under each name."""
        return [tuple(map(texts.get, names)) for each, texts in self.heard if each == kind]

    async def _handle(self, request):
        message = validate_xml_schema(await request.read())[-1][0]
        texts = {x.tag.partition("}")[2]: x.text for x in message.iter()}
        kind = next(iter(texts))
        self.heard.append((kind, texts | {"service": request.match_info["service"]}))
        reply = self.replies[kind]() if kind in self.replies else self._reply(kind, texts)
        return reply if isinstance(reply, web.Response) else web.Response(text=reply)

    def _reply(self, kind, texts):
        if kind == "oadrQueryRegistration":
            return self._registered(self.registration if self.tells_registration else None)
        if kind == "oadrCreatePartyRegistration":
            if texts.get("registrationID") != self.registration:
                return self._registered(None, 452)
            self.registrations += self.registration is None
            self.registration = f"{self.registrations:03}"
            return self._registered(self.registration)
        if kind == "oadrRequestEvent":
            return self.listing()
        if kind == "oadrPoll" and self.queue:
            return self.queue.pop(0)
        return payload("oadrResponse", response())

    def _registered(self, registration, code=200):
        return create_message(
            "oadrCreatedPartyRegistration",
            response={"response_code": code, "response_description": "As it is"},
            registration_id=registration,
            ven_id=registration and self.ven_id,
            profiles=[{"profile_name": "2.0b", "transports": [{"transport_name": "simpleHttp"}]}],
        )


class Ven(Background):
    """drc's client and its disk. It polls when the test says so."""

    def __init__(self, server, clock):
        super().__init__()
        self.server, self._clock, self.disk, self._utility = server, clock, {}, None
        self.meter = None

    def start(self, control=True, **keys):
        """Anew, with what is on the disk."""

        def remember(name, value):
            self.disk[name] = json.loads(json.dumps(value))

        def keep(events):
            remember("events", [each.as_json() for each in events])

        self._stop()
        host = Host(self._clock, control, keep, bool, self.disk.get, remember, lambda: self.meter)
        stored = [Event.from_json(each) for each in self.disk.get("events", ())]
        self._utility = self.call(Utility, site(self.server, **keys), host, stored)
        self.poll()
        return self

    def poll(self, *messages):
        for message in messages:
            self.server.queue.append(message)
        self.call(self._utility.poll)

    def hears(self, *events):
        """Returns its answers, each with the event, the modification, the code and the choice."""
        self.server.events, self.server.heard = events, []
        self.poll(self.server.listing())
        names = "eventID", "modificationNumber", "responseCode", "optType"
        return self.server.said("oadrCreatedEvent", *names)

    @property
    def events(self):
        return self._utility.events

    @property
    def problems(self):
        return " ".join(self._utility.problems)

    def _stop(self):
        if self._utility:
            self.call(self._utility.close)
            self._utility = None

    def close(self):
        self._stop()
        super().close()
