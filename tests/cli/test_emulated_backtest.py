"""A short closed loop in real EnergyPlus: from a log, by a fit, to a backtest."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from tests.campuses import battery, content, load, room, write_spec
from tests.emulator.offices import needs_energyplus

OFFICE = "RefBldgSmallOffice", "Chicago"
EMULATED = "--emulate", f"hvac={OFFICE[0]}", "--epw", OFFICE[1]
OUT = Path("build/campus")


def office_spec():
    logged = {name: {"file": "log.csv", "column": name} for name in ("outdoor", "sun", "other")}
    prices = {"daily": {"00:00": 0.1, "15:00": 2, "17:00": 0.1}, "unit": "USD/kWh"}
    limits = {"limits": ["21 degC", "24 degC"], "setback_limits": ["15.6 degC", "26.7 degC"]}
    assets = {"hvac": {"like": "fitted", **limits}, "rest": load("other")}
    return content(
        assets | {"battery": battery(capacity="2 kWh", discharge_power="1 kW")},
        series=logged | {"price": prices},
        include="fitted.yaml",
        timezone="America/Chicago",
        horizon={"day": "2025-07-22", "step": "30 min"},
        scenarios={"history": {"days": 2}},
        weather={"temperature": "outdoor", "irradiance": "sun"},
        comfort={"hours": "08:00-22:00"},
    )


@needs_energyplus
def test_from_a_log_to_a_checked_saving(drc):
    days = "--from", "2025-07-08", "--to", "2025-07-24", "--timezone", "America/Chicago"
    drc("emulate", *OFFICE, *days, "--excite", "--out", "log.csv")
    pd.read_csv("log.csv").head(96 * 14).to_csv("past.csv", index=False)
    columns = [f"--{name}={name}" for name in ("indoor", "outdoor", "sun")]
    drc("fit", "past.csv", *columns, "--cooling=hvac", "--gains=other", "--write=fitted.yaml")
    write_spec(".", office_spec())

    def backtest(last):
        options = (
            "--every",
            "2h",
            "--jobs",
            1,
            "--policies",
            "stochastic,rule_based,perfect_forecast",
        )
        done = drc(
            "backtest", "campus.yaml", "--from", "2025-07-22", "--to", last, *options, *EMULATED
        )
        return done.out, pd.read_csv(OUT / "backtest.csv")

    said, steps = backtest("2025-07-23")
    summary = json.loads((OUT / "backtest.json").read_text())
    assert list(summary["policies"]) == ["stochastic", "rule_based"]
    assert "'hvac' ran in EnergyPlus" in said and "Notice" not in said
    ours, rules = summary["policies"].values()
    # The battery alone earns 3.8 a day.
    assert ours["settled_cost"] < rules["settled_cost"] - 2 * 3.8 - 0.5
    assert ours["breaches"]["temperature"] <= rules["breaches"]["temperature"] + 0.05
    days = pd.DataFrame(
        day["policies"]["stochastic"]["emulated"]["hvac"] for day in summary["days"]
    )
    assert days["hours_off_rule"].min() > 0
    assert days["expected_kwh"].sum() == approx(days["kwh"].sum(), rel=0.25)

    # A backtest that goes on from a stored day finds its buildings as it left them.
    (OUT / "days/2025-07-23.json").unlink()
    again = backtest("2025-07-23")[1]
    assert again["import_kw"].tolist() == approx(steps["import_kw"].tolist(), abs=1e-3)


@needs_energyplus
def test_what_an_observer_learns_is_no_saving_and_no_loss(drc):
    """The model is far off, and both policies hold 24 °C, so the building ends the same."""
    walls = dict.fromkeys(("air", "inner_wall", "outer_wall"), "20 kWh/K")
    paths = ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
    thermal = {"capacity": walls, "conductance": dict.fromkeys(paths, "1 kW/K")}
    held = room(thermal=thermal, limits=["24 degC", "24 degC"], initial="24 degC")
    whole = content({"hvac": held}, timezone="America/Chicago", weather={"temperature": "30 degC"})
    write_spec(".", whole | {"horizon": {"day": "2025-07-15", "step": "6 h"}})
    days = "--from", "2025-07-15", "--to", "2025-07-16", "--every", "6h", "--jobs", 1
    drc("backtest", "campus.yaml", *days, "--policies", "stochastic,rule_based", *EMULATED)
    ours, rules = json.loads((OUT / "backtest.json").read_text())["policies"].values()
    assert (ours["cost"], ours["settled_cost"]) == approx([rules["cost"]] * 2, abs=1e-6)


@needs_energyplus
def test_fuel_is_billed_and_other_weather_is_noticed(drc):
    heated = room(mode="heating", limits=["21 degC", "24 degC"], initial="21 degC")
    whole = content(
        {"hvac": heated}, timezone="America/Chicago", weather={"temperature": "25 degC"}
    )
    write_spec(".", whole | {"gas": {"price": "0.05 USD/kWh"}})
    days = "--from", "2025-01-15", "--to", "2025-01-15", "--policies", "rule_based"
    assert "not that of the weather file" in drc("backtest", "campus.yaml", *days, *EMULATED).out
    (day,) = json.loads((OUT / "backtest.json").read_text())["days"]
    fuel = day["policies"]["rule_based"]["emulated"]["hvac"]["fuel_kwh"]
    assert fuel > 50 and day["policies"]["rule_based"]["cost_by_part"]["gas"] == approx(0.05 * fuel)


@needs_energyplus
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (EMULATED[:2], "it goes with --epw"),
        (("--emulate", OFFICE[0], *EMULATED[2:]), "needs one building"),
        (("--emulate", f"hvax={OFFICE[0]}", *EMULATED[2:]), "Did you mean 'hvac'"),
        ((*EMULATED, "--policies", "perfect_forecast"), "nobody can know"),
    ],
)
def test_a_mistake_is_named(drc, options, words):
    write_spec(".", content({"hvac": room()}, weather={"temperature": "25 degC"}))
    days = "--from", "2025-07-15", "--to", "2025-07-15"
    assert words in drc("backtest", "campus.yaml", *days, *options, status=2).err


def test_a_saving_that_is_bought_with_the_zones_limits_says_so(drc):
    """To hold the grid's 5 kW, drc lets the room settle 5 K too warm. The rules ignore the grid."""
    keys = {"weather": {"temperature": "34 degC"}, "grid": {"limit": "5 kW"}}
    write_spec(".", content({"hvac": room(final="initial")}, **keys))
    days = "--from", "2025-07-15", "--to", "2025-07-15", "--policies", "stochastic,rule_based"
    said = " ".join(drc("backtest", "campus.yaml", *days, "--jobs", 1).out.split())
    assert "But it broke temperature limits by 120 K h, against 0" in said
    assert "try `final: free`" in said
