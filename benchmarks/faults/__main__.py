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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faulty", type=int, default=1000, help="Half have a pair of faults.")
    parser.add_argument("--healthy", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--driver", choices=DRIVERS, default=IN_MEMORY, help="By default in memory."
    )
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    counts = [0] * given.healthy + [1 + n % 2 for n in range(given.faulty)]
    seeds = range(given.first_seed, given.first_seed + len(counts))
    with ProcessPoolExecutor(given.jobs) as pool:
        runs = pd.DataFrame(pool.map(partial(_summary, driver=given.driver), seeds, counts))
    table = runs.groupby("kind").agg(
        runs=("failed", "size"),
        failed=("failed", "sum"),
        most_polls_over=("pushed", "max"),
        median_polls_to_relinquish=("noticed", "median"),
        within_20=("noticed", lambda polls: (polls <= 20).sum()),
    )
    print(table.to_string())
    return int(runs["failed"].any())


if __name__ == "__main__":
    sys.exit(main())
