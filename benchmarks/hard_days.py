"""Sets hard days beside plain ones: `python benchmarks/hard_days.py [--only CASE ...]`.

Each case is a spec with a change, and both are timed as whole commands. The specs are this
project's, on synthetic data, but for a `--campus` or an `--own` one. With `--backtest DAY` the
command is a backtest of that day, and not a solve. The case `plant` sets the example with a central
plant beside the plain campus, both to a gap of 1 %.
"""

import argparse
import json
import resource
import tempfile
from functools import cache
from pathlib import Path

import growth
from solving import DRC, measure

import dr_compiler as drc

SPECS = Path(__file__).parent.parent / "specs"
CAMPUS, OFFICE = SPECS / "campus.yaml", SPECS / "examples" / "tariff.yaml"
PLANT = SPECS / "examples" / "plant.yaml"
QUARTER_HOURS = {"horizon.step": "15 min"}
RESULTS = {"solve": "summary.json", "backtest": "backtest.json"}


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


def home():
    use = {"00:00": 4, "06:00": 9, "08:00": 14, "12:00": 17, "18:00": 8, "22:00": 5}
    store = {"type": "battery", "capacity": "50 kWh", "initial": 0.5, "efficiency": 0.95}
    assets = {
        "base": {"type": "load", "power": "use"},
        "roof": {"type": "pv", "capacity": "25 kW"},
        "store": store | {"charge_power": "25 kW", "discharge_power": "25 kW"},
    }
    alone = dict.fromkeys(("buildings", "scenarios", "tariff.demand", "horizon.look_ahead"))
    return QUARTER_HOURS | alone | {"series.use": {"daily": use, "unit": "kW"}, "assets": assets}


def cases(campus, scenarios):
    """By name: the spec, its overrides on the plain day, and those that make it hard."""
    size, loaded = {"scenarios.reduce.to": scenarios}, drc.load(campus)
    cars = {name: asset for name, asset in loaded.assets.items() if asset.type == "ev"}
    slow_start = {"10 %": 0, "50 %": 0.2, "80 %": 1}
    curves = {f"comfort.curves.{car.comfort}": slow_start for car in cars.values()}
    by_step = {"market.day_ahead.block": "15 min", "horizon.look_ahead": None}
    dear = {"tariff.energy.sell": "0.15 USD/kWh"}
    zone = "buildings.Office.assets.hvac"
    changeover = {f"{zone}.{key}": "15 degC" for key in ("heats_below", "cools_above")}
    usual, paid = market_with_midday_at(20), market_with_midday_at(-30)
    plain, negative = batteries_with_midday_at(20), batteries_with_midday_at(-60)
    return {
        "negative_midday": (OFFICE, usual, paid),
        "negative_midday_changeover": (OFFICE, usual, paid | changeover),
        "four_batteries": (OFFICE, plain | by_step, negative | by_step),
        "four_batteries_hourly": (OFFICE, plain, negative),
        "dear_exports_home": (OFFICE, home(), dear),
        "dear_exports_office": (OFFICE, QUARTER_HOURS, dear),
        "not_concave": (campus, size | {"objective.comfort": "2 USD/h"}, curves),
        "min_power": (campus, size, {f"assets.{name}.min_power": "1.4 kW" for name in cars}),
        "third_of_the_limit": (campus, size, {"grid.limit": f"{loaded.grid.limit / 3} kW"}),
        "seven_days": (campus, size, growth.more_days(loaded, 7)),
    }


@cache
def run(command, path, *options):
    """Seconds, those of CPU in the command and its workers, and what it found."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        seconds, _, _ = measure(*DRC, command, path, "--out", folder, *options)
        found = json.loads(Path(folder, RESULTS[command]).read_text())
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, found


def verdict(found):
    if policies := found.get("policies"):
        return [str(sum(each["unproven"] for each in policies.values()))]
    gap = "unknown" if found["gap"] is None else f"{found['gap']:,.2f}"
    return f"`{found['status']}`", gap, f"{found['expected_cost']:,.2f}"


def row(name, command, plain, hard):
    """Each of the two is a spec with its options."""
    (seconds, cpu, found), reference = run(command, *hard), run(command, *plain)
    ratios = (f"{own / other:.1f}" for own, other in zip((seconds, cpu), reference, strict=False))
    print(f"| {' | '.join((name, f'{seconds:.1f}', *ratios, *verdict(found)))} |", flush=True)


def main():
    parser, names = argparse.ArgumentParser(description=__doc__), [*cases(CAMPUS, 1), "plant"]
    parser.add_argument("--only", nargs="*", choices=names, default=names)
    parser.add_argument("--campus", default=CAMPUS, help="a spec like the paper's campus")
    parser.add_argument("--scenarios", type=int, default=30, help="of the campus")
    parser.add_argument("--time-limit", default="300", help="seconds for each solve")
    parser.add_argument("--own", metavar="SPEC", help="one more case")
    parser.add_argument("--plain", nargs="+", default=[], metavar="KEY=VALUE", help="for --own")
    parser.add_argument("--hard", nargs="+", default=[], metavar="KEY=VALUE", help="for --own")
    parser.add_argument("--backtest", metavar="DAY", help="times a backtest of this day")
    given = parser.parse_args()
    command, common = "solve", [f"--time-limit={given.time_limit}"]
    columns = ["Case", "Seconds", "Times the plain day", "In CPU time"]
    if day := given.backtest:
        command, common = "backtest", [*common, f"--from={day}", f"--to={day}"]
    columns += ["Unproven solves"] if day else ["Status", "Gap", "Expected cost"]
    run("solve", OFFICE, "--method=decomposition")  # so that no case pays for compiling the kernels
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    for name in given.only:
        if name == "plant":
            options = [*common, "--gap=0.01", f"--set=scenarios.reduce.to={given.scenarios}"]
            row(name, command, [CAMPUS, *options], [PLANT, *options])
            continue
        path, plain, change = cases(given.campus, given.scenarios)[name]
        both = ([path, *common, *growth.as_options(each)] for each in (plain, plain | change))
        row(name, command, *both)
    if given.own:
        own = given.plain, given.plain + given.hard
        row("own", command, *([given.own, *common, *(f"--set={x}" for x in each)] for each in own))


if __name__ == "__main__":
    main()
