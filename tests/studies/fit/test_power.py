import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.data.survey import series_of
from dr_compiler.studies.fit import PowerFit, read_log
from dr_compiler.studies.fit.hours import best_hours, usual_hours
from dr_compiler.studies.fit.plant import Plant, with_least_power
from tests.campuses import content, write_spec
from tests.data.test_layouts import epw
from tests.docs.pages import ROOT, blocks
from tests.studies.fit import synthetic

COLUMNS = [f"--{name}={name}" for name in ("indoor", "outdoor", "sun")] + ["--gains=other"]
EXAMPLE = ROOT / "specs/examples/fit"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(log, *options, status=0):
    log.to_csv("log.csv")
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(["fit", "log.csv", *COLUMNS, "--write=fitted.yaml", *options])


def included(file="fitted.yaml"):
    whole = content(
        {"a": {"like": "fitted", "limits": ["20 degC", "25 degC"]}},
        series={"other": {"values": [10], "unit": "kW"}},
        weather={"temperature": "30 degC", "irradiance": "0 W/m^2", "dew_point": "15 degC"},
        include=file,
    )
    return drc.load(write_spec(".", whole)).assets["a"]


def test_the_example_finds_the_cops_curve_the_fans_and_their_hours(capsys):
    (command,) = (block for _, block in blocks("guides/fit.md") if "synthetic_log" in block)
    words = shlex.split(command.replace("\\\n", "").replace(" specs/", f" {ROOT}/specs/", 1))
    with pytest.raises(SystemExit, match=r"^0$"):
        main(words[1:])
    found, stored = included(words[-1]), included(str(EXAMPLE / "fitted.yaml"))
    for unit in (found, stored):
        assert unit.cooling_cop.at([20, 30]) == approx([4.3, 3.3], rel=0.05)
        assert unit.fan_power.y == approx([synthetic.FAN] * 4, rel=0.12)
        assert (str(unit.hours), unit.after_hours) == ("mon-fri 06:00-20:00", 0)
        assert sum(unit.thermal.nodes.values()) == approx(126, rel=0.15)
        assert unit.model_error < 0.2 and unit.fan_heat == 0
    assert "Regression on weather and hour" in capsys.readouterr().out


def test_the_committed_log_is_what_the_generator_writes():
    stored = pd.read_csv(EXAMPLE / "synthetic_log.csv", index_col="time")
    assert stored.to_numpy() == approx(synthetic.office_log().to_numpy(), abs=0.011)


def test_hours_are_those_of_the_clock_in_the_log_and_one_meter_may_serve_both_modes():
    log = synthetic.office_log(14).tz_localize("Asia/Tokyo")
    fit(log, "--cooling=hvac", "--heating=hvac", "--cop=2")
    unit = included()
    assert (unit.mode, str(unit.hours)) == ("both", "mon-fri 06:00-20:00")
    assert np.exp(np.log(unit.cooling_cop.y).mean()) == approx(2, rel=0.01)


def test_a_heated_building_and_its_coldest_zone():
    """The cooled office in a mirror: its gains are losses, and its outdoors is cold."""
    log = synthetic.office_log(14)
    for name in ("indoor (degC)", "outdoor (degC)"):
        log[name] = 44 - log[name]
    log["other (kW)"], log["sun (W/m^2)"] = 40 - log["other (kW)"], 1000 - log["sun (W/m^2)"]
    log["cold (degC)"] = log["indoor (degC)"] - 0.7
    fit(log, "--heating=hvac", "--coldest=cold")
    unit = included()
    assert (unit.mode, unit.zone_margin) == ("heating", approx(0.7))
    assert unit.heating_cop.at(14) / unit.heating_cop.at(24) == approx(3.3 / 4.3, rel=0.1)


def damp_log(dew_points):
    """Each K above 13 °C takes 0.4 kW. The dew point moves with no regard for the hour."""
    log = synthetic.office_log(14)
    days = np.arange(len(log)) / 48
    log["dew (degC)"] = np.interp(np.sin(2 * np.pi * days / 2.7), [-1, 1], dew_points)
    log["hvac (kW)"] += (log["hvac (kW)"] > 0) * 0.4 * (log["dew (degC)"] - 13).clip(lower=0)
    return log


def test_the_power_that_dries_the_air_is_told_from_the_fans(capsys):
    fit(damp_log([6, 22]), "--cooling=hvac", "--dew-point=dew")
    unit = included()
    assert unit.drying_power.at([8, 17, 21]) == approx([0, 1.6, 3.2], abs=0.2)
    assert unit.fan_power.y == approx([synthetic.FAN] * 4, rel=0.15)
    assert "`weather.dew_point`" in capsys.readouterr().out


@pytest.mark.parametrize("dew_points", [[-5, 10], [20, 20]])
def test_dry_or_unchanging_air_gives_no_drying_power(capsys, dew_points):
    fit(damp_log(dew_points), "--cooling=hvac", "--dew-point=dew")
    assert included().drying_power is None
    assert "plays no part" in " ".join(capsys.readouterr().out.split())


def test_a_relative_humidity_is_no_dew_point(capsys):
    log = synthetic.office_log(1)
    log["damp (%)"] = 60
    fit(log, "--cooling=hvac", "--dew-point=damp", status=2)
    assert "relative humidity will not do" in " ".join(capsys.readouterr().err.split())


def test_a_holiday_does_not_change_the_hours_of_its_weekday():
    log = synthetic.office_log(14)
    monday = log.index[log.index.day_of_week == 0][0].date()
    log.loc[log.index.date == monday, "hvac (kW)"] = 0
    fit(log, "--cooling=hvac", "--nodes=3")
    assert str(included().hours) == "mon-fri 06:00-20:00"


def test_a_column_that_begins_late_is_named(capsys):
    log = damp_log([6, 22])
    log.iloc[: 48 * 4, -1] = np.nan
    fit(log, "--cooling=hvac", "--dew-point=dew")
    said = " ".join(capsys.readouterr().out.split())
    assert "4 days at the log's start or end are unused, for want of 'dew'" in said


def test_a_column_with_too_many_gaps_is_named(capsys):
    log = damp_log([6, 22])
    log.loc[log.index.hour.isin([9, 10, 11]), "dew (degC)"] = np.nan
    fit(log, "--cooling=hvac", "--dew-point=dew", status=2)
    assert "see 'dew'" in " ".join(capsys.readouterr().err.split())


def test_a_typical_years_weather_is_resampled_to_the_logs_year():
    synthetic.office_log(2).shift(-3 * 365, "D").to_csv("log.csv")
    days = pd.date_range("1999-01-01", "1999-12-31")
    Path("typical.epw").write_text(epw([(day.year, day.month, day.day) for day in days]))
    columns = {"indoor": ("log.csv", "indoor"), "cooling": ("log.csv", "hvac")}
    columns["outdoor"] = "typical.epw", "temperature"
    log = read_log({role: series_of({"file": f, "column": c}) for role, (f, c) in columns.items()})
    assert log.whole.sum() == 2 * 48


def test_a_model_whose_temperature_runs_away_is_not_written(capsys, monkeypatch):
    monkeypatch.setattr(PowerFit, "temperature_error", lambda self, nodes: 40.0)
    fit(synthetic.office_log(7), "--cooling=hvac", status=1)
    assert "40 K off" in " ".join(capsys.readouterr().out.split())
    assert not Path("fitted.yaml").exists()


def test_a_model_that_loses_to_the_regression_is_not_written(capsys):
    log = synthetic.office_log(14)
    log["hvac (kW)"] = 5.0 + 3 * (log.index.hour % 2)
    fit(log, "--cooling=hvac", status=1)
    assert "not recommended" in " ".join(capsys.readouterr().out.split())
    assert not Path("fitted.yaml").exists()


def test_a_log_at_one_set_point_gives_a_model_that_keeps_to_the_rule():
    log = synthetic.office_log(14)
    log["indoor (degC)"], log["hvac (kW)"] = 24, (log["outdoor (degC)"] + log["other (kW)"]) / 4
    fit(log, "--cooling=hvac", "--nodes=3")
    assert included().model_error == 1


def test_a_users_own_file_is_not_overwritten(capsys):
    Path("fitted.yaml").write_text("version: 1\n")
    fit(synthetic.office_log(1), "--cooling=hvac", status=2)
    assert "is no earlier fit" in capsys.readouterr().err
    assert Path("fitted.yaml").read_text() == "version: 1\n"


def least_power(fan, held, drifting=None):
    """The air is held with so many kW, but for 2 h a day in which it rises under `drifting`."""
    table = synthetic.office_log(5)
    drifts = table.index.hour.isin([10, 11]) & (drifting is not None)
    table["hvac (kW)"] = np.where(drifts, drifting or 0, held)
    table["indoor (degC)"] = 22 + drifts * (table.index.hour - 10 + table.index.minute / 60)
    table.to_csv("log.csv")
    names = {"indoor": "indoor", "outdoor": "outdoor", "cooling": "hvac"}
    log = read_log({role: series_of({"file": "log.csv", "column": n}) for role, n in names.items()})
    knots, steps = np.array([15.0, 30.0]), np.arange(len(log.indoor))
    plant = Plant(knots, {"cooling": np.full(2, 3.0)}, np.full(2, fan), usual_hours(log, steps), 1)
    return fan + with_least_power(plant, log, steps).least


def test_a_plant_cannot_be_turned_down_below_what_it_draws_while_the_air_drifts():
    assert least_power(fan=3, held=15, drifting=10) == approx([10, 10])
    assert least_power(fan=3, held=15) == approx([3, 3])


def test_air_that_drifts_from_a_plant_at_full_power_shows_no_least_power():
    assert least_power(fan=3, held=15, drifting=30) == approx([3, 3])


@pytest.mark.parametrize(("drifting", "least"), [(10, 10), (None, 15)])
def test_the_fans_draw_no_more_than_the_whole_plant_was_seen_to(drifting, least):
    assert least_power(fan=20, held=15, drifting=drifting) == approx([least, least])


def test_heat_that_leaves_for_the_ground_is_found():
    found = []
    for to_ground in (0, 3):
        fit(synthetic.office_log(14, to_ground=to_ground), "--cooling=hvac")
        found.append(included().thermal.ground.conductance)
    assert found[0] < 0.7 and found[1] == approx(3, rel=0.25)


def test_one_node_starts_at_one_temperature_and_has_no_ground():
    log = synthetic.office_log(14)
    fit(log, "--cooling=hvac", "--nodes=1")
    unit, last_week = included(), log["indoor (degC)"].tail(7 * 48).mean()
    assert (unit.initial, unit.thermal.ground) == (approx(last_week, abs=0.06), None)


def wednesday_afternoons(kw):
    """The hours, from a model whose errors say that the fans are off then."""
    table = synthetic.office_log(28)
    table.loc[
        (table.index.day_of_week == 2) & table.index.hour.isin(range(11, 20)), "hvac (kW)"
    ] = kw
    table.to_csv("log.csv")
    names = {"indoor": "indoor", "outdoor": "outdoor", "cooling": "hvac"}
    log = read_log({role: series_of({"file": "log.csv", "column": n}) for role, n in names.items()})
    doubted = (log.weekdays == 2) & (log.minutes >= 11 * 60)
    evidence = np.where((log.electricity > 0) & ~doubted, 1.0, -1.0)
    return str(best_hours(log, np.arange(len(evidence)), evidence))


def test_a_weekday_has_its_own_hours_only_where_the_log_is_clear():
    assert wednesday_afternoons(12) == "mon-fri 06:00-20:00"
    assert "wed 06:00-11:00" in wednesday_afternoons(0)
