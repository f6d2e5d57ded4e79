"""What drc keeps of its chargers over a restart. docs/guides/serve-data.md names the rows."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import BaseModel

from dr_compiler.live.charging.messages import CurrentLimit
from dr_compiler.live.charging.metering import EnergyCount, Uptake

Basis = Literal["set", "driver", "site", "spec"]
"""Where a need or a departure comes from."""


@dataclass(eq=False)
class ChargingSession:
    charger: str
    id: str
    connector: int | None
    """OCPP 2.0.1 may name it only after the start."""
    arrival: int
    is_whole: bool
    """Whether drc has heard of its start."""
    driver: str | None = None
    """A hash of the ID tag."""
    departure: int = 0
    departure_from: Basis = "spec"
    energy: float = 0.0
    """The kWh to deliver in the whole stay."""
    energy_from: Basis = "spec"
    soc: tuple[float, float] | None = None
    """The last state of charge that it told, and the kWh delivered by then."""
    has_left: bool = False
    """Its connector is free or has the next vehicle, and its end is still to be told."""
    count: EnergyCount = field(default_factory=EnergyCount)
    uptake: Uptake = field(default_factory=Uptake)


class PastSession(NamedTuple):
    asset: str
    driver: str | None
    arrival: int
    departure: int
    energy: float | None


class StoredStation(BaseModel):
    is_on_time: bool
    overdraws: bool
    connectors: dict[int, tuple[float | None, list[CurrentLimit | None]]]
    """The default, and the limits that it may hold."""


class StoredChargers(BaseModel):
    version: Literal[1] = 1
    stations: dict[str, StoredStation] = {}
    sessions: list[ChargingSession] = []


class StoredPast(BaseModel):
    version: Literal[1] = 1
    sessions: list[PastSession] = []
    ended: dict[str, list[str]] = {}
    """By charger, the IDs of its latest transactions, which it may tell again."""


CHARGERS, PAST = "chargers", "past_charging"
