"""`study.json`, and the folders of runs beside it."""

from pathlib import Path
from typing import Any

from dr_compiler.results.files import open_results, read_json, write_json
from dr_compiler.results.folder import withdraw_all
from dr_compiler.results.summary import summary_of
from dr_compiler.site.stream import monthly_cost
from dr_compiler.studies.study.conduct import VERSION
from dr_compiler.studies.study.runs import FOLDER

NAME = "study.json"


def write_study(study: dict[str, Any], folder: Path) -> None:
    write_json(study, folder / NAME)


def open_study(folder: Path) -> dict[str, Any]:
    """Runs that were stored without their `monthly_cost` get it from their results."""
    study = read_json(folder / NAME, VERSION)
    for run in (*study["runs"].values(), *study["variants"]):
        if "folder" in run and "monthly_cost" not in run:
            parts = summary_of(open_results(folder / run["folder"]))["cost_by_part"]
            run["monthly_cost"] = monthly_cost(parts) or 0.0
    return study


def remove_runs(folder: Path, but: set[str]) -> None:
    for run in (folder / FOLDER).iterdir():
        if run.is_dir() and not run.is_symlink() and run.name not in but:
            withdraw_all(run)
