"""Synthetic data for the sizing starter: a year of an office that does not exist, by the hour.

It lies at 38.6° north and 121.5° west, and its times are those of America/Los_Angeles.
"""

import numpy as np
import pandas as pd
from numpy.random import RandomState

from dr_compiler.arrays import Array
from dr_compiler.data.synthetic import drift

_TIMES = pd.date_range(
    "2024-11-01", "2026-01-01", freq="h", tz="America/Los_Angeles", inclusive="left"
)
"""Two months more than a year, so that dispatch has a history on the year's first day."""
_LATITUDE, _LONGITUDE = 38.6, -121.5


def files() -> dict[str, str]:
    """A utility's download and a weather service's, by their names."""
    random = RandomState(2026)
    day = pd.factorize(_TIMES.date)[0]
    summer = -np.cos(2 * np.pi * (_TIMES.day_of_year.to_numpy() - 15) / 365)
    cloud = random.beta(0.6, 2.0, day.max() + 1)[day] * (1.05 - 0.6 * summer)
    irradiance = _clear_sky() * (1 - np.clip(cloud * (1 + 0.3 * _noise(random, 0.7)), 0, 0.85))
    hour = _TIMES.hour.to_numpy() + 0.5
    swing = (6 + 2 * summer) * np.cos(2 * np.pi * (hour - 15.5) / 24)
    temperature = 16.5 + 8 * summer + swing + 2.5 * _noise(random, 0.98)
    opening = np.clip((hour - 6) / 3, 0, 1) * np.clip((21 - hour) / 3, 0, 1)
    busy = opening * np.where(_TIMES.day_of_week < 5, 1, 0.2)
    cooling = (1.5 + 6 * busy) * (temperature - 18).clip(min=0)
    usage = (85 + 150 * busy + cooling) * (1 + 0.04 * _noise(random, 0.6))
    weather = {"temperature (degC)": temperature, "irradiance (W/m^2)": irradiance}
    return {
        "synthetic_meter.csv": _csv({"Usage (kWh)": usage}, "Interval start"),
        "synthetic_weather.csv": _csv(weather, "time"),
    }


def _clear_sky() -> Array:
    """In W/m², in the middle of each hour."""
    utc, latitude = _TIMES.tz_convert("UTC"), np.radians(_LATITUDE)
    declination = np.radians(23.45) * np.sin(2 * np.pi * (utc.day_of_year.to_numpy() - 81) / 365)
    angle = np.radians(15 * (utc.hour.to_numpy() + 0.5 - 12) + _LONGITUDE)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(angle)
    return np.asarray(1040 * height.clip(min=0) ** 1.15)


def _noise(random: RandomState, memory: float) -> Array:
    return drift(random, (1, len(_TIMES)), memory)[0]


def _csv(columns: dict[str, Array], time: str) -> str:
    table = pd.DataFrame(columns, pd.Index(_TIMES, name=time)).round(1)
    return table.to_csv(lineterminator="\n")
