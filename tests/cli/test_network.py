"""A network through the commands. A motor draws 40 kW and 30 kvar, beside an idle inverter."""

import json
from pathlib import Path

import pandas as pd
from pytest import approx

from tests.campuses import content, load, panels, pump, write_spec

OUT = Path("build/campus")
ASSETS = {
    "motor": load("40 kW") | {"power_factor": 0.8},
    "roof": panels(50, output=0, inverter="30 kVA"),
}


def billed(**keys):
    return write_spec(".", content(ASSETS, tariff={"energy": {"buy": "price"}} | keys))


def test_the_report_draws_the_network_and_prices_its_limit(drc):
    line = {"limit": "45 kVA", "resistance": "0.01 ohm", "assets": [*ASSETS, "pump"]}
    keys = {"network": {"voltage": "400 V"}, "circuits": {"line": line}}
    drc(
        "solve", write_spec(".", content(ASSETS | {"pump": pump(60)}, (0.1, 0.2, 0.2, 0.2), **keys))
    )
    report = (OUT / "report.md").read_text()
    assert "figures/network.png" in report and (OUT / "figures/network.png").is_file()
    assert "Circuit line" in report and "45 kVA" in report.replace("45.0", "45")
    assert pd.read_csv(OUT / "schedule.csv")["reactive_kvar"].min() == approx(-30, abs=0.01)


def test_dispatch_commands_reactive_power_above_the_peak_so_far(drc):
    """40 kW and 9 kvar make 41 kVA."""
    drc("solve", spec := billed(demand=[{"rate": "2 USD/kVA"}]))
    Path("state.json").write_text(json.dumps({"peak_so_far": "41 kVA"}))
    arguments = "dispatch", spec, "--at", "06:00", "--state", "state.json"
    [point] = json.loads(drc(*arguments).out)["set_points"]
    assert point["reactive_kvar"] == approx(-21, abs=1)
    assert " kvar" in drc(*arguments, "--format", "table").out
    Path("state.json").write_text(json.dumps({"peak_so_far": "41 kvar"}))
    assert "Write its reading in kVA" in drc(*arguments, status=2).err


def test_a_peak_in_another_unit_than_its_charge_is_refused(drc):
    spec = billed(demand=[{"rate": "2 USD/kW", "peak_so_far": "50 kVA"}])
    assert "Write it in kW" in drc("check", spec, status=2).err


def test_a_backtest_settles_reactive_power(drc):
    """Over two days the rules pay for 1440 kvarh and a peak of 50 kVA, and the plan for 40 kVA."""
    spec = billed(demand=[{"rate": "2 USD/kVA"}], reactive={"price": "0.05 USD/kvarh"})
    drc("backtest", spec, "--from", "2025-06-11", "--to", "2025-06-12", "--jobs", 1)
    policies = json.loads((OUT / "backtest.json").read_text())["policies"]
    assert policies["rule_based"]["cost"] == approx(192 + 72 + 100)
    assert policies["stochastic"]["cost"] == approx(192 + 80, abs=0.01)
