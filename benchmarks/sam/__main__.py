"""drc against SAM's own dispatch, in SAM's battery and by SAM's bill.

    python3 run.py python -m benchmarks.sam DATA

DATA holds the folder `reopt`. docs/validation/sam.md gives the method and the results.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.sam import modes
from benchmarks.sam.loop import ClosedLoop
from benchmarks.sam.models import bill, dispatched
from benchmarks.sam.site import HOURS, SIZES, Site

PROBED_HOURS = range(1000, 8000, 1205)
"""Six, in different months and at different times of day."""


def saving(site, battery_kw, period):
    return bill(site, 0, period) - bill(site, battery_kw, period)


def by_sam(site, period, *, probe):
    """Each mode counts with the best of its settings, chosen in hindsight."""
    savings = {}
    for name, tried in modes.modes(site).items():
        saved = [saving(site, dispatched(site, settings), period) for settings in tried]
        savings[name] = max(saved)
        if probe:
            best = tried[np.argmax(saved)]
            delays = modes.first_reactions(site, best, PROBED_HOURS)
            print(f"{site.name}: {name} first reacts after {delays} hours.", flush=True)
    return savings


def by_drc(site, period, folder, *, quick):
    start, loop = time.process_time(), ClosedLoop(site, folder, quick=quick)
    stepped = loop.run(period)
    replayed = modes.replayed(site, stepped)
    columns = {"net_load": site.load - site.generation, "stepped": stepped, "replayed": replayed}
    pd.DataFrame(columns, HOURS)[period].to_csv(folder / "powers_kw.csv", index_label="time")
    print(
        f"{site.name}: drc took {time.process_time() - start:.0f} s of CPU, and fell back "
        f"{loop.fallbacks} times. The replay differs by at most "
        f"{abs(replayed - stepped).max():.2f} kW.",
        flush=True,
    )
    return {
        "drc": saving(site, replayed, period),
        "drc, before the replay": saving(site, stepped, period),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path)
    add("--sites", nargs="+", choices=SIZES, default=list(SIZES))
    add("--months", nargs=2, type=int, choices=range(2, 13), default=(2, 12), help="first and last")
    add("--days", type=int, default=365, help="stop after so many")
    add("--only", choices=("sam", "drc"))
    add("--quick", action="store_true", help="write drc's data file once a day")
    add("--probe", action="store_true", help="find when SAM's modes react to a change of load")
    add("--out", type=Path, default=Path("build/sam"))
    given = parser.parse_args()
    period = (given.months[0] <= HOURS.month) & (given.months[1] >= HOURS.month)
    period &= period.cumsum() <= 24 * given.days
    if not period.any():
        parser.error("--months and --days leave no day to run.")
    savings = {name: {} for name in given.sites}
    for name, saved in savings.items():
        site = Site.read(given.data.resolve() / "reopt", name)
        if given.only != "drc":
            saved |= by_sam(site, period, probe=given.probe)
        if given.only != "sam":
            saved |= by_drc(site, period, given.out / name, quick=given.quick)
    first, last = HOURS[period][[0, -1]]
    print(f"\nUSD saved on the bill with no battery, {first:%d %B} to {last:%d %B}:")
    print(pd.DataFrame(savings).to_string(float_format="{:,.0f}".format))


if __name__ == "__main__":
    main()
