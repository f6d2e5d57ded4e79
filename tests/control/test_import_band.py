"""Between two plans, storage takes the forecast errors that would be dear on the grid."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.report.set_points import set_point_lines
from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.running import DayRun
from tests.campuses import battery, content, load, market, panels, spec_from, write_spec

HOURLY = [0.1] * 24


def at_noon(assets, **keys):
    spec = spec_from(content(assets, HOURLY, **keys))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        return dispatcher.step("2025-06-11T12:00", {})


@pytest.mark.parametrize(
    ("sun", "keys", "band", "said"),
    [
        (4, {}, [0, None], "over 0"),
        (
            14,
            {"tariff": {"energy": {"buy": "price", "sell": "0.05 USD/kWh"}}},
            [None, 0],
            "under 0",
        ),
        (4, market(0.02), [6, 6], "at 6"),
    ],
)
def test_the_band_reaches_to_where_the_price_changes(sun, keys, band, said):
    answer = at_noon({"a": load(), "b": panels(sun)}, **keys)
    assert answer["import_band_kw"] == band
    assert f"keep the import {said}" in "".join(set_point_lines(answer))


def test_with_one_price_both_ways_there_is_no_band():
    answer = at_noon({"a": load()}, tariff={"energy": {"buy": "price", "sell": "price"}})
    assert answer["import_band_kw"] == [None, None]
    assert "keep the import" not in "".join(set_point_lines(answer))


def imports_on_a_restless_day(folder, assets, **keys):
    """The load is 10 kW on all earlier days, and then swings by 2 kW from hour to hour."""
    times = pd.date_range(end="2025-06-13 23:00", periods=24 * 8, freq="h")
    use = 10 + 2 * (-1.0) ** np.arange(len(times)) * (times >= "2025-06-11")
    pd.DataFrame({"time": times, "use": use}).to_csv(folder / "use.csv", index=False)
    series = {"use": {"file": "use.csv", "column": "use", "unit": "kW"}}
    history = {"history": {"days": 3, "match": "any"}}
    whole = content(assets | {"a": load("use")}, HOURLY, series, scenarios=history, **keys)
    spec = drc.load(write_spec(folder, whole))
    day = DayRun(spec, read_records(spec), dt.date(2025, 6, 11), None, every=1, scenarios=3)
    with Planner(Settings(jobs=1)) as planner:
        return day.run(["stochastic"], planner, lambda _: None)["steps"]["stochastic"]


def test_a_battery_keeps_the_import_at_the_bid(tmp_path):
    store = battery(initial=0.5, degradation="0.001 USD/kWh")
    steps = imports_on_a_restless_day(tmp_path, {"b": store}, **market(0.05))
    assert steps["import_kw"] == approx(steps["bid_kw"], abs=0.01)


def test_panels_that_were_capped_at_the_forecast_load_follow_a_higher_one(tmp_path):
    tariff = {"energy": {"buy": "price", "sell": "-0.05 USD/kWh"}}
    steps = imports_on_a_restless_day(tmp_path, {"b": panels(30)}, tariff=tariff)
    assert max(steps["import_kw"]) == approx(0, abs=0.01)


def test_a_battery_that_does_not_follow_the_meter_leaves_the_errors_to_the_grid(tmp_path):
    store = battery(initial=0.5, degradation="0.001 USD/kWh", follows_meter=False)
    steps = imports_on_a_restless_day(tmp_path, {"b": store}, **market(0.05))
    assert np.abs(np.subtract(steps["import_kw"], steps["bid_kw"])).min() > 1
