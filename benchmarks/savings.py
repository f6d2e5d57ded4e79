"""Backtests the sites of docs/validation/savings.md.

    python3 run.py python benchmarks/savings.py DATA CASE

DATA holds the folders `texas`, `california` and `formats`. Further options go to `drc backtest`.
"""

import json
import sys
from pathlib import Path

from dr_compiler.cli import main

CLOSES = {"market.day_ahead.closes": "10:00"}


def houston(data):
    forecast = str(data / "texas/synthetic_forecast.csv")
    return {
        "comfort.hours": {"mon-fri": "07:00-19:00"},
        "series.outdoor.forecast": "outdoor_forecast",
        "series.sun.forecast": "sun_forecast",
        "series.outdoor_forecast": {"file": forecast, "column": "temperature", "unit": "degC"},
        "series.sun_forecast": {"file": forecast, "column": "irradiance", "unit": "W/m^2"},
    }


def texas(data):
    return "texas/site.yaml", "2024-08-01", "2024-12-31", houston(data) | CLOSES


def sunny(data):
    prices = str(data / "texas/synthetic_sunny_prices.csv")
    keys = {f"series.{name}.file": prices for name in ("da_price", "rt_price")}
    return "texas/site.yaml", "2024-05-12", "2024-06-11", houston(data) | CLOSES | keys


def tariff(data):
    gone = ("series.da_price", "series.rt_price", "scenarios.factors.prices")
    keys = dict.fromkeys((*gone, "market", "scenarios.history.spread_limit"))
    keys["tariff.urdb"] = str(data / "formats/urdb_sce.json")
    return "texas/site.yaml", "2024-10-01", "2024-12-31", houston(data) | keys


def california(data):
    keys = {
        "comfort.hours": {"mon-fri": "08:00-20:00"},
        "objective.comfort": "2 USD/h",
        "market.day_ahead.bid_limit": "physical",
        "scenarios.history.days": 20,
        "scenarios.history.spread_limit": "20 USD/MWh",
        "scenarios.reduce": {"method": "latin_hypercube", "to": 20},
        "presets.office.assets.tank.energy": None,
        "assets.hot_water": None,
    }
    return "california/campus.yaml", "2019-11-01", "2019-12-31", keys | CLOSES


CASES = {case.__name__: case for case in (texas, sunny, tariff, california)}

if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[2] not in CASES:
        sys.exit(f"{__doc__}\nThe cases are: {', '.join(CASES)}.")
    folder, name, *options = sys.argv[1:]
    spec, first, last, keys = CASES[name](Path(folder).resolve())
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
    period = ["--from", first, "--to", last, "--out", f"build/savings-{name}"]
    main(["backtest", str(Path(folder, spec)), *period, *overrides, *options])
