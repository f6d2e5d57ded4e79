"""Backtests Stanford's central plant, with no foresight of its loads.

    python3 run.py python benchmarks/stanford_backtest.py DATA --from 2016-05-01 --to 2016-10-31

DATA holds `campus.yaml` and `campus.csv`. Further options go to `drc backtest`.
"""

import argparse
import json
from pathlib import Path

from dr_compiler.cli import main

POLICIES = "stochastic,rule_based,perfect_forecast"


def keys(folder):
    """Dispatch reads a forecast only to the end of tomorrow, and a `known` series without end."""
    price = {"file": str(folder / "campus.csv"), "column": "price_usd_per_kwh", "unit": "USD/kWh"}
    return {
        "scenarios.history.days": 10,
        "series.price.forecast": "day_ahead",
        "series.day_ahead": price,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--from", dest="first", required=True)
    parser.add_argument("--to", dest="last", required=True)
    given, options = parser.parse_known_args()
    folder = given.data.resolve()
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in keys(folder).items()]
    period = ["--from", given.first, "--to", given.last, "--out", "build/stanford-backtest"]
    spec = str(folder / "campus.yaml")
    main(["backtest", spec, *period, "--policies", POLICIES, *overrides, *options])
