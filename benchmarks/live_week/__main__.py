"""Runs `drc serve` for a simulated week, against its backtest: `python -m benchmarks.live_week`.

The office's BACnet zones, SunSpec battery and OCPP chargers are in another process, the utility is
an OpenADR server, and mocks publish the prices and the weather, all on loopback. It fails if the
event's or the feeder's limit is passed, a vehicle leaves short, or a bill is over 1 % off.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.live_week.run import Run
from benchmarks.live_week.site import FEEDER, LIMIT, Site

SITE = Site(Path("build", "live_week"), days=7, minutes=30, event_day=3)
EVENT = {SITE.at(2, 12): Run.announce}
FAULTS = {
    SITE.at(1, 7.75): Run.cut_off,
    SITE.at(1, 8.5): Run.reconnect,
    SITE.at(1, 9): Run.stop_the_feeds,
    SITE.at(2, 10): Run.start_the_feeds,
    SITE.at(3, 7.75): Run.kill,
    SITE.at(3, 8.5): Run.start_without_the_utility,
    SITE.at(4, 11): Run.cut_off_half_of_the_chargers,
    SITE.at(4, 12): Run.reconnect,
}
BINDING = 0.98 * FEEDER
"""Limits are whole tenths of an ampere, so they leave a little of the feeder unused."""


def served(site: Site, name: str, happenings: dict) -> pd.DataFrame:
    with closing(Run(site)) as run:
        polls = run.until(site.at(site.days), happenings)
    polls.to_csv(site.folder / f"{name}.csv", index_label="time")
    return polls


def of_the_meter(site: Site, imports: pd.Series, backtest: pd.Series) -> dict[str, float]:
    return {
        "Bill (EUR)": site.bill(imports),
        "From the backtest (%)": 100 * (site.bill(imports) / site.bill(backtest) - 1),
        "Peak (kW)": imports.max(),
        "Most in the event (kW)": imports[site.in_event(imports.index)].max(),
    }


def of_the_chargers(site: Site, polls: pd.DataFrame) -> dict[str, float]:
    return {
        "Most that profiles allowed (kW)": polls["allowed"].max(),
        "Most that vehicles drew (kW)": polls["cars"].max(),
        "Hours at the feeder's limit": (polls["cars"] >= BINDING).mean() * 24 * site.days,
        "Need not met (%)": 100
        * polls["short"].sum()
        / sum(x.need for x in site.visits(0, site.days)),
    }


def holds(run: pd.Series) -> bool:
    return (
        abs(run["From the backtest (%)"]) <= 1
        and run["Most in the event (kW)"] <= LIMIT
        and run["Most that vehicles drew (kW)"] <= FEEDER
        and run["Most that profiles allowed (kW)"] <= FEEDER
        and run["Hours at the feeder's limit"] >= 1
        and run["Need not met (%)"] <= 1
    )


def main(site: Site) -> bool:
    site.prepare(fitted_days=28)
    with ThreadPoolExecutor() as pool:
        runs = {
            "Served": pool.submit(served, site, "served", EVENT),
            "Served, with faults": pool.submit(served, site, "faults", EVENT | FAULTS),
        }
        backtest = site.backtest()
    figures = {"Backtest": of_the_meter(site, backtest, backtest)}
    for name, run in runs.items():
        imports = site.by_step(run.result()["import"])
        figures[name] = of_the_meter(site, imports, backtest) | of_the_chargers(site, run.result())
    table = pd.DataFrame(figures)
    print(table.to_string(float_format="{:.2f}".format, na_rep=""))
    return all(holds(table[name]) for name in runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole-steps", action="store_true", help="vehicles come and go on steps")
    on_steps = replace(SITE, parking_minutes=SITE.minutes)
    sys.exit(not main(on_steps if parser.parse_args().whole_steps else SITE))
