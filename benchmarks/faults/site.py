"""A random small site with a battery and a zone: what is true of it, and what drc is told."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

START = dt.datetime(2025, 6, 11, 14, tzinfo=dt.UTC)
POLLS, STEP = 195, 15
"""A poll is a minute. drc charges until power is dear at 16:00, and pre-cools for 16:15."""
OCCUPIED, OCCUPIED_SET_POINT = 135, 22.5
EFFICIENCY, COP, OUTDOOR, OWN_SET_POINT = 0.95, 3.0, 32.0, 24.0

METER, SOC, BATTERY_POWER, TEMPERATURE, HVAC_POWER = "AI1", "AI2", "AI3", "AI4", "AI5"
COMMAND, SET_POINT, HEARTBEAT = OUTPUTS = "AV1", "AV2", "AV9"


@dataclass(frozen=True)
class Site:
    """Powers are in kW. The load is about `size` times 10 kW."""

    size: float
    rating: float
    capacity: float
    initial_soc: float
    panels: float
    grid_limit: float
    noise: float
    """The standard deviation of the load from poll to poll."""
    compressor: float
    cycle: int
    """The polls for which the compressor runs, and then rests."""
    lag: int
    """The further polls that a command takes to reach the battery."""
    meter_is_total: bool
    reads_power: bool
    soc_resolution: float
    """In per cent."""

    @classmethod
    def drawn(cls, random: np.random.Generator) -> Self:
        size, is_total = float(random.choice([1, 1, 5, 40])), random.random() < 0.3
        rating = 10 * size * float(random.choice([0.6, 1, 1]))
        return cls(
            size,
            rating,
            capacity=rating * float(random.choice([1.5, 2, 4])),
            initial_soc=random.uniform(0.2, 0.6),
            panels=0.0 if is_total or random.random() < 0.7 else 4 * size,
            grid_limit=size * float(random.choice([18, 25, 100])),
            noise=size * random.uniform(0.05, 0.8),
            compressor=size * random.uniform(1, 6) * (random.random() < 0.3),
            cycle=int(random.choice([1, 1, 2, 3, 7])),
            lag=int(random.choice([0, 0, 0, 1, 2])),
            meter_is_total=is_total,
            reads_power=random.random() < 0.5,
            soc_resolution=float(random.choice([0.1, 0.5, 1])),
        )

    @property
    def load(self) -> float:
        """Its forecast, which counts the compressor's mean in."""
        return 9 * self.size + self.panels

    @property
    def peak_so_far(self) -> float:
        return 14 * self.size

    @property
    def hvac_rating(self) -> float:
        return 4 * self.size

    @property
    def thermal(self) -> tuple[float, float]:
        """In kWh/K and kW/K."""
        return 4 * self.size, 0.5 * self.size

    def units(self) -> dict[str, str]:
        meter = "kWh" if self.meter_is_total else "kW"
        powers = dict.fromkeys((BATTERY_POWER, HVAC_POWER, COMMAND), "kW")
        return {METER: meter, SOC: "%", TEMPERATURE: "degC", SET_POINT: "degC"} | powers

    def spec(self, links: dict) -> dict:
        battery = {
            "type": "battery",
            "capacity": f"{self.capacity} kWh",
            "charge_power": f"{self.rating} kW",
            "discharge_power": f"{self.rating} kW",
            "efficiency": EFFICIENCY,
            "initial": self.initial_soc,
            "soc": ["10 %", "95 %"],
        }
        zone = {
            "type": "hvac",
            "mode": "cooling",
            "max_power": f"{self.hvac_rating} kW",
            "cop": COP,
            "initial": f"{OWN_SET_POINT} degC",
            "limits": ["20 degC", f"{OCCUPIED_SET_POINT} degC"],
            "setback_limits": ["20 degC", f"{OWN_SET_POINT} degC"],
            "thermal": {
                "capacity": f"{self.thermal[0]} kWh/K",
                "conductance": f"{self.thermal[1]} kW/K",
            },
        }
        assets = {"rest": {"type": "load", "power": f"{self.load} kW"}}
        assets |= {"battery": battery, "zone": zone}
        if self.panels:
            assets["solar"] = {"type": "pv", "capacity": f"{self.panels} kW", "output": 1}
        demand = {"rate": "10 USD/kW", "peak_so_far": f"{self.peak_so_far} kW"}
        prices = {"00:00": 0.1, "16:00": 0.4, "17:30": 0.1}
        return {
            "version": 1,
            "timezone": "UTC",
            "horizon": {"day": str(START.date()), "step": f"{STEP} min"},
            "series": {"price": {"daily": prices, "unit": "USD/kWh"}},
            "weather": {"temperature": f"{OUTDOOR} degC"},
            "grid": {"limit": f"{self.grid_limit} kW"},
            "tariff": {"energy": {"buy": "price"}, "demand": [demand]},
            "comfort": {"hours": "16:15-20:00"},
            "objective": {"comfort": "ignored"},
            "assets": assets,
            "links": links,
        }

    def link(self, keys_of: Callable[[str], dict]) -> dict:
        """The keys that every driver's link has. `keys_of` gives a point's own, by its name."""
        point = {name: keys_of(name) | {"unit": unit} for name, unit in self.units().items()}
        battery = {"read": {"soc": point[SOC]}, "write": {"power": point[COMMAND]}}
        zone = {"read": {"temperature": point[TEMPERATURE]}, "write": {"cooling": point[SET_POINT]}}
        if self.reads_power:
            battery["read"]["power"], zone["read"]["power"] = (
                point[BATTERY_POWER],
                point[HVAC_POWER],
            )
        return {
            "timeout": "20 s",
            "meter": point[METER],
            "assets": {"battery": battery, "zone": zone},
        }
