"""Each connector and its vehicle, for a person."""

from collections import Counter
from dataclasses import dataclass
from urllib.parse import quote

from dr_compiler.forecast.clock import Clock
from dr_compiler.live.charging.standing import ConnectorView, SessionView
from dr_compiler.live.days import clock_of
from dr_compiler.live.service import Service
from dr_compiler.report.text import amount, number

_BASES = {
    "set": "as set",
    "driver": "by this driver's past sessions",
    "site": "by the site's past sessions",
    "spec": "assumed",
}


@dataclass(frozen=True)
class ConnectorRow:
    name: str
    value: str
    about: str
    is_suspect: bool
    form: dict[str, str] | None
    """What the dialog needs that changes its vehicle's stay."""


def rows(service: Service) -> list[ConnectorRow]:
    """Those with a vehicle come first."""
    clock, now, views = clock_of(service.spec), service.now(), service.links.connectors()
    counts, found = Counter(x.charger for x in views), []
    for view in sorted(views, key=lambda x: x.session is None):
        name = view.charger + f", connector {view.connector}" * (counts[view.charger] > 1)
        about = [_stay(view.session, clock, now)] if view.session else []
        form = {"name": name} | _form(view, view.session, clock) if view.session else None
        text = " ".join([*about, _limits(view)]).strip()
        found.append(ConnectorRow(name, _doing(view), text, view.ocpp is None, form))
    return found


def _doing(view: ConnectorView) -> str:
    if view.ocpp is None:
        return "not connected"
    if view.session is None:
        return "free"
    if view.session.is_full:
        return "takes no more"
    if view.limit_a == 0:
        return "paused"
    return "plugged in" if (kw := view.session.power_kw) is None else f"{number(kw, 1)} kW"


def _limits(view: ConnectorView) -> str:
    if view.default_a is None:
        return ""
    limit = "" if view.limit_a is None else f"Limit {amount(view.limit_a)} A. "
    return f"{limit}Without drc, {amount(view.default_a)} A."


def _stay(session: SessionView, clock: Clock, now: int) -> str:
    day = "" if clock.date(session.departure) == clock.date(now) else "%a "
    leaves = "Leaves at" if session.departure > now else "Was to leave at"
    need, departure = _BASES[session.need_from], _BASES[session.departure_from]
    return (
        f"Has had {number(session.delivered_kwh, 1)} kWh, and needs "
        f"{number(session.need_kwh, 1)} more ({need}). "
        f"{leaves} {clock.local(session.departure):{day}%H:%M} ({departure})."
    )


def _form(view: ConnectorView, session: SessionView, clock: Clock) -> dict[str, str]:
    return {
        "path": f"v1/chargers/{quote(view.charger, safe='')}/{view.connector}",
        "session": session.id,
        "need": f"{session.need_kwh:.1f}",
        "departure": f"{clock.local(session.departure):%Y-%m-%dT%H:%M}",
    }
