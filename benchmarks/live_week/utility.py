"""openleadr's own OpenADR 2.0b server, on loopback."""

import datetime as dt
import io
from contextlib import redirect_stdout

from openleadr import OpenADRServer, objects

from benchmarks.live_week.background import Background

VEN_NAME, VEN_ID = "Smith & Sons", "ven-1"


class Utility(Background):
    """It judges events by the machine's clock, so simulated ones must lie in the future."""

    def __init__(self, **options) -> None:
        super().__init__()
        self.answers: list[tuple[str, int, str]] = []
        """The first to each version of an event."""
        self.choices: dict[str, str] = {}
        """The latest answer to each event."""
        self.wanted: dt.timedelta | None = None
        """The interval of the usage that it asks for, when a client registers."""
        self.usage: dict[str, list[tuple[dt.datetime, float]]] = {}
        self.port, self._options = 0, options
        self.fingerprint: str | None = None
        """Of the client's certificate, where there is TLS."""
        self.start()

    @property
    def url(self) -> str:
        scheme = "https" if self._server.ssl_context else "http"
        return f"{scheme}://127.0.0.1:{self.port}/OpenADR2/Simple/2.0b"

    def start(self) -> None:
        """With no events, on the port that it had before."""
        self.call(self._start)

    async def _start(self) -> None:
        server = self._server = OpenADRServer(
            "UTILITY",
            http_host="127.0.0.1",
            http_port=self.port,
            requested_poll_freq=dt.timedelta(seconds=1),
            ven_lookup=self._lookup,
            **self._options,
        )
        server.add_handler("on_create_party_registration", self._register)
        server.add_handler("on_register_report", self._ask_for_reports)
        with redirect_stdout(io.StringIO()):
            await server.run()
        self.port = server.app_runner.addresses[0][1]

    def _lookup(self, ven_id: str) -> dict:
        return {"ven_id": ven_id, "registration_id": "r-1", "fingerprint": self.fingerprint}

    def _register(self, request: dict) -> tuple[str, str] | bool:
        return request["ven_name"] == VEN_NAME and (VEN_ID, "r-1")

    def _ask_for_reports(self, report: dict) -> list[tuple] | None:
        def receiver(each: dict):
            unit = f"{each['measurement']['scale']}{each['measurement']['unit']}"
            return self.usage.setdefault(unit, []).extend

        offered = report["report_descriptions"]
        return self.wanted and [(each["r_id"], receiver(each), self.wanted) for each in offered]

    def announce(self, name: str, signals: list[dict], modification: int = 0, **descriptor) -> None:
        """A new event, or a change of one."""
        about = objects.EventDescriptor(name, modification, "oadr://test", "far", **descriptor)
        sent = [objects.EventSignal(signal_id=f"s{n}", **each) for n, each in enumerate(signals)]
        event = objects.Event(about, sent, targets=[{"ven_id": VEN_ID}])

        def answered(ven_id: str, event_id: str, opt_type: str) -> None:
            self.answers.append((event_id, modification, opt_type))
            heard(ven_id, event_id, opt_type)

        def heard(ven_id: str, event_id: str, opt_type: str) -> None:
            self.choices[event_id] = opt_type
            # The server forgets a callback once it has called it.
            self._server.event_callbacks[event_id] = event, heard

        def replace() -> None:
            self._drop(name)
            self._server.add_raw_event(VEN_ID, event, answered)

        self.call(replace)

    def cancel(self, name: str) -> None:
        self.call(self._server.cancel_event, VEN_ID, name)

    def leave_out(self, name: str) -> None:
        self.call(self._drop, name)

    def _drop(self, name: str) -> None:
        listed = self._server.events.get(VEN_ID, [])
        self._server.events[VEN_ID] = [x for x in listed if x.event_descriptor.event_id != name]
        self._server.events_updated[VEN_ID] = True

    def stop(self) -> None:
        self.call(self._server.stop)

    def close(self) -> None:
        if self._server.app_runner.addresses:
            self.stop()
        super().close()


def signal(name: str, kind: str, start: dt.datetime, hours: float, *values: float, **more) -> dict:
    """With an interval of so many hours for each value."""
    length, start = dt.timedelta(hours=hours), start.astimezone(dt.UTC)
    intervals = [objects.Interval(start + n * length, length, x) for n, x in enumerate(values)]
    return {"signal_name": name, "signal_type": kind, "intervals": intervals, **more}
