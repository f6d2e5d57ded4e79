"""Times the whole of `drc size`, beside HiGHS on a plain LP of the same site.

    python3 run.py python benchmarks/sizing.py DATA [--only PART ...] [--without-highs]

DATA holds the folders `reopt` and `california`. Memory is the peak over a command and its workers.
"""

import argparse
import compileall
import json
import sys
import tempfile
from pathlib import Path

from solving import DRC, measure

import dr_compiler as drc

MINUTES = {"hours": 60, "quarters": 15, "tenfold": 6}
PLAIN = Path(__file__).with_name("plain_sizing.py")
CAMPUS_OPTIONS = (
    "finance={years: 20, discount_rate: 6 %}",
    "assets.new_pv={type: pv, capacity: 0 kW, performance_ratio: 0.85, "
    "invest: {capacity: {cost: 500 USD/kW, max: 2000 kW}}}",
    "assets.new_battery={type: battery, capacity: 0 kWh, charge_power: 0 kW, "
    "discharge_power: 0 kW, efficiency: 0.95, initial: 50 %, "
    "invest: {capacity: {cost: 100 USD/kWh, max: 4000 kWh}, power: {cost: 100 USD/kW}}}",
)
"""Cheap, since at wholesale prices nothing would pay otherwise."""
SUMMER = ("--from=2019-06-01", "--to=2019-09-30", "--no-sensitivity")
"""Just long enough to be sized by the hour, and short enough to be sized at once too."""


def by_drc(spec, *overrides, flags=()):
    with tempfile.TemporaryDirectory() as folder:
        options = (f"--set={each}" for each in overrides)
        seconds, memory, _ = measure(*DRC, "size", spec, "--out", folder, *options, *flags)
        return seconds, memory, json.loads(Path(folder, "size.json").read_text())


def row(name, seconds, memory, cost, ours):
    print(f"| {name} | {seconds:.1f} | {seconds / ours:.1f} | {memory:,.0f} | {cost:,.0f} |")
    sys.stdout.flush()


def hospital(folder, minutes, *, with_highs):
    runs = [by_drc(folder / "hospital.yaml", f"horizon.step={minutes} min") for _ in range(3)]
    ours, memory, found = sorted(runs, key=lambda run: run[0])[1]
    row(f"The hospital at {minutes} min: `drc size`", ours, memory, found["life_cycle_cost"], ours)
    if with_highs:
        seconds, memory, printed = measure(sys.executable, PLAIN, folder, str(minutes))
        row("The plain LP in HiGHS", seconds, memory, cost := float(printed.split()[-1]), ours)
        if abs(cost - found["life_cycle_cost"]) > 1e-5 * cost:
            sys.exit("The plain LP's life-cycle cost differs from drc's.")


def campus(folder, name, *flags):
    seconds, memory, found = by_drc(folder / "campus.yaml", *CAMPUS_OPTIONS, flags=flags)
    values = found.get("value_by_the_hour"), found["npv"] + found["unbilled_value"], found["gap"]
    cells = ["" if x is None else f"{x:,.0f}" for x in (seconds, memory, *values)]
    sizes = ", ".join(f"{x['added']:,.0f} {x['unit']}" for x in found["options"])
    print(f"| {name} | {' | '.join(cells)} | {sizes} |", flush=True)


def main():
    parts = [*MINUTES, "campus", "lost"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--without-highs", action="store_true")
    given = parser.parse_args()
    compileall.compile_dir(Path(drc.__file__).parent, quiet=1)
    if steps := [MINUTES[part] for part in given.only if part in MINUTES]:
        print("| Run | Seconds | Ratio to drc | Peak MB | Life-cycle cost |")
        print("| --- | ---: | ---: | ---: | ---: |")
    for minutes in steps:
        hospital(given.data / "reopt", minutes, with_highs=not given.without_highs)
    if len(steps) < len(given.only):
        print("\n| The campus | Seconds | Peak MB | Value by the hour | Value | Gap | Sizes |")
        print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    if "campus" in given.only:
        campus(given.data / "california", "All its months")
    if "lost" in given.only:
        campus(given.data / "california", "June to September", *SUMMER)
        campus(given.data / "california", "The same, `--at-once`", *SUMMER, "--at-once")


if __name__ == "__main__":
    main()
