"""Times the polls of 2,000 Modbus points, on synthetic zones behind one gateway on loopback.

python3 run.py python -m benchmarks.modbus_poll
"""

import datetime as dt
import json
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from dr_compiler.live.host import Host
from dr_compiler.live.links import open_links
from dr_compiler.live.simulated.modbus import ModbusServer, live_device
from dr_compiler.spec import load

ZONES, PERIOD = 1000, 60
"""Each zone has a temperature and a set point. The period is in seconds."""
ZONE = {
    "type": "hvac",
    "mode": "cooling",
    "max_power": "5 kW",
    "cop": 3,
    "initial": "24 degC",
    "limits": ["20 degC", "26 degC"],
    "thermal": {"capacity": "4 kWh/K", "conductance": "0.5 kW/K"},
}


class Controller:
    """Its registers are each zone's temperature and set point in turn, in tenths of a degree."""

    def __init__(self, zones):
        self.words, self.requests = [240, 0] * zones, 0

    def read(self):
        self.requests += 1
        return self.words

    def write(self, address, words):
        self.requests += 1
        self.words[address : address + len(words)] = words
        return True


def site(address, units):
    linked, each = {}, ZONES // units
    for n in range(ZONES):
        keys = {"device": f"unit{1 + n // each}", "scale": 0.1, "unit": "degC"}
        linked[f"zone{n}"] = {
            "read": {"temperature": keys | {"register": 2 * (n % each)}},
            "write": {"cooling": keys | {"register": 2 * (n % each) + 1, "release": 0}},
        }
    devices = {f"unit{n}": {"address": address, "unit_id": n} for n in range(1, units + 1)}
    return {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": "2025-06-11", "step": "15 min"},
        "grid": {"limit": "10 MW"},
        "weather": {"temperature": "30 degC"},
        "tariff": {"energy": {"buy": "0.1 USD/kWh"}},
        "objective": {"comfort": "ignored"},
        "assets": dict.fromkeys(linked, ZONE),
        # The benchmark makes each poll itself.
        "links": {
            "modbus": {"devices": devices, "assets": linked, "poll": "10 min", "stale": "30 min"}
        },
    }


def now():
    return dt.datetime.now(dt.UTC)


def answer(degrees):
    zone = {"power_kw": 1.0, "thermostat": {"cooling": degrees}}
    set_points = [zone | {"asset": f"zone{n}"} for n in range(ZONES)]
    return {"time": now().isoformat(), "minutes": 15, "set_points": set_points}


def measure(units):
    controllers = [Controller(ZONES // units) for _ in range(units)]
    devices = (live_device(1 + n, 0, x.read, x.write) for n, x in enumerate(controllers))
    with TemporaryDirectory() as folder, closing(ModbusServer(*devices)) as server:
        path = Path(folder, "campus.yaml")
        path.write_text(json.dumps(site(server.address, units)), "utf-8")
        with closing(open_links(load(path), Host(now, True, list, bool), ())) as links:
            links.poll()
            for work, act, count in (
                ("all commands change", lambda: links.write(answer(23.0)), 230),
                ("a poll", links.poll, 230),
                ("all are released", links.release, 0),
            ):
                before, began = sum(x.requests for x in controllers), time.perf_counter()
                act()
                share = (time.perf_counter() - began) / PERIOD
                if links.problems() or {n for x in controllers for n in x.words[1::2]} != {count}:
                    sys.exit(f"The set points are wrong after {work}. {links.problems()[:3]}")
                requests = sum(x.requests for x in controllers) - before
                yield {"devices": units, "work": work, "requests": requests, "of a period": share}


def main():
    table = pd.DataFrame(row for units in (1, 200) for row in measure(units))
    print(table.to_string(index=False, formatters={"of a period": "{:.1%}".format}))
    return int((table["of a period"] > 1).any())


if __name__ == "__main__":
    sys.exit(main())
