"""REopt's sites, on SAM's calendar."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

HOURS = pd.date_range("2018-01-01", periods=8760, freq="h")
"""SAM's year begins on a Monday, as 2018 did."""

SIZES = {
    "hospital": (1000, 151.6, 537.6),
    "apartment": (291.4, 13.3, 56.9),
    "wind": (153.0, 7.0, 32.8),
}
"""REopt's answers: the kW of the panels or the turbine, and the battery's kW and kWh."""


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    folder: Path
    load: np.ndarray
    output: np.ndarray
    """As a share of the generator's capacity."""

    @classmethod
    def read(cls, folder, name):
        # The files begin on a Sunday. That day goes to the end, so that weekdays stay weekdays.
        table = pd.read_csv(folder / f"{name}.csv")
        return cls(name, folder, *(np.roll(table[key], -24) for key in ("load_kw", "output")))

    @property
    def generation(self):
        return SIZES[self.name][0] * self.output

    @property
    def battery_kw(self):
        return SIZES[self.name][1]

    @property
    def battery_kwh(self):
        return SIZES[self.name][2]

    def rate(self):
        return json.loads((self.folder / f"{self.name}_rate.json").read_text())
