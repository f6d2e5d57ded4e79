"""A synthetic campus: floors of 100 points each, and a car park behind one feeder."""

import datetime as dt
import json
from collections.abc import Mapping
from pathlib import Path

from benchmarks.faults.chargers import spec_of

CHARGERS, VEHICLES, FEEDER = 200, 120, 600.0
FLOORS = {"bacnet": 8, "modbus": 8, "mqtt": 4}
SENSORS, SET_POINTS = 66, 33
"""Of each floor, which also has a heartbeat."""
POLL_SECONDS = 60


def floors(driver: str) -> list[str]:
    return [f"{driver}_{n + 1}" for n in range(FLOORS[driver])]


def write_spec(folder: Path, addresses: Mapping[str, str]) -> Path:
    """`addresses` are the broker's and the floors'. Its time zone is one where it is 08:00 now."""
    spec = spec_of(CHARGERS, FEEDER, folder)
    spec["timezone"] = f"Etc/GMT{(dt.datetime.now(dt.UTC).hour + 4) % 24 - 12:+}"
    spec["horizon"] = {"day": "today", "step": "15 min"}
    spec["series"]["outdoors"] = {"daily": {"00:00": 22, "08:00": 30, "20:00": 24}, "unit": "degC"}
    spec["weather"] = {"temperature": "outdoors"}
    spec["assets"]["cars"] |= {"count": CHARGERS, "parked": "08:00-18:00"}
    for driver in FLOORS:
        spec["assets"] |= dict.fromkeys(floors(driver), _FLOOR)
        spec["links"][driver] = {
            "poll": f"{POLL_SECONDS} s",
            "devices": {x: _device(driver, x, addresses) for x in floors(driver)},
            "assets": {x: _points(driver, x) for x in floors(driver)},
        }
    spec["links"]["bacnet"] |= {"address": "127.0.0.1:0", "priority": 12}
    spec["links"]["mqtt"]["broker"] = addresses["broker"]
    (folder / "campus.yaml").write_text(json.dumps(spec), "utf-8")
    return folder / "campus.yaml"


_FLOOR = {
    "type": "hvac",
    "mode": "cooling",
    "max_power": "30 kW",
    "cop": 3,
    "initial": "23 degC",
    "limits": ["21 degC", "25 degC"],
    "thermal": {"capacity": "40 kWh/K", "conductance": "2 kW/K"},
}


def _device(driver: str, floor: str, addresses: Mapping[str, str]) -> dict:
    if driver == "mqtt":
        return {"heartbeat": f"{floor}/heartbeat"}
    heartbeat = f"AV{SET_POINTS}" if driver == "bacnet" else {"register": SET_POINTS}
    return {"address": addresses[floor], "heartbeat": heartbeat}


def _points(driver: str, floor: str) -> dict:
    def sensor(n: int) -> dict:
        return {
            "bacnet": {"object": f"AI{n}"},
            "modbus": {"register": SET_POINTS + 1 + n, "scale": 0.01},
            "mqtt": {"topic": f"{floor}/zone/{n}"},
        }[driver]

    def set_point(n: int) -> dict:
        return {
            "bacnet": {"object": f"AV{n}"},
            "modbus": {"register": n, "scale": 0.01, "release": 0},
            "mqtt": {"topic": f"{floor}/set/{n}", "release": 0},
        }[driver]

    own = {"device": floor, "unit": "degC"}
    return {
        "read": {"temperature": [sensor(n) | own for n in range(SENSORS)]},
        "write": {"cooling": [set_point(n) | own for n in range(SET_POINTS)]},
    }
