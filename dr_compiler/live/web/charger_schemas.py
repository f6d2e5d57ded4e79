"""The shapes of what is said about chargers."""

from typing import Literal

from dr_compiler.live.charging.memory import Basis
from dr_compiler.live.web.schemas import Answer, Quantity, Request, Time


class StayChange(Request):
    """What is left out stays as it is."""

    need: Quantity | None = None
    """The energy still to deliver, from now."""
    departure: Time | None = None
    session: str | None = None
    """The session's `id`. With it, the request is refused if another vehicle has come."""


class SessionState(Answer):
    id: str
    arrival: str
    departure: str
    departure_from: Basis
    """It was `set`, or is expected from the `driver`'s or the `site`'s sessions, or the `spec`."""
    need_kwh: float
    """Still to deliver."""
    need_from: Basis
    delivered_kwh: float
    power_kw: float | None
    is_full: bool
    """Whether it has long taken nothing of what it is offered."""


class ConnectorState(Answer):
    charger: str
    connector: int
    asset: str
    ocpp: Literal["1.6", "2.0.1"] | None
    """Null while it is not connected."""
    limit_a: float | None
    """The limit that it has accepted, which lies over its default."""
    default_a: float | None
    """What it gives once that has expired. Null if it has no default profile."""
    session: SessionState | None


class ConnectorList(Answer):
    connectors: list[ConnectorState]
