"""The synthetic log of an office whose model is known, for the example of a fit.

`python -m tests.studies.fit.synthetic specs/examples/fit/synthetic_log.csv` writes it.
"""

import sys

import numpy as np
import pandas as pd
from numpy.random import RandomState

from dr_compiler.data import synthetic

FAN, COP = 3.0, {15: 4.8, 35: 2.8}
"""In kW from 06:00 to 20:00 on weekdays, and by the outdoor temperature."""
_AIR, _WALLS = 6.0, 120.0
"""In kWh/K."""
_TO_OUTDOORS, _TO_WALLS, _WINDOWS = 1.5, 14.0, 12.0
"""In kW/K, and in m²."""
_GROUND = 22.0
"""In °C."""
_PARTS = 30
"""Of a half hour, in which the temperatures are integrated."""


def office_log(days: int = 21, to_ground: float = 0.0) -> pd.DataFrame:
    """Every three hours its thermostat is set anew, up to 2.5 K below 24 °C.

    `to_ground` is in kW/K.
    """
    tables, random = synthetic.tables(), RandomState(15)
    weather, other = tables["weather"][: 48 * days], tables["loads"]["office"][: 48 * days] / 2
    time, outdoor, sun = (weather[name] for name in ("time", "temperature", "irradiance"))
    on = (time.dt.day_of_week < 5) & time.dt.hour.between(6, 19)
    set_points = (24 - 2.5 * random.uniform(-0.5, 1, 8 * days).clip(min=0)).repeat(6)
    air, walls, indoor, cold = 24.0, 25.0, np.zeros(len(time)), np.zeros(len(time))
    for n, gains in enumerate(other + _WINDOWS * sun / 1000):
        indoor[n] = air
        for _ in range(_PARTS):
            stored, hours = _TO_WALLS * (air - walls), 0.5 / _PARTS
            heat = _TO_OUTDOORS * (outdoor[n] - air) + to_ground * (_GROUND - air) + gains - stored
            taken = on[n] * min(max(heat + 4 * _AIR * (air - set_points[n]), 0), 100)
            air, walls = air + hours * (heat - taken) / _AIR, walls + hours * stored / _WALLS
            cold[n] += taken / _PARTS
    hvac = on * FAN + cold / np.interp(outdoor, list(COP), list(COP.values()))
    columns = {
        "indoor (degC)": indoor + random.normal(0, 0.05, len(time)),
        "outdoor (degC)": outdoor,
        "sun (W/m^2)": sun,
        "hvac (kW)": hvac * random.normal(1, 0.03, len(time)),
        "other (kW)": other,
    }
    return pd.DataFrame(columns).round(2).set_index(time)


if __name__ == "__main__":
    office_log().to_csv(sys.argv[1], date_format="%Y-%m-%d %H:%M", lineterminator="\n")
