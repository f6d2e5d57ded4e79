"""By how much each stream slows a solve: `python benchmarks/streams.py [--repeats 5]`.

The site is the example office on its tariff, in steps of 15 min. A time is the least CPU time of
building, compiling, solving and auditing a plan, or of one dispatch. The data are synthetic.
"""

import argparse
import time
from pathlib import Path

import dr_compiler as drc

SPEC = Path(__file__).parent.parent / "specs" / "examples" / "tariff.yaml"
DAY = "2025-07-17"
PROGRAM = {
    "meter": "meter",
    "events": [{"start": f"{DAY}T16:00", "end": f"{DAY}T19:00"}],
    "baseline": {"days": 5},
    "nomination": "20 kW",
    "capacity_price": "22.40 USD/kW",
    "pays": [[0, -0.6], [0.6, 0], [0.6, 0.5], [0.75, 0.5], [0.75, 0.75], [1.05, 1.05]],
}
SYSTEM = {"daily": {f"{h:02}:00": 80 - 0.1 * (h - 16) ** 2 for h in range(24)}, "unit": "GW"}
STREAMS = {
    "A program with bands": {"programs.capacity": PROGRAM},
    "Coincident peaks": {
        "series.system": SYSTEM,
        "tariff.coincident": [{"rate": "15 USD/kW", "system_load": "system"}],
    },
    "Carbon": {"carbon": {"grid": "0.3 kg/kWh", "price": "0.1 USD/kg"}},
    "A backup of 4 h": {"backup.duration": "4 h", "buildings.Office.assets.base.critical": "15 %"},
}
STATE = {"assets": {"Office.battery": {"soc": "60 %"}, "Office.hvac": {"temperature": "23 degC"}}}


def least_seconds(work, repeats):
    def once():
        began = time.process_time()
        work()
        return time.process_time() - began

    return min(once() for _ in range(repeats))


def times(keys, repeats):
    spec = drc.load(SPEC, {"horizon.step": "15 min"} | keys)

    def plan():
        return drc.solve(drc.compile(spec), jobs=1)

    def dispatch():
        with drc.Dispatcher(spec, results, jobs=1) as dispatcher:
            if dispatcher.step(f"{DAY}T12:00", STATE)["status"] == "fallback":
                raise SystemExit("Dispatch found no plan.")

    results = plan()
    return least_seconds(plan, repeats), least_seconds(dispatch, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    together = {key: value for keys in STREAMS.values() for key, value in keys.items()}
    plain = times({}, repeats)
    print("| With | Plan | Dispatch |\n| --- | ---: | ---: |")
    print(f"| None | {plain[0]:.2f} s | {plain[1]:.2f} s |")
    for title, keys in (STREAMS | {"All four": together}).items():
        ratios = (
            f"× {own / usual:.1f}" for own, usual in zip(times(keys, repeats), plain, strict=True)
        )
        print(f"| {title} | {' | '.join(ratios)} |", flush=True)
