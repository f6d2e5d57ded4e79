"""Scores a control of the batteries in the CityLearn Challenge 2022. Lower is better.

    python3 run.py python -m benchmarks.citylearn --homes 6-10 --period weeks --control drc

The first run installs CityLearn with pip, in a folder of its own.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.citylearn.agent import Agent
from benchmarks.citylearn.environment import END, HOUR, PHASES, START, Episode, install, rules

WEEK = 168 * HOUR
_MONDAYS = pd.to_datetime(["2016-10-03", "2017-01-09", "2017-04-03", "2017-07-03"])
PERIODS = {"weeks": [(day, day + WEEK) for day in _MONDAYS], "year": [(START + HOUR, END)]}
OBSERVED_BEFORE = 8 * WEEK


def score(options, start, end):
    episode = Episode(options.packages, options.homes, start, end)
    if options.control == "rules":
        return episode.run(rules(episode))
    with tempfile.TemporaryDirectory() as folder:
        agent = Agent(episode, Path(folder), options.set)
        if (first := max(start - OBSERVED_BEFORE, START + HOUR)) < start:
            Episode(options.packages, options.homes, first, start).run(agent.observe)
        return episode.run(agent.act)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--homes", choices=PHASES, default="6-10")
    parser.add_argument("--period", choices=PERIODS, default="weeks")
    parser.add_argument("--control", choices=("drc", "rules"), default="drc")
    parser.add_argument("--set", action="append", default=[], help="KEY=VALUE, in drc's spec")
    parser.add_argument(
        "--packages", type=Path, default=Path(__file__).parents[2] / "build/citylearn"
    )
    options = parser.parse_args()
    install(options.packages)
    scores = pd.DataFrame.from_dict(
        {f"{start:%Y-%m-%d}": score(options, start, end) for start, end in PERIODS[options.period]},
        orient="index",
    )
    scores["score"] = scores.mean(axis=1)
    scores.loc["mean"] = scores.mean()
    print(scores.to_string(float_format="{:.4f}".format))


if __name__ == "__main__":
    main()
