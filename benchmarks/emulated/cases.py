"""The tariffs and rules that an office is run under, as specs and as plain bills."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from offices import DAYS, Office

BAND = (21.0, 24.0)
SETBACK = (15.6, 26.7)
OCCUPIED, WARM_UP = (8, 18), 2
"""The hours of weekdays in which comfort counts, and how much earlier the rule starts."""
SLACK = 2.5
"""With priced comfort, the K beyond the band at which comfort is zero and the limit lies."""
OVER_LIMIT = 2.0
"""USD for each kWh over a demand-response limit."""
_RATE = 15 * DAYS / 30
"""15 USD/kW a month, for the days that are run."""
_COMFORT_PRICE = {"small": 0.5, "medium": 5.0}
_LIMIT = 0.93
"""Of the mean import in the dear hours under the rule."""


@dataclass(frozen=True)
class Case:
    office: Office
    kind: str = "time-of-use"
    """Or `spikes`, `limit`, `comfort` or `fleet`."""

    def __str__(self) -> str:
        return f"{self.office}-{self.kind}"

    @property
    def dear(self) -> tuple[int, int]:
        """The hours of a high price, or of the limit."""
        if self.kind in ("spikes", "limit"):
            return (15, 17) if self.office.mode == "cooling" else (10, 12)
        return 14, 19

    @property
    def prices(self) -> tuple[float, float]:
        return 0.10, {"spikes": 1.0, "limit": 0.10}.get(self.kind, 0.28)

    @property
    def rate(self) -> float:
        return 0.0 if self.kind in ("spikes", "limit") else _RATE

    @property
    def comfort_price(self) -> float:
        return _COMFORT_PRICE[self.office.size] * (self.kind == "comfort")

    @property
    def limits(self) -> tuple[float, float]:
        low, high = BAND
        slack = SLACK * (self.kind == "comfort")
        return (low, high + slack) if self.office.mode == "cooling" else (low - slack, high)

    def import_limit(self, by_rule: pd.Series) -> float:
        dear = within(by_rule.index, self.dear)
        return round(_LIMIT * by_rule[dear].mean(), 1) if self.kind == "limit" else np.inf

    def bill(self, imports: pd.Series, discomfort: float, limit: float) -> float:
        """With discomfort, and energy over the limit, at their prices."""
        dear = within(imports.index, self.dear)
        energy = np.where(dear, self.prices[1], self.prices[0]) @ imports / 4
        over = (imports[dear] - limit).clip(lower=0).sum() / 4
        priced = self.comfort_price * discomfort + OVER_LIMIT * over
        return float(energy + self.rate * imports.max() + priced)

    def spec(self, limit: float) -> dict:
        office, (low, high) = self.office, BAND
        zone = {"like": "fitted", "limits": _degrees(self.limits), "comfort": "room"}
        zone["setback_limits"] = _degrees(SETBACK)
        curve = dict(
            zip(_degrees((low - SLACK, low, high, high + SLACK)), (0, 1, 1, 0), strict=True)
        )
        weather = {"temperature": "outdoor", "irradiance": "sun", "dew_point": "dew_point"}
        known = {n: {"file": "log.csv", "column": n, "known": True} for n in weather.values()}
        return {
            "version": 1,
            "timezone": str(office.zone),
            "include": "fitted.yaml",
            "horizon": {"day": str(office.day(0)), "step": "15 min"},
            "scenarios": {"history": {"days": 4}},
            "series": {
                **known,
                "other": {"file": "log.csv", "column": "other"},
                "price": self._daily(*self.prices, "USD/kWh"),
                "allowed": self._daily(1, min(limit / 1000, 1), ""),
            },
            "weather": weather,
            "grid": {"limit": "1000 kW", "demand_response": "allowed"},
            "tariff": {"energy": {"buy": "price"}}
            | ({"demand": [{"rate": f"{self.rate} USD/kW"}]} if self.rate else {}),
            "comfort": {
                "hours": {"mon-fri": "{}:00-{}:00".format(*OCCUPIED)},
                "curves": {"room": curve},
            },
            "objective": {"comfort": f"{self.comfort_price} USD/h"},
            "assets": {"hvac": zone, "rest": {"type": "load", "power": "other"}}
            | (_FLEET if self.kind == "fleet" else {}),
        }

    def _daily(self, usual: float, dear: float, unit: str) -> dict:
        weekday = {"00:00": usual, f"{self.dear[0]}:00": dear, f"{self.dear[1]}:00": usual}
        series = {"daily": {"mon-fri": weekday, "sat-sun": {"00:00": usual}}}
        return series | ({"unit": unit} if unit else {})


_FLEET = {
    "battery": {
        "type": "battery",
        "capacity": "200 kWh",
        "charge_power": "50 kW",
        "discharge_power": "50 kW",
        "initial": "50 %",
        "round_trip_efficiency": "90 %",
    },
    "cars": {
        "type": "ev",
        "count": 6,
        "parked": {"mon-fri": "08:00-17:00"},
        "need": "20 kWh",
        "charge_power": "11 kW",
    },
}


def within(times: pd.DatetimeIndex, hours: tuple[float, float]) -> np.ndarray:
    return np.asarray((times.day_of_week < 5) & (times.hour >= hours[0]) & (times.hour < hours[1]))


def _degrees(values: tuple[float, ...]) -> list[str]:
    return [f"{value:g} degC" for value in values]
