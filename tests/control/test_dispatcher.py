"""Dispatch from Python, over several calls."""

import numpy as np
import pandas as pd
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import rule_commands
from dr_compiler.control.local.simulator import Simulator, true_state
from dr_compiler.control.state.estimate import StateEstimate
from dr_compiler.site import build_site
from tests.campuses import battery, content, load, random_campus, spec_from, write_spec


def test_recent_measurements_correct_the_near_future_and_later_ones_are_not_read(tmp_path):
    times = pd.date_range("2025-06-10", periods=48, freq="h")

    def meter(morning, later):
        loads = np.r_[[10] * 24, [morning] * 12, [later] * 12]
        pd.DataFrame({"time": times, "kw": loads}).to_csv(tmp_path / "meter.csv", index=False)

    series = {"use": {"file": "meter.csv", "column": "kw", "unit": "kW"}}
    whole = content({"a": load("use")}, [0.1] * 24, series, scenarios={"history": {"days": 1}})
    meter(10, 10)
    spec = drc.load(write_spec(tmp_path, whole))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec))) as dispatcher:
        meter(30, 90)
        outlook = dispatcher.step("12:00", {})["outlook"]["import_kw"]
        assert outlook == approx(10 + 20 * np.exp(-np.arange(1, 13) / 2), abs=1e-3)
        fresher = dispatcher.step("12:00", {"series": {"use": "10 kW"}})
        assert fresher["expected_import_kw"] == approx(10)


def test_a_missing_reading_takes_the_value_of_the_last_dispatch():
    """The plan has the battery full at 06:00. Found half full, it waits, and has 30 kWh to give."""
    spec = spec_from(content({"a": load(), "b": battery()}, (0.1, 0.6, 0.7, 0.4)))
    spec = spec.with_overrides({"assets.b.efficiency": 0.9})
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec))) as dispatcher:
        dispatcher.step("06:00", {"assets": {"b": {"soc": 0.5}}})
        assert dispatcher.step("12:00", {})["set_points"][0]["power_kw"] == approx(-27 / 6)


def test_walls_are_estimated_from_the_air():
    whole = random_campus(0) | {"scenarios": None}
    for series in whole["series"].values():
        series["values"] = series["values"]["a"]
    site = build_site(spec_from({key: value for key, value in whole.items() if value}))
    plant, estimate = Simulator(site), StateEstimate(site)
    for step in range(8):
        plant.run(rule_commands(site), step)
        assert "outer_wall" not in plant.read().readings["room"]
        estimated = estimate.complete(plant.read(), step, {}).readings["room"]
    assert estimated == approx(true_state(plant.outcome(None), 7).readings["room"])
    assert abs(estimated["outer_wall"] - 24) > 0.1
