"""What the files and the report say of a plant. A day has four steps of 6 h."""

import json

import pandas as pd
import pytest
from pytest import approx

from dr_compiler.cli import main
from tests.campuses import content, load, thermal_store, values, write_spec


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The chiller fills the tank in the cheap first step, and runs again in the last, which is 20
    kW short. Its heat is half as much again: 60 kW are used, and the rest is dumped."""
    chiller = {"type": "chiller", "bus": "=cold", "max_cold": "100 kW", "cop": 2}
    assets = {
        "base": load(),
        "cooling": load("cooling") | {"bus": "=cold"},
        "heating": load("60 kW") | {"bus": "hot"},
        "chiller": chiller | {"heat": {"bus": "hot"}},
        "boiler": {"type": "boiler", "bus": "hot", "max_heat": "90 kW", "efficiency": 0.8},
        "tank": thermal_store(bus="=cold", capacity="600 kWh", discharge_power="50 kW"),
    }
    assets["tank"] |= {"final": 0.5}
    whole = content(
        assets,
        (0.1, 0.3, 0.4, 0.3),
        {"cooling": values((0, 0, 0, 170), "kW")},
        buses={"=cold": {"carrier": "cold"}, "hot": {"carrier": "heat", "dump": True}},
        gas={"price": "0.01 USD/kWh"},
    )
    folder = tmp_path_factory.mktemp("plant")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["solve", str(write_spec(folder, whole)), "--out", str(folder / "out"), "--jobs=1"])
    return folder / "out"


def test_the_summary_has_each_machine_and_each_bus(folder):
    summary = json.loads((folder / "summary.json").read_text())
    chiller, boiler = summary["machines"]
    expected = {"cold_kwh": 1200, "heat_kwh": 1800, "electricity_kwh": 600, "fuel_kwh": 0}
    named = {"asset": "chiller", "type": "chiller"}
    assert chiller == approx(named | expected | {"hours": 12, "starts": 2, "cost": 0})
    expected = {"cold_kwh": 0, "heat_kwh": 720, "electricity_kwh": 0, "fuel_kwh": 900}
    named = {"asset": "boiler", "type": "boiler"}
    assert boiler == approx(named | expected | {"hours": 12, "starts": 1, "cost": 9})
    left = {bus["name"]: (bus["shortfall_kwh"], bus["surplus_kwh"]) for bus in summary["buses"]}
    assert left == {"=cold": approx((120, 0)), "hot": approx((0, 1080))}


def test_each_bus_adds_up_in_each_step(folder):
    flows = pd.read_csv(folder / "buses.csv")
    assert flows.groupby(["bus", "time"]).drawn_kw.sum().tolist() == approx([0] * 8, abs=1e-3)
    tank = flows[flows.asset == "tank"]
    assert (set(tank.bus), tank.drawn_kw.tolist()) == ({"'=cold"}, approx([100, 0, 0, -50]))
    boiler = pd.read_csv(folder / "machines.csv").query("asset == 'boiler'")
    assert boiler.fuel_kw.tolist() == approx([0, 75, 75, 0])
    assert (boiler.running.tolist(), boiler.starts.tolist()) == ([0, 1, 1, 0], [0, 1, 0, 0])


def test_the_report_keeps_heat_and_cold_apart_from_electricity(folder):
    report = (folder / "report.md").read_text("utf-8")
    assert "1,200 kWh of cold and 2,520 kWh of heat are made, with 3 starts." in report
    assert "| boiler | – | 720.0 | – | 900.0 | 12.0 | 1 | 9.00 |" in report
    assert "| Boilers | 1 | – | – | 900.0 |" in report
    assert "| Loads | 3 | 240.0 | 0.0 | – |" in report
    assert "| =cold (cold) | Shortfall, not served | 0.0 | 120.0 |" in report
    assert "above the grid limit" not in report
    assert all(f"figures/bus_{n}.png" in report for n in (1, 2))
    assert (folder / "figures" / "bus_2.png").is_file()
