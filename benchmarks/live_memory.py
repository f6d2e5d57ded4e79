"""The memory of `drc serve` over 30 simulated days of the starter site, in hourly steps.

python3 run.py python benchmarks/live_memory.py

In each step the site reports its state, its series and its meter, and a client fetches the set
points, the metrics and the page. Bids are solved in the service's own process.
"""

import argparse
import datetime as dt
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import psutil

from dr_compiler.cli.init import write_starter
from dr_compiler.live.demo import Demo
from dr_compiler.live.savings import Saving
from dr_compiler.live.web import server

START = dt.datetime.fromisoformat("2025-06-17T00:00-07:00")
SMALL = {"horizon.step": "1 h", "scenarios.history.days": 3, "scenarios.reduce.to": 3}
SETTLED_DAY, MOST_GROWTH = 5, 0.05


def fetch(address, paths=("/v1/health", "/v1/plan", "/v1/set-points", "/metrics", "/")):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("Authorization", "Bearer token")]
    for path in paths:
        opener.open(address + path).close()


def measure(folder, days):
    """The resident MB at the end of each day."""
    write_starter(folder)
    demo, process = Demo(folder / "specs/campus.yaml", folder, START, SMALL), psutil.Process()
    with (
        demo.service as service,
        server.listen("127.0.0.1", 0) as listener,
        server.serving(service, listener, "token"),
    ):
        print("| Day | Memory, MB | File, MB | Threads | CPU time, s |\n|" + " ---: |" * 5)
        for day in range(1, days + 1):
            for _ in range(24):
                demo.dispatch()
                fetch(server.address(listener))
                demo.advance()
            memory, file = process.memory_info().rss / 1e6, service.store.path.stat().st_size / 1e6
            figures = day, f"{memory:.0f}", f"{file:.1f}", process.num_threads()
            print("|", *(f"{x} |" for x in figures), f"{time.process_time():.0f} |", flush=True)
            yield memory
        print(Saving.so_far(service.store))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=30, choices=range(SETTLED_DAY + 1, 41))
    with tempfile.TemporaryDirectory() as folder:
        memory = list(measure(Path(folder), parser.parse_args().days))
    growth = memory[-1] / memory[SETTLED_DAY - 1] - 1
    print(f"From day {SETTLED_DAY} to the last, memory grew by {growth:.1%}.")
    return growth > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main())
