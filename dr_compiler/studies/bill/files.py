"""The files of a bill."""

from pathlib import Path

import numpy as np
import polars as pl

from dr_compiler.physics import Outcome
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.results.files import read_json, write_csv, write_json
from dr_compiler.studies.bill.statement import Bill

VERSION = 1
NAMES = ("bill.json", "bill.csv", "bill_import.csv")

_LINE = dict.fromkeys(("month", "from", "to", "part", "name"), pl.String)
_NUMBERS = {"quantity": pl.Float64, "unit": pl.String, "rate": pl.Float64, "amount": pl.Float64}


def steps_table(usual: Outcome, best: Outcome | None = None) -> pl.DataFrame:
    """Each step's local start with its UTC offset, and its net import."""
    timeline = usual.site.timeline
    # pandas would take a third of a second to write a year's times.
    local = timeline.starts.tz_localize(None).to_numpy("datetime64[s]")
    offsets = local.astype(np.int64) - timeline.edges[:-1]
    _, firsts, kind = np.unique(offsets, return_index=True, return_inverse=True)
    suffixes = pl.Series([timeline.starts[int(t)].isoformat()[19:] for t in firsts]).gather(kind)
    clock = pl.Series(local.astype("datetime64[ms]")).dt.strftime("%Y-%m-%dT%H:%M:%S")
    columns = {"time": clock + suffixes, "import_kw": usual.net_import[0]}
    return pl.DataFrame(columns | ({"optimal_import_kw": best.net_import[0]} if best else {}))


def write_bill(bill: Bill, steps: pl.DataFrame, folder: Path) -> None:
    write_json(bill, folder / NAMES[0])
    write_csv(_lines(bill), folder / NAMES[1], decimals=6)
    write_csv(steps, folder / NAMES[2])


def open_bill(folder: Path) -> tuple[Bill, pl.DataFrame]:
    bill, path = read_json(folder / NAMES[0], VERSION), folder / NAMES[2]
    try:
        steps = pl.read_csv(path, glob=False, infer_schema=False)
        return bill, steps.select("time", pl.col("import_kw", "^optimal_.*$").cast(pl.Float64))
    except (OSError, pl.exceptions.PolarsError) as error:
        problem = Problem(Place(str(path)), "this file is missing or damaged.", "Bill again.")
        raise InputError(problem) from error


def _lines(bill: Bill) -> pl.DataFrame:
    """Those of business as usual under the spec's own rate, so that they add up to `total`."""
    rows = [month | line for month in bill["months"] for line in month["lines"]]
    schema = _LINE | _NUMBERS
    return pl.DataFrame([[row[key] for key in schema] for row in rows], schema, orient="row")
