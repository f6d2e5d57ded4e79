"""Serves 200 chargers and 2,000 points on the real clock: `python -m benchmarks.large_site`.

It fails if a poll outlasts its period, a vehicle waits over 10 s for a profile, or memory grows.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.large_site.processes import Equipment, TimedService
from benchmarks.large_site.site import (
    FEEDER,
    FLOORS,
    POLL_SECONDS,
    SENSORS,
    SET_POINTS,
    write_spec,
)
from benchmarks.live_memory import MOST_GROWTH, fetch
from benchmarks.live_week.remote import Remote

MOST_WAIT, SAMPLE_SECONDS = 10, 10


def measure(seconds: float) -> tuple[pd.DataFrame, dict[str, list[float]], float]:
    """Returns samples of the service, durations by their name, and the most kW allowed."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        equipment = stack.enter_context(closing(Remote(Equipment)))
        spec = write_spec(folder, equipment.call("addresses"))
        service = stack.enter_context(closing(Remote(TimedService, spec)))
        (page, chargers), samples = service.call("urls"), []
        pool = stack.enter_context(ThreadPoolExecutor())
        charging = pool.submit(equipment.call, "charge", chargers, seconds)
        while not wait([charging], SAMPLE_SECONDS).done:
            fetch(page, ("/", "/v1/health", "/metrics"))
            samples.append(sample := service.call("sample"))
            print(*(f"{name}: {x!s:.300}" for name, x in sample.items()), file=sys.stderr)
        waits, allowed = charging.result()
        return pd.DataFrame(samples), service.call("polls") | {"vehicles": waits}, allowed


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=int, default=10)
    samples, seconds, allowed = measure(60 * parser.parse_args().minutes)
    print("| Seconds for | Count | Median | Longest |\n| --- | ---: | ---: | ---: |")
    for name, own in seconds.items():
        print(f"| {name} | {len(own)} | {median(own):.1f} | {max(own):.1f} |")
    fifths = [median(x) for x in np.array_split(samples["memory"].to_numpy(), 5)]
    print("Memory in each fifth of the run:", *(f"{mb:.0f}" for mb in fifths), "MB.")
    print(f"The profiles allowed up to {allowed:.1f} kW of the feeder's {FEEDER:.0f} kW.")
    print(f"The service took {samples['cpu'].iloc[-1]:.0f} s of CPU time.")
    settled, floors = samples[len(samples) // 5 :], sum(FLOORS.values())
    held = {
        "A poll outlasted its period.": max(seconds["points"]) <= POLL_SECONDS,
        "A vehicle waited too long.": max(seconds["vehicles"]) <= MOST_WAIT,
        "Memory grew.": fifths[-1] <= (1 + MOST_GROWTH) * fifths[1],
        "The feeder was overloaded.": allowed <= FEEDER + 1e-6,
        "Not all sensors were read.": settled["read"].min() == floors * SENSORS,
        "Not all set points were written.": settled["written"].min() == floors * SET_POINTS,
    }
    print(*(text for text, has_held in held.items() if not has_held))
    return all(held.values())


if __name__ == "__main__":
    sys.exit(not main())
