"""What a simulated charger does with its profiles and its vehicles, whatever it is told in."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_LEAST_AMPS = 6


@dataclass
class SimulatedCar:
    need: float = math.inf
    """The kWh after which it is full."""
    amps: float = 32.0
    """The most that it takes on each phase."""
    phases: int = 3
    tag: str = "driver"
    delivered: float = 0.0


@dataclass
class Outlet:
    """One connector."""

    rating: float
    car: SimulatedCar | None = None
    transaction: dict[str, Any] = field(default_factory=dict)
    kwh: float = 1000.0
    profiles: dict[int, Mapping[str, Any]] = field(default_factory=dict)
    """By ID, each with its one schedule under `schedule`."""

    def store(self, number: int, profile: Mapping[str, Any]) -> None:
        """It replaces one of the same ID, or of the same level."""
        others = self.profiles.items()
        self.profiles = {n: x for n, x in others if x["stack_level"] != profile["stack_level"]}
        self.profiles[number] = profile

    def offered(self, time: dt.datetime, watts_per_amp: float) -> float:
        """By the highest profile in force at that time of the charger's own clock."""
        valid = [x for x in self.profiles.values() if _is_in_force(x, time)]
        if not valid:
            return self.rating
        schedule = max(valid, key=lambda x: x["stack_level"])["schedule"]
        limit = float(schedule["charging_schedule_period"][0]["limit"])
        amps = limit / watts_per_amp if schedule["charging_rate_unit"] == "W" else limit
        return min(amps, self.rating) if amps >= _LEAST_AMPS - 1e-6 else 0.0

    def taken(self, offered: float) -> float:
        car = self.car
        return min(offered, car.amps) if car and car.delivered < car.need else 0.0

    def deliver(self, kwh: float) -> None:
        if self.car:
            kwh = min(kwh, self.car.need - self.car.delivered)
            self.car.delivered, self.kwh = self.car.delivered + kwh, self.kwh + kwh


def _is_in_force(profile: Mapping[str, Any], time: dt.datetime) -> bool:
    schedule, parse = profile["schedule"], dt.datetime.fromisoformat
    if "valid_to" in profile and time >= parse(profile["valid_to"]):
        return False
    if "start_schedule" not in schedule:
        return True
    passed = (time - parse(schedule["start_schedule"])).total_seconds()
    return bool(0 <= passed < schedule.get("duration", math.inf))
