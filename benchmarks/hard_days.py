"""Sets hard days beside plain ones: `python benchmarks/hard_days.py [--only CASE ...]`.

Each case is a spec of this project with a change. Both are solved and audited in this process, on
one core, and the ratio is of CPU time. All data are synthetic.
"""

import argparse
import time
from pathlib import Path

import growth

import dr_compiler as drc

SPECS = Path(__file__).parent.parent / "specs"
CAMPUS, OFFICE = SPECS / "campus.yaml", SPECS / "examples" / "tariff.yaml"
QUARTER_HOURS = {"horizon.step": "15 min"}


def market_with_midday_at(price):
    spot = {"daily": {"00:00": 30, "09:00": price, "16:00": 60}, "unit": "USD/MWh"}
    prices = {"day_ahead": {"price": "spot", "block": "1 h"}, "real_time": {"price": "spot"}}
    return QUARTER_HOURS | {
        "series.spot": spot,
        "tariff": None,
        "market": prices | {"deviation_penalty": "5 USD/MWh"},
        "buildings.Office.assets.hvac.mode": "both",
        "scenarios.history.days": 20,
    }


def batteries_with_midday_at(price):
    sizes = ((200, 100, 0.95), (150, 70, 0.93), (120, 55, 0.94), (260, 125, 0.92))
    stores = {
        f"store_{n}": {"type": "battery", "capacity": f"{kwh} kWh", "initial": 0.5}
        | {"charge_power": f"{kw} kW", "discharge_power": f"{kw} kW", "efficiency": efficiency}
        for n, (kwh, kw, efficiency) in enumerate(sizes)
    }
    alone = {"buildings": None, "scenarios": None, "grid.limit": "800 kW", "assets": stores}
    return market_with_midday_at(price) | alone


def cases(scenarios):
    """By name: the spec, its overrides on the plain day, and those that make it hard."""
    campus, loaded = {"scenarios.reduce.to": scenarios}, drc.load(CAMPUS)
    cheap_comfort = campus | {"objective.comfort": "2 USD/h"}
    slow_start = {"10 %": 0, "50 %": 0.2, "80 %": 1}
    return {
        "negative_midday": (OFFICE, market_with_midday_at(20), market_with_midday_at(-30)),
        "four_batteries": (OFFICE, batteries_with_midday_at(20), batteries_with_midday_at(-60)),
        "dear_exports": (OFFICE, QUARTER_HOURS, {"tariff.energy.sell": "0.15 USD/kWh"}),
        "not_concave": (CAMPUS, cheap_comfort, {"comfort.curves.range": slow_start}),
        "min_power": (CAMPUS, campus, {"presets.car.min_power": "1.4 kW"}),
        "third_of_the_limit": (CAMPUS, campus, {"grid.limit": f"{loaded.grid.limit / 3} kW"}),
        "seven_days": (CAMPUS, campus, growth.more_days(loaded, 7)),
    }


def solve(path, overrides, time_limit):
    """CPU seconds, and the summary."""
    compiled = drc.compile(drc.load(path, overrides))
    began = time.process_time()
    results = drc.solve(compiled, jobs=1, time_limit=time_limit)
    return time.process_time() - began, drc.summary_of(results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases(1), default=list(cases(1)))
    parser.add_argument("--scenarios", type=int, default=30, help="of the campus")
    parser.add_argument("--time-limit", type=float, help="seconds for each solve")
    given = parser.parse_args()
    solve(OFFICE, {}, None)  # so that no case pays for an import
    print("| Case | CPU seconds | Times the plain day | Status | Gap | Expected cost |")
    print("| --- | ---: | ---: | --- | ---: | ---: |")
    for name in given.only:
        path, plain, change = cases(given.scenarios)[name]
        reference, _ = solve(path, plain, given.time_limit)
        seconds, found = solve(path, plain | change, given.time_limit)
        gap = "unknown" if found["gap"] is None else f"{found['gap']:,.2f}"
        cells = f"{seconds:.1f}", f"{seconds / reference:.1f}", found["status"], gap
        print(f"| {name} | {' | '.join(cells)} | {found['expected_cost']:,.2f} |", flush=True)


if __name__ == "__main__":
    main()
