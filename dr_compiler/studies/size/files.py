"""`size.json`, and the cash flow as a CSV file."""

import csv
from pathlib import Path

from dr_compiler.results.files import read_json, write_json
from dr_compiler.studies.size.appraisal import VERSION, Appraisal

NAMES = ("size.json", "cash_flow.csv")


def write_size(found: Appraisal, folder: Path) -> None:
    write_json(found, folder / NAMES[0])
    with (folder / NAMES[1]).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(found["cash_flow"][0])
        writer.writerows([round(x, 2) + 0 for x in row.values()] for row in found["cash_flow"])


def open_size(folder: Path) -> Appraisal:
    return read_json(folder / NAMES[0], VERSION)
