"""The files of a backtest."""

import datetime as dt
from pathlib import Path
from typing import Any

import polars as pl

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.results.files import read_json, write_csv, write_json
from dr_compiler.results.folder import own_files, publishing, stored_fingerprint

VERSION = 1
NAMES = ("backtest.json", "backtest.csv")

_DAYS = "backtest days"
_NUMBERS = dict.fromkeys(("bid_kw", "import_kw", "cost", "discomfort"), pl.Float64)


def write_backtest(summary: dict[str, Any], days: list[dict[str, Any]], folder: Path) -> None:
    tables = [
        pl.DataFrame(columns, schema_overrides=_NUMBERS).insert_column(
            1, pl.lit(name).alias("policy")
        )
        for name in summary["policies"]
        for columns in (day["steps"][name] for day in days)
    ]
    write_json(summary, folder / NAMES[0])
    write_csv(pl.concat(tables), folder / NAMES[1], decimals=6)


def open_backtest(folder: Path) -> tuple[dict[str, Any], pl.DataFrame]:
    summary, path = _completed(read_json(folder / NAMES[0], VERSION)), folder / NAMES[1]
    try:
        return summary, pl.read_csv(path, glob=False, schema_overrides=_NUMBERS)
    except (OSError, pl.exceptions.PolarsError) as error:
        problem = Problem(Place(str(path)), "this file is missing or damaged.", "Backtest again.")
        raise InputError(problem) from error


def _completed(summary: dict[str, Any]) -> dict[str, Any]:
    """One that was stored without settled costs gets its plain ones, and is marked so."""
    if "share_captured" in summary:
        return summary | {"settled": True}
    for policies in (summary["policies"], *(day["policies"] for day in summary["days"])):
        for figures in policies.values():
            figures["settled_cost"] = figures["cost"]
    for saving in summary["saving_per_day"].values():
        saving |= {"settled_cost": saving["cost"], "settled_objective": saving["objective"]}
    return summary | {"settled": False, "share_captured": None, "demand_by_month": []}


def stored_day(folder: Path, date: dt.date, mark: str) -> dict[str, Any] | None:
    name = f"days/{date}.json"
    if stored_fingerprint(folder, _DAYS) != mark or name not in own_files(folder):
        return None
    try:
        return read_json(folder / name, VERSION)
    except InputError:
        return None


def store_day(folder: Path, day: dict[str, Any], mark: str) -> None:
    same = stored_fingerprint(folder, _DAYS) == mark
    with publishing(folder, _DAYS, mark, keep=same) as stage:
        (stage / "days").mkdir()
        write_json({"version": VERSION, **day}, stage / f"days/{day['day']}.json")
