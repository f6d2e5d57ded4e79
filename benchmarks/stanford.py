"""Bills Stanford's plant as its study did, and times `drc bill --optimal` beside a plain LP.

    python3 run.py python benchmarks/stanford.py FOLDER [--only PART ...] [--rounds N]

FOLDER holds the study's data as `campus.csv`, and its plant as `campus.yaml`.
"""

import argparse
import compileall
import json
import statistics
import sys
import tempfile
from pathlib import Path

from solving import DRC, measure

import dr_compiler as drc

PLAIN = Path(__file__).with_name("plain_plant.py")
YEAR = "--from", "2016-01-01", "--to", "2016-12-30"
NO_TANKS = "assets.cold_tank=null", "assets.hot_tank=null", "assets.chillers.max_cold=21000 TR"


def by_drc(folder, *overrides):
    with tempfile.TemporaryDirectory() as out:
        options = (f"--set={each}" for each in overrides)
        command = "bill", folder / "campus.yaml", "--optimal", *YEAR, "--out", out, *options
        seconds, _, _ = measure(*DRC, *command)
        return seconds, json.loads(Path(out, "bill.json").read_text())["optimal"]


def speed(given):
    """In turns, so that a machine whose speed drifts slows both alike."""
    ratios = []
    for _ in range(given.rounds):
        ours, best = by_drc(given.folder)
        theirs, _, printed = measure(sys.executable, PLAIN, given.folder)
        plain = float(printed.split()[-1])
        ratios.append(theirs / ours)
        print(f"drc: {best['total']:,.0f} in {ours:.1f} s. HiGHS: {plain:,.0f} in {theirs:.1f} s.")
        if abs(best["total"] - plain) > 2e-4 * plain:
            sys.exit("The plain LP's bill differs from drc's.")
    print(f"The plain LP takes {statistics.median(ratios):.2f} times as long as the whole command.")


def carbon(folder, column, price):
    file = json.dumps(str((folder / "campus.csv").resolve()))
    return (
        f"series.co2={{file: {file}, column: {column}, unit: g/kWh}}",
        f"carbon={{grid: co2, gas: 53.02 kg/MMBtu, price: {price} USD/t}}",
    )


def cases(given):
    priced = carbon(given.folder, "co2_solar_x3", 100)
    print("| Case | Bill, USD | CO2, t | Peak, kW |\n| --- | ---: | ---: | ---: |")
    for name, overrides in {
        "Least cost": carbon(given.folder, "co2_2016", 0),
        "100 USD/t, with three times the solar": priced,
        "The same with no tanks": (*priced, *NO_TANKS),
    }.items():
        best = by_drc(given.folder, *overrides)[1]
        figures = best["total"], best["co2_kg"] / 1000, best["peak_kw"]
        print(f"| {name} |", " | ".join(f"{x:,.0f}" for x in figures), "|", flush=True)


def main():
    parts = {"speed": speed, "cases": cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    compileall.compile_dir(Path(drc.__file__).parent, quiet=1)
    for part in given.only:
        parts[part](given)


if __name__ == "__main__":
    main()
