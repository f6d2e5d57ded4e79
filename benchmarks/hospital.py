"""Backtests REopt's hospital, with the panels and the battery that REopt chose for it.

    python3 run.py python benchmarks/hospital.py DATA

DATA holds the folder `reopt`. Further options go to `drc backtest`.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from dr_compiler import cli

# The errors of Texas's synthetic forecast: their standard deviation as a share of the sun, and
# their correlation from one hour to the next.
ERROR, PERSISTENCE = 0.2, 0.85
LAST_TUNED_DAY = "2017-06-30"


def reopt_spec(folder, name, panels_kw, battery_kw, battery_kwh):
    """One of REopt's cases as it is built, with nothing left to size."""
    spec = yaml.safe_load((folder / f"{name}.yaml").read_text())
    del spec["finance"]
    for asset in spec["assets"].values():
        asset.pop("invest", None)
        asset.pop("final", None)
        if asset["type"] == "pv":
            asset["capacity"] = f"{panels_kw} kW"
    spec["assets"]["battery"] |= {
        "capacity": f"{battery_kwh} kWh",
        "charge_power": f"{battery_kw} kW",
        "discharge_power": f"{battery_kw} kW",
    }
    for series in spec["series"].values():
        series["file"] = str(folder / series["file"])
    spec["tariff"]["urdb"] = str(folder / spec["tariff"]["urdb"])
    spec["horizon"]["day"] = "2017-02-01"
    return spec | {"scenarios": {"history": {"days": 8}}}


def synthetic_forecast(output, seed):
    shocks = np.random.default_rng(seed).normal(0, ERROR, len(output))
    errors = shocks.copy()
    for hour in range(1, len(errors)):
        errors[hour] = PERSISTENCE * errors[hour - 1] + np.sqrt(1 - PERSISTENCE**2) * shocks[hour]
    return (output * (1 + errors)).clip(0, 1)


def write_spec(data, out, seed):
    """With a `seed`, the panels have a synthetic forecast."""
    spec = reopt_spec(data / "reopt", "hospital", 1000, 151.6, 537.6)
    out.mkdir(parents=True, exist_ok=True)
    if seed is not None:
        series, file = spec["series"], "synthetic_forecast.csv"
        output = pd.read_csv(series["output"]["file"], index_col="time")["output"]
        synthetic_forecast(output, seed).to_csv(out / file)
        series["output"]["forecast"] = "output_forecast"
        series["output_forecast"] = {"file": file, "column": "output"}
    path = out / "hospital.yaml"
    path.write_text(yaml.safe_dump(spec, sort_keys=False))
    return path


def backtest(arguments):
    try:
        cli.main(["backtest", *arguments])
    except SystemExit as end:
        if end.code:
            raise


def print_savings(days):
    periods = {
        "February to June": [day for day in days if day["day"] <= LAST_TUNED_DAY],
        "Later months": [day for day in days if day["day"] > LAST_TUNED_DAY],
        "Whole": days,
    }
    columns = {}
    for title, period in periods.items():
        if period:
            cost = sum(pd.DataFrame(day["policies"]).loc["settled_cost"] for day in period)
            saving = cost["rule_based"] - cost.drop("rule_based")
            columns[title, "USD"] = saving.map("{:,.0f}".format)
            if (most := saving.get("perfect_forecast", 0)) > 0:
                columns[title, "share"] = (saving / most).map("{:.1%}".format)
    print(f"\nSaved on business as usual, {days[0]['day']} to {days[-1]['day']}:")
    print(pd.DataFrame(columns).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("data", type=Path)
    add("--from", dest="first", default="2017-02-01")
    add("--to", dest="last", default="2017-12-29")
    add("--policies", default="stochastic,timers,perfect_forecast", help="beside rule_based")
    add("--sun-forecast", action="store_true", help="give the panels a synthetic forecast")
    add("--seed", type=int, default=0, help="of that forecast")
    add("--out", type=Path, default=Path("build/hospital"), help="for the spec and the backtest")
    add("--spec-only", action="store_true", help="write the spec, and stop")
    given, options = parser.parse_known_args()
    spec = write_spec(given.data.resolve(), given.out, given.seed if given.sun_forecast else None)
    print(f"Spec: {spec}")
    if not given.spec_only:
        policies = ",".join(dict.fromkeys([*given.policies.split(","), "rule_based"]))
        period, out = ["--from", given.first, "--to", given.last], given.out / "backtest"
        backtest([str(spec), *period, "--policies", policies, "--out", str(out), *options])
        print_savings(json.loads((out / "backtest.json").read_text())["days"])


if __name__ == "__main__":
    main()
