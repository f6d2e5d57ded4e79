"""The synthetic trend log of a chiller plant whose curves are known, for the guide to plants.

`python -m tests.docs.trends specs/examples/plant/synthetic_trends.csv` writes it.
"""

import sys

import numpy as np
import pandas as pd

COP = {60: 6.4, 75: 5.5, 95: 4.2}
"""At full load, by the degF outdoors."""
PART_LOAD = {0.3: 0.75, 0.6: 0.97, 1.0: 1.0}
_RATING, _KW_PER_TON = 500, 3.517


def trend_log():
    random = np.random.RandomState(0)
    time = pd.date_range("2025-06-09", periods=35 * 24, freq="h", name="Timestamp")
    hour, count = time.hour.to_numpy(), len(time)
    outdoors = 76 + 11 * np.cos((hour - 15) * np.pi / 12) + random.normal(0, 4, 35).repeat(24)
    busy = (time.day_of_week < 5) & (hour >= 7) & (hour < 19)
    tons = (250 + 14 * (outdoors - 65) + 220 * busy + random.normal(0, 15, count)).clip(150, 1000)
    on = np.ceil(tons / _RATING).astype(int)
    cop = np.interp(outdoors, list(COP), list(COP.values()))
    cop *= np.interp(tons / on / _RATING, list(PART_LOAD), list(PART_LOAD.values()))
    plant = _KW_PER_TON * tons / cop * random.normal(1, 0.02, count)
    supply, rise = random.normal(42, 0.2, count), 9 + tons / 250
    columns = {
        "OAT (degF)": outdoors,
        "CHW flow (gpm)": 24 * tons / rise,
        "CHW supply (degF)": supply,
        "CHW return (degF)": supply + rise,
        "Chillers on": on,
        "Plant (kW)": plant,
        "Campus (kW)": plant + 900 + 500 * busy + random.normal(0, 25, count),
    }
    return pd.DataFrame(columns, time).round(1)


if __name__ == "__main__":
    trend_log().to_csv(sys.argv[1], date_format="%Y-%m-%d %H:%M", lineterminator="\n")
