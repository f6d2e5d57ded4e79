"""How the chargers stand, for the page, the HTTP interface and health."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from dr_compiler.live.charging.memory import Basis, ChargingSession
from dr_compiler.live.charging.stations import Connector, Station
from dr_compiler.live.charging.vehicles import need_of
from dr_compiler.live.supervision.observation import Command
from dr_compiler.phrases import listed


@dataclass(frozen=True)
class SessionView:
    id: str
    arrival: int
    departure: int
    departure_from: Basis
    need_kwh: float
    need_from: Basis
    delivered_kwh: float
    power_kw: float | None
    is_full: bool


@dataclass(frozen=True)
class ConnectorView:
    charger: str
    connector: int
    asset: str
    ocpp: str | None
    limit_a: float | None
    default_a: float | None
    session: SessionView | None


def view_of(connector: Connector, session: ChargingSession | None) -> ConnectorView:
    station, limit = connector.station, connector.limit
    where = station.name, connector.number, station.spec.asset
    version = station.line.version if station.line else None
    stay = _session_view(session, station) if session else None
    return ConnectorView(*where, version, limit.amps if limit else None, connector.default, stay)


def _session_view(session: ChargingSession, station: Station) -> SessionView:
    return SessionView(
        session.id,
        session.arrival,
        session.departure,
        session.departure_from,
        round(need_of(session), 3),
        session.energy_from,
        round(session.count.delivered, 3),
        None if session.uptake.kw is None or not station.line else round(session.uptake.kw, 3),
        session.uptake.is_full,
    )


def command_of(
    connectors: Sequence[Connector], plugged: Iterable[Connector], now: int, *, steers: bool
) -> Command:
    """All chargers as one: what they offer to their vehicles."""
    if not steers:
        is_released = not any(any(x.limits) for x in connectors)
        return Command("chargers: power", "OCPP", None, "kW", is_released)
    kw = sum(x.most_until(now) * x.kw_per_amp for x in plugged)
    is_written = any(x.is_steerable(now) for x in connectors)
    return Command("chargers: power", "OCPP", kw, "kW", is_written)


def problems_of(stations: Iterable[Station], *, control: bool) -> Iterator[str]:
    """One sentence for all chargers with the same fault."""
    names: dict[str, list[str]] = {}
    for station in stations:
        if fault := _fault(station, control=control):
            names.setdefault(fault, []).append(f"'{station.name}'")
    for fault, own in names.items():
        yield f"{'Each of the chargers' if own[1:] else 'The charger'} {listed(own, 5)} {fault}"


def _fault(station: Station, *, control: bool) -> str | None:
    if station.line is None:
        if not control:
            return "is not connected."
        if any(x.default is None for x in station.connectors.values()):
            return "is not connected and has no default profile, so drc keeps its full power free."
        return "is not connected. It falls back to its default, which drc keeps free."
    if station.overdraws:
        return (
            "has drawn more than its profile allows. drc keeps its full power free until it "
            "reboots, or the site is handed back."
        )
    if station.refusal:
        return f"{station.refusal}. drc keeps free what it may draw, and tries again."
    if not station.is_on_time and (station.clock_error is not None or station.seems_late):
        return "has a wrong clock, so it gets only its default. Set its time, in UTC."
    return None
