"""Measures how reading grows with a file: `python benchmarks/reading.py`."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from resource import RUSAGE_SELF, getrusage

import numpy as np
import pandas as pd

from dr_compiler.data import read_file
from dr_compiler.spec.sections.series import FileSeries

ZONE = "Europe/Berlin"
ROWS_PER_YEAR = 365 * 288


def write(path, years, layout):
    """A synthetic meter, every five minutes."""
    times = pd.date_range("2010-01-01", periods=years * ROWS_PER_YEAR, freq="5min", tz="UTC")
    energy = np.random.default_rng(0).uniform(0, 2000, len(times)).round(2)
    if layout == "ISO times in UTC":
        stamps = np.datetime_as_string(times.tz_localize(None).to_numpy(), "m", "UTC")
        rows = (f"{stamp},{value}" for stamp, value in zip(stamps, energy, strict=True))
        path.write_text("\n".join(["time,kWh", *rows]))
    else:
        local = np.datetime_as_string(times.tz_convert(ZONE).tz_localize(None).to_numpy(), "m")
        rows = (
            f"{t[8:10]}.{t[5:7]}.{t[:4]};{t[11:]};{str(value).replace('.', ',')}"
            for t, value in zip(local.tolist(), energy, strict=True)
        )
        path.write_text("\n".join(["Datum;Uhrzeit;kWh", *rows]))


def measure(path):
    """CPU seconds, and the megabytes by which the process grew (on Linux)."""
    before, began = getrusage(RUSAGE_SELF).ru_maxrss, time.process_time()
    read_file(FileSeries(file=str(path)), zone=ZONE)
    return time.process_time() - began, (getrusage(RUSAGE_SELF).ru_maxrss - before) / 1e3


def in_a_new_process(function, *arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "meter.csv"
        for layout in ("ISO times in UTC", "Local date and time, decimal commas"):
            found = []
            for years in (1, 10):
                in_a_new_process(write, path, years, layout)
                found.append(in_a_new_process(measure, path))
            (s1, mb1), (s10, mb10) = found
            print(
                f"| {layout} | {s1:.2f} s, {mb1:.0f} MB | {s10:.1f} s, {mb10:.0f} MB "
                f"| {s10 / s1:.1f}, {mb10 / mb1:.1f} |"
            )


if __name__ == "__main__":
    main()
