"""`size.json`, and the cash flow as a CSV file."""

import csv
from pathlib import Path

from dr_compiler.results.files import read_json, write_json
from dr_compiler.studies.size.appraisal import VERSION, Appraisal

NAMES = ("size.json", "cash_flow.csv")
AS_OPERATED = "cash_flow_as_operated.csv"


def write_size(found: Appraisal, folder: Path) -> None:
    write_json(found, folder / NAMES[0])
    if "cash_flow" in found:
        _write_years(found["cash_flow"], folder / NAMES[1])
    if found.get("verified") and any(option["added"] for option in found["options"]):
        _write_years(found["verified"]["cash_flow"], folder / AS_OPERATED)


def _write_years(years: list[dict[str, float]], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(years[0])
        writer.writerows([round(x, 2) + 0 for x in row.values()] for row in years)


def open_size(folder: Path) -> Appraisal:
    return read_json(folder / NAMES[0], VERSION)
