"""Runs drc on offices in EnergyPlus, against fixed schedules: `python benchmarks/emulated`.

Words after it pick the cases whose names start so. Runs are kept in build/emulated.
"""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import schedules
from cases import Case
from offices import DAYS, FITTED_DAYS, Office

from dr_compiler.cli import main
from dr_compiler.emulator import BuildingFiles

SIZES = ("small", "medium")
CASES = [
    *(Case(Office(size, climate)) for size in SIZES for climate in ("hot", "mixed", "cold")),
    Case(Office("small", "hot", heavy=True)),
    Case(Office("small", "hot"), "spikes"),
    Case(Office("small", "cold"), "spikes"),
    Case(Office("medium", "mixed"), "spikes"),
    Case(Office("small", "hot"), "limit"),
    Case(Office("small", "hot"), "comfort"),
    Case(Office("medium", "mixed"), "fleet"),
    *(Case(Office(size, climate)) for size in SIZES for climate in ("humid", "high")),
    *(Case(Office(size, climate)) for size in SIZES for climate in ("dry", "coast")),
]
HEADER = (
    "Case",
    "Best constant (USD)",
    "Best schedule saves",
    "drc saves",
    "Predicted (before model error)",
    "Discomfort (h): constant, drc",
    "Outside limits (K h): constant, drc",
    "Error in daily energy",
    "Misses",
)


def drc(*arguments: object) -> None:
    try:
        with redirect_stdout(sys.stderr):
            main([str(argument) for argument in arguments])
    except SystemExit as end:
        if end.code:
            raise


def prepare(office: Office, folder: Path) -> BuildingFiles:
    """The building, its log, and the model that is fitted to the days before those that are run."""
    folder.mkdir(parents=True, exist_ok=True)
    building, log, past = office.write(folder), folder / "log.csv", folder / "past.csv"
    if not log.exists():
        days = "--from", office.day(-FITTED_DAYS), "--to", office.day(DAYS + 1)
        options = "--timezone", office.zone, "--excite", "--details", "--out", log
        drc("emulate", building.idf, building.weather, *days, *options)
    pd.read_csv(log).head(96 * FITTED_DAYS).to_csv(past, index=False)
    worst = "warmest" if office.mode == "cooling" else "coldest"
    columns = [f"--{name}={name}" for name in ("indoor", "outdoor", "sun", worst)]
    columns += ["--dew-point=dew_point"] * (office.mode == "cooling")
    files = "--figure", folder / "fit.png", "--write", folder / "fitted.yaml"
    drc("fit", past, *columns, f"--{office.mode}=hvac", "--gains=other", *files)
    return building


def backtest(
    case: Case, limit: float, folder: Path, building: BuildingFiles | None
) -> tuple[dict, dict]:
    """The summary, and each policy's bill. With no building, it is in drc's own physics."""
    spec, out = (
        folder / f"{case.kind}.yaml",
        folder / f"{case.kind}-{'real' if building else 'own'}",
    )
    spec.write_text(json.dumps(case.spec(limit), indent=1), "utf-8")
    policies = "stochastic,rule_based" + ",timers" * (case.kind == "fleet")
    options = ["--from", case.office.day(0), "--to", case.office.day(DAYS - 1), "--out", out]
    options += ["--emulate", f"hvac={building.idf}", "--epw", building.weather] if building else []
    drc("backtest", spec, *options, "--every", "1h", "--jobs", 1, "--policies", policies)
    summary = json.loads((out / "backtest.json").read_text("utf-8"))
    steps = pd.read_csv(out / "backtest.csv", index_col="time", parse_dates=True)
    bills = {
        name: case.bill(steps["import_kw"][steps["policy"] == name], policy["discomfort"], limit)
        + (policy["settled_cost"] - policy["cost"]) * (case.kind == "fleet")
        for name, policy in summary["policies"].items()
    }
    return summary, bills


def row(case: Case, folder: Path) -> list[str]:
    building = prepare(case.office, folder)

    def run(schedule: schedules.Schedule) -> schedules.Run:
        return schedules.run(case.office, building, schedule, folder)

    def bill(schedule: schedules.Schedule) -> float:
        return case.bill(run(schedule).imports, run(schedule).discomfort(), limit)

    limit = case.import_limit(run(schedules.Schedule()).imports)
    (summary, real), (modelled, own) = (backtest(case, limit, folder, b) for b in (building, None))
    felt = {
        n: (p["discomfort"], p["breaches"]["temperature"]) for n, p in summary["policies"].items()
    }
    if case.kind == "fleet":
        base, gain, searched, before = real["timers"], 0.0, "", felt["timers"]
    else:
        constant = min(schedules.constants(case), key=bill)
        best = min([constant, *schedules.searched(case)], key=bill)
        base, before = bill(constant), run(constant).felt(case)
        gain = 1 - bill(best) / base
        searched = f"{gain:.1%}" + f" ({best})" * (best != constant)
    other = "timers" if case.kind == "fleet" else "rule_based"
    predicted, before_deduction = (
        1 - (own["stochastic"] + deduction) / own[other] * real[other] / base
        for deduction in (modelled["doubted_saving"][other], 0)
    )
    days = pd.DataFrame(
        day["policies"]["stochastic"]["emulated"]["hvac"] for day in summary["days"]
    )
    error = (days["expected_kwh"] - days["kwh"]).abs().sum() / days["kwh"].sum()
    saved = 1 - real["stochastic"] / base
    targets = {
        "cost": saved > (0 if case.kind == "fleet" else -0.005),
        "comfort": case.comfort_price > 0 or felt["stochastic"][0] <= before[0] + 0.05,
        "half": gain < 0.02 or saved >= gain / 2,
        "prediction": abs(predicted - saved) <= 0.02,
        "energy": error <= 0.15,
    }
    return [
        str(case),
        f"{base:,.0f}",
        searched,
        f"{saved:z.1%}",
        f"{predicted:z.1%} ({before_deduction:z.1%})",
        *(f"{one:.1f}, {ours:.1f}" for one, ours in zip(before, felt["stochastic"], strict=True)),
        f"{error:.1%}",
        ", ".join(name for name, met in targets.items() if not met),
    ]


if __name__ == "__main__":
    print("|", " | ".join(HEADER), "|\n|" + " --- |" * len(HEADER))
    for each in CASES:
        if any(str(each).startswith(word) for word in sys.argv[1:] or [""]):
            cells = row(each, Path("build", "emulated", str(each.office)))
            print("|", " | ".join(cells).replace("%", " %"), "|", flush=True)
