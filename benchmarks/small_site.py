"""Times one battery's day against other tools: `python benchmarks/small_site.py TOOL=PYTHON ...`.

TOOL is `energypylinear` or `emhass`, and PYTHON the interpreter of an environment that has it,
since neither installs beside drc. Each writes its schedule, and drc also its report.
"""

import compileall
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PRICES = [0.1] * 14 + [0.2] * 18 + [0.4] * 10 + [0.1] * 6
"""USD/kWh, bought or sold, for each half hour."""
KWH, KW, EFFICIENCY = 100, 40, 0.9
"""The battery begins and ends half full, and loses only as it charges."""
_ROUNDS = 7


def spec():
    battery = {"type": "battery", "capacity": f"{KWH} kWh", "initial": "50 %"}
    battery |= dict.fromkeys(("charge_power", "discharge_power"), f"{KW} kW")
    battery |= {"charge_efficiency": EFFICIENCY, "discharge_efficiency": 1}
    return {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": "2025-07-17", "step": "30 min"},
        "series": {"price": {"values": PRICES, "unit": "USD/kWh"}},
        "grid": {"limit": f"{10 * KW} kW"},
        "tariff": {"energy": {"buy": "price", "sell": "price"}},
        "assets": {"battery": battery},
    }


def energypylinear(schedule):
    import energypylinear as epl

    sizes = {"power_mw": KW, "capacity_mwh": KWH, "efficiency_pct": EFFICIENCY}
    ends = dict.fromkeys(("initial_charge_mwh", "final_charge_mwh"), KWH / 2)
    battery = epl.Battery(**sizes, **ends, electricity_prices=PRICES, freq_mins=30)
    table = battery.optimize(verbose=False).results
    table.to_csv(schedule)
    return (table["site-import_power_mwh"] - table["site-export_power_mwh"]) @ PRICES


def emhass(schedule):
    import asyncio
    import logging

    import pandas as pd
    from emhass import utils
    from emhass.optimization import Optimization

    data, log = Path(utils.__file__).with_name("data"), logging.getLogger()
    paths = {"associations_path": data / "associations.csv"}
    config = json.loads((data / "config_defaults.json").read_text()) | _emhass_keys()
    given = asyncio.run(utils.build_params(paths, {"time_zone": "UTC"}, config, log))
    site = Optimization(*utils.get_yaml_parse(given, log), "buy", "sell", "profit", paths, log)
    times = pd.date_range("2025-07-17", periods=len(PRICES), freq="30min", tz="UTC")
    prices, nothing = pd.DataFrame({"buy": PRICES, "sell": PRICES}, times), pd.Series(0.0, times)
    table = site.perform_dayahead_forecast_optim(prices, nothing, nothing)
    table.to_csv(schedule)
    return table["P_grid"] @ PRICES / 2000


def _emhass_keys():
    keys = {"set_use_battery": True, "set_nodischarge_to_grid": False}
    keys |= {"number_of_deferrable_loads": 0, "battery_nominal_energy_capacity": 1000 * KWH}
    keys |= {f"maximum_power_{way}_grid": 10_000 * KW for way in ("from", "to")}
    for way, efficiency in (("charge", EFFICIENCY), ("discharge", 1)):
        keys |= {f"battery_{way}_power_max": 1000 * KW, f"battery_{way}_efficiency": efficiency}
    states = {"minimum": 0, "target": 0.5, "maximum": 1}
    return keys | {f"battery_{name}_state_of_charge": share for name, share in states.items()}


TOOLS = {tool.__name__: tool for tool in (energypylinear, emhass)}


def timed(*command):
    began = time.perf_counter()
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return time.perf_counter() - began, printed


def one_round(pythons, folder):
    """Each tool's seconds and cost."""
    (folder / "site.yaml").write_text(json.dumps(spec()))
    solve = "solve", folder / "site.yaml", "--out", folder / "plan"
    seconds, _ = timed(sys.executable, "-m", "dr_compiler", *solve)
    runs = {"drc": (seconds, json.loads((folder / "plan/summary.json").read_text())["objective"])}
    for tool, python in pythons.items():
        seconds, printed = timed(python, __file__, "--child", tool, folder / "schedule.csv")
        runs[tool] = seconds, float(printed.split()[-1])
    return runs


def compare(pythons):
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(__file__).parents[1] / "dr_compiler", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        rounds = [one_round(pythons, Path(folder)) for _ in range(_ROUNDS)]
    medians = {tool: statistics.median(each[tool][0] for each in rounds) for tool in rounds[0]}
    print("| Tool | Seconds | Times drc's | Cost |\n| --- | ---: | ---: | ---: |")
    for tool, (_, cost) in rounds[0].items():
        print(
            f"| {tool} | {medians[tool]:.2f} | {medians[tool] / medians['drc']:.2f} | {cost:.2f} |"
        )
        if abs(cost - rounds[0]["drc"][1]) > 0.01:
            sys.exit(f"The cost of {tool} differs from drc's.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        print(TOOLS[sys.argv[2]](sys.argv[3]))
    elif (given := dict(each.partition("=")[::2] for each in sys.argv[1:])).keys() <= TOOLS.keys():
        compare(given)
    else:
        sys.exit(__doc__)
