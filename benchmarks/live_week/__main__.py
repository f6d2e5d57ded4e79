"""Runs `drc serve` for a simulated week, against its backtest: `python -m benchmarks.live_week`.

The office is a BACnet device in another process, and the utility an OpenADR server, on loopback.
It fails if the event's limit is passed, or a bill is over 1 % from the backtest's.
"""

import sys
from contextlib import closing
from pathlib import Path

import pandas as pd

from benchmarks.live_week.run import Run
from benchmarks.live_week.site import LIMIT, Site

SITE = Site(Path("build", "live_week"), days=7, minutes=15, event_day=3)
EVENT = {SITE.at(2, 12): Run.announce}
FAULTS = {
    SITE.at(1, 10): Run.cut_off,
    SITE.at(1, 11): Run.reconnect,
    SITE.at(3, 9): Run.kill,
    SITE.at(3, 10): Run.start_without_the_utility,
}
HEADER = "Run", "Bill (USD)", "From the backtest", "Peak (kW)", "Most in the event (kW)"


def served(name: str, happenings: dict) -> pd.Series:
    with closing(Run(SITE)) as run:
        steps = run.until(SITE.at(SITE.days), happenings)
    steps.to_csv(SITE.folder / f"{name}.csv", index_label="time")
    return SITE.by_step(steps["import"])


def main() -> bool:
    SITE.prepare(fitted_days=28)
    runs = {
        "Backtest": SITE.backtest(),
        "Served": served("served", EVENT),
        "Served, with faults": served("faults", EVENT | FAULTS),
    }
    print("|", " | ".join(HEADER), "|\n| --- |" + " ---: |" * (len(HEADER) - 1))
    kept = True
    for name, imports in runs.items():
        bill, most = SITE.bill(imports), imports[SITE.in_event(imports.index)].max()
        apart = bill / SITE.bill(runs["Backtest"]) - 1
        print(f"| {name} | {bill:.2f} | {100 * apart:+.2f} % | {imports.max():.1f} | {most:.1f} |")
        kept &= most <= LIMIT and abs(apart) <= 0.01
    return kept


if __name__ == "__main__":
    sys.exit(not main())
