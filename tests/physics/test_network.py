"""The AC power flow against a published feeder, and each of its audit rules seen to fail."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.physics import failures, replay_plan
from dr_compiler.results.checked import solve_audited
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, panels, pump, solved, spec_from
from tests.shared import SHARED, needs_shared


@needs_shared
def test_the_feeder_of_baran_and_wu():
    circuits, assets = {}, {}
    with (SHARED / "situations" / "feeder-33.csv").open() as file:
        for row in csv.DictReader(file):
            bus, kw, kvar = row["bus"], float(row["load_kw"]), float(row["load_kvar"])
            assets[f"at{bus}"] = load(f"{kw} kW") | {"power_factor": kw / math.hypot(kw, kvar)}
            circuits[f"to{bus}"] = {
                "assets": [f"at{bus}"],
                "parent": None if row["parent"] == "1" else f"to{row['parent']}",
                "resistance": f"{row['resistance_ohm']} ohm",
                "reactance": f"{row['reactance_ohm']} ohm",
            }
    keys = {"network": {"voltage": "12.66 kV"}, "circuits": circuits, "grid": {"limit": "5 MW"}}
    results = solved(content(assets, (0.1,), **keys)).squeeze()
    assert results["circuit_losses"].sum() == approx(202.7, abs=0.05)
    assert results["grid_import"] == approx(3715 + 202.7, abs=0.05)
    assert results["circuit_voltage"].min() == approx(91.3, abs=0.02)
    assert results["circuit_voltage"].idxmin() == "to18"


@pytest.fixture(scope="module")
def sound():
    assets = {
        "motor": load("20 kW") | {"power_factor": 0.8},
        "pump": pump(60, max_power="60 kW"),
        "roof": panels(90, inverter="100 kVA", output="sun"),
    }
    line = {"assets": list(assets), "resistance": "0.2 ohm", "reactance": "0.01 ohm"}
    keys = {
        "series": {"sun": {"values": [0, 1, 1, 0], "unit": ""}},
        "network": {"voltage": "400 V", "limits": ["95 %", "105 %"]},
        "circuits": {"line": line | {"limit": "85 kVA"}},
        "tariff": {
            "energy": {"buy": "price", "sell": "price"},
            "demand": [{"rate": "1 USD/kVA"}],
            "reactive": {"price": "0.01 USD/kvarh"},
        },
    }
    compiled = drc.compile(spec_from(content(assets, **keys)))
    with Planner() as planner:
        return solve_audited(planner, compiled).outcome


def verdict(sound, **changes):
    return "\n".join(failures(replay_plan(sound.site, replace(sound.plan, **changes))))


def test_the_sound_plan_passes(sound):
    assert verdict(sound) == ""


@pytest.mark.parametrize(
    ("label", "kvar", "rule"),
    [
        ("roof", -101, "within the inverter's kVA"),
        ("pump", -1, "within the inverter's kVA"),
        ("roof", 75, "undeclared breach of a load"),
        ("roof", 0, "the cost as the solver gave it"),
    ],
)
def test_a_wrong_reactive_set_point_fails(sound, label, kvar, rule):
    reactive = sound.plan.reactive | {label: np.array([[kvar, 0, 0, 0.0]])}
    assert rule in verdict(sound, reactive=reactive)


@pytest.mark.parametrize(
    ("kind", "name", "kw", "what"),
    [
        ("pv", "output", [0, 90, 90, 0], "is above its voltage limit"),
        ("deferrable", "power", [30, 0, 0, 0], "is below its voltage limit"),
    ],
)
def test_a_voltage_outside_its_limits_fails(sound, kind, name, kw, what):
    controls = sound.plan.controls | {kind: {name: np.reshape(kw, (1, 4, 1)).astype(float)}}
    assert "undeclared breach of a temperature" in verdict(sound, controls=controls)
    outcome = replay_plan(sound.site, replace(sound.plan, controls=controls))
    assert what in [excess.what for _, excess in outcome.excesses() if excess.by.max() > 0.1]
