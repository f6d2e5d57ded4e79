"""A seeded campaign of closed-loop runs, with faults and without.

docs/reference/faults.md gives its results.

python3 run.py python -m benchmarks.faults
"""

import argparse
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from benchmarks.faults import chargers
from benchmarks.faults.run import drawn
from benchmarks.faults.wirings import DRIVERS, IN_MEMORY


def _summary(seed: int, count: int, *, driver: str) -> dict:
    logging.disable()
    run = drawn(seed, count, driver=driver)
    if failures := run.failures():
        named = [f"{fault.name} from poll {fault.onset}" for fault in run.faults]
        print(f"Seed {seed} with {named}: {', '.join(failures)}.", file=sys.stderr, flush=True)
    return {
        "kind": ["healthy", run.faults and run.faults[0].name, "pairs"][count],
        "failed": bool(failures),
        "pushed": run.pushed,
        "noticed": run.noticed_after,
    }


def _of_chargers(seed: int, count: int) -> dict:
    logging.disable()
    kind = list(chargers.KINDS)[seed % len(chargers.KINDS)] if count else None
    run = chargers.run(seed, kind)
    if failures := run.failures():
        print(f"Seed {seed} with {kind}: {', '.join(failures)}.", file=sys.stderr, flush=True)
    return {"kind": kind or "healthy", "failed": bool(failures), "pushed": run.pushed}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faulty", type=int, default=1000, help="Half have a pair of faults.")
    parser.add_argument("--healthy", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--driver", choices=DRIVERS, default=IN_MEMORY, help="By default in memory."
    )
    parser.add_argument(
        "--chargers", action="store_true", help="Run a car park on OCPP, with one fault a run."
    )
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    counts = [0] * given.healthy + [1 + n % 2 for n in range(given.faulty)]
    seeds = range(given.first_seed, given.first_seed + len(counts))
    summary = _of_chargers if given.chargers else partial(_summary, driver=given.driver)
    with ProcessPoolExecutor(given.jobs) as pool:
        runs = pd.DataFrame(pool.map(summary, seeds, counts))
    columns = {
        "runs": ("failed", "size"),
        "failed": ("failed", "sum"),
        "most_polls_over": ("pushed", "max"),
        "median_polls_to_relinquish": ("noticed", "median"),
        "within_20": ("noticed", lambda polls: (polls <= 20).sum()),
    }
    table = runs.groupby("kind").agg(**{name: x for name, x in columns.items() if x[0] in runs})
    print(table.to_string())
    return int(runs["failed"].any())


if __name__ == "__main__":
    sys.exit(main())
