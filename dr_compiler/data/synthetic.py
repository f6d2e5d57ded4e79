"""Synthetic data for the examples and the starter site: eight summer weeks that never happened.

`python -m dr_compiler.data.synthetic specs/data` writes the files that the repository holds.
Times are local, in America/Los_Angeles.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import RandomState  # Unlike Generator's, its stream is frozen across versions.
from numpy.typing import ArrayLike, NDArray

from dr_compiler.arrays import Array

_DAYS = pd.date_range("2025-06-02", periods=56)
_HOURS = np.arange(48) / 2 + 0.25
"""The middle of each half hour."""
_SHAPE = (len(_DAYS), len(_HOURS))
_WORKDAY = np.asarray(_DAYS.day_of_week < 5)[:, None]


def write(folder: Path, vehicles: int = 50) -> None:
    """Writes `synthetic_*.csv`, with at most so many parking sessions in a day."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables(vehicles).items():
        path = folder / f"synthetic_{name}.csv"
        table.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


def tables(vehicles: int = 50) -> dict[str, pd.DataFrame]:
    random = RandomState(2025)
    heat = drift(random, (len(_DAYS), 1), memory=0.7)
    return {
        "weather": _weather(random, heat),
        "prices": _prices(random, heat),
        "loads": _loads(random),
        "sessions": _sessions(random, vehicles),
    }


def _weather(random: RandomState, heat: Array) -> pd.DataFrame:
    cloud = random.beta(0.6, 2.8, (len(_DAYS), 1))
    clear_sky = 960 * np.sin(np.pi * np.clip((_HOURS - 5.9) / 14.5, 0, 1)) ** 1.4
    shade = np.clip(cloud * (1 + 0.5 * drift(random, _SHAPE, memory=0.7)), 0, 0.85)
    swing = (6.5 - 3 * _smooth(cloud)) * np.cos(2 * np.pi * (_HOURS - 15.5) / 24)
    temperature = 23 + 2.2 * _smooth(heat) + swing + 0.5 * drift(random, _SHAPE, memory=0.93)
    irradiance = clear_sky * (1 - shade)
    return _half_hourly(temperature=temperature.round(1), irradiance=_whole(irradiance))


def _prices(random: RandomState, heat: Array) -> pd.DataFrame:
    """In USD/MWh: cheap under the midday sun, and dear on hot evenings."""
    evening = _bump(19.5, 2) * 38 * np.exp(0.35 * heat) * np.where(_WORKDAY, 1, 0.7)
    level = 38 + 4 * drift(random, (len(_DAYS), 1), memory=0.6)
    curve = level + 8 * _bump(7, 1.3) - 17 * _bump(12, 2.6) + evening
    hourly = curve.reshape(len(_DAYS), 24, 2).mean(axis=2) + random.normal(0, 1.5, (len(_DAYS), 24))
    day_ahead = hourly.repeat(2, axis=1)
    spikes = (random.uniform(size=_SHAPE) < 0.03 * _bump(19, 2)) * random.uniform(40, 160, _SHAPE)
    real_time = day_ahead + 7 * drift(random, _SHAPE, memory=0.75) + spikes
    return _half_hourly(day_ahead=day_ahead.round(1), real_time=real_time.round(1))


def _loads(random: RandomState) -> pd.DataFrame:
    """Power in kW, without air conditioning, and the share of the grid limit that is allowed."""
    opening = np.clip((_HOURS - 6.5) / 2.5, 0, 1) * np.clip((20.5 - _HOURS) / 4, 0, 1)
    busy = opening * np.where(_WORKDAY, 1, 0.15) * random.normal(1, 0.07, (len(_DAYS), 1))

    def meter(empty: float, full: float, noise: float) -> Array:
        return (empty + (full - empty) * busy) * (1 + noise * drift(random, _SHAPE, memory=0.8))

    allowed = random.uniform(0.8, 1, (len(_DAYS), 24)).repeat(2, axis=1)
    return _half_hourly(
        campus=_whole(meter(390, 760, 0.025)),
        office=meter(17, 52, 0.05).round(1),
        hot_water=_whole(meter(18, 145, 0.1)),
        allowed=np.where((_HOURS > 8) & (_HOURS < 20), allowed, 1).round(2),
    )


def _sessions(random: RandomState, vehicles: int) -> pd.DataFrame:
    """Commuters, who come in the morning and leave the same day. A few come at weekends."""
    shape = (len(_DAYS), vehicles)
    comes = random.uniform(size=shape) < np.where(_WORKDAY, 0.92, 0.1)
    arrival = np.clip(random.normal(8.4, 1, shape), 6, 11.5)
    departure = arrival + np.clip(random.normal(8.3, 1.4, shape), 5, 11.5)

    def clock(hours: Array) -> ArrayLike:
        return (_DAYS.to_numpy()[:, None] + _whole(60 * hours).astype("timedelta64[m]"))[comes]

    sessions = pd.DataFrame({"arrival": clock(arrival), "departure": clock(departure)})
    return sessions.sort_values(["arrival", "departure"], ignore_index=True)


def drift(random: RandomState, shape: tuple[int, int], memory: float) -> Array:
    """Noise of unit variance, each value of which keeps a share of the one before."""
    values = random.standard_normal(shape).ravel()
    for n in range(1, len(values)):
        values[n] = memory * values[n - 1] + np.sqrt(1 - memory**2) * values[n]
    return values.reshape(shape)


def _smooth(by_day: Array) -> Array:
    """A value for each day's noon, spread over the half hours with no jump at midnight."""
    days = np.arange(len(_DAYS))
    return np.interp(days[:, None] + _HOURS / 24, days + 0.5, by_day.ravel())


def _bump(hour: float, width: float) -> Array:
    return np.exp(-(((_HOURS - hour) / width) ** 2) / 2)


def _whole(values: Array) -> NDArray[np.int64]:
    return values.round().astype(np.int64)


def _half_hourly(**columns: ArrayLike) -> pd.DataFrame:
    times = pd.date_range(_DAYS[0], periods=len(_DAYS) * len(_HOURS), freq="30min")
    return pd.DataFrame({"time": times} | {name: np.ravel(v) for name, v in columns.items()})


if __name__ == "__main__":
    write(Path(sys.argv[1]))
