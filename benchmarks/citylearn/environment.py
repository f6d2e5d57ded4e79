"""CityLearn's own environment and scorer of 2022, installed apart from drc's packages."""

import json
import subprocess
import sys
from importlib import import_module

import pandas as pd

# The first has the scorer of 2022, and only the second has homes 6 to 10. Their dependencies are
# left out, since those would replace drc's.
PACKAGES = {
    "simulator": (
        *("CityLearn==1.3.6", "gymnasium==1.4.0"),
        *("farama-notifications==0.0.6", "simplejson==4.3.0"),
    ),
    "data": ("CityLearn==2.1.2",),
}
PHASES = {"1-5": "citylearn_challenge_2022_phase_1", "6-10": "citylearn_challenge_2022_phase_2"}
HOUR = pd.Timedelta(hours=1)
START = pd.Timestamp("2016-07-31 23:00")
"""Of the hour that the data's first row describes."""
END = START + 8760 * HOUR


def install(folder):
    """Makes `citylearn` importable in this process."""
    for name, packages in PACKAGES.items():
        if not (folder / name / "citylearn").exists():
            options = "--quiet", "--no-deps", "--target", str(folder / name)
            subprocess.run(
                [sys.executable, "-m", "pip", "install", *options, *packages], check=True
            )
    sys.path.append(str(folder / "simulator"))
    sys.modules["gym"] = import_module("gymnasium")


class Episode:
    """The hours from `start` to `end`, with empty batteries. It opens on the hour before them."""

    def __init__(self, folder, homes, start, end):
        data = folder / "data/citylearn/data" / PHASES[homes]
        own = folder / "simulator/citylearn/data" / PHASES["1-5"] / "schema.json"
        schema = json.loads(own.read_text()) | {
            "root_directory": str(data),
            "buildings": json.loads((data / "schema.json").read_text())["buildings"],
            "simulation_start_time_step": (start - START) // HOUR - 1,
            "simulation_end_time_step": (end - START) // HOUR - 1,
        }
        self.env = import_module("citylearn.citylearn").CityLearnEnv(schema)
        self.env.reset()
        self.homes, self.start = self.env.buildings, start
        prices = pd.read_csv(data / "pricing.csv").iloc[:, 0]
        self.tariff = prices.set_axis(pd.date_range(START, END - HOUR, freq="h"))

    def run(self, control):
        """`control` gets each hour's start and each home's observations of the hour before.

        It gives each battery's energy as a share of its capacity. Returns the score's parts.
        """
        while not self.env.done:
            now = self.start + self.env.time_step * HOUR
            actions = control(now, [home.observations for home in self.homes])
            self.env.step([[action] for action in actions])
        return dict(zip(("cost", "carbon", "grid"), self.env.evaluate(), strict=True))


def rules(episode):
    """The benchmark's own control for batteries, which goes by the hour."""
    make = import_module("citylearn.agents.rbc").BasicBatteryRBC
    agent = make(episode.homes[0].action_space, hour_index=0)
    return lambda now, homes: [agent.select_actions([home["hour"]])[0] for home in homes]
