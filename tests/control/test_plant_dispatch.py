"""Dispatch of a plant: its answer, its state, its forecast errors and its month's peak."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.guidance import dispatch_terms
from dr_compiler.control.mpc.later_days import PastImports, later_peaks
from dr_compiler.control.mpc.plant_peaks import PlantDays
from dr_compiler.control.mpc.rollout import with_demand_limits
from dr_compiler.control.mpc.storage_value import stored_value
from dr_compiler.control.mpc.uncertainty import import_errors
from dr_compiler.control.state.carry import continued, hand_over
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.live.web.schemas import SetPoints
from dr_compiler.report.set_points import set_point_cells
from dr_compiler.site import build_site, mean_site
from dr_compiler.site.forecast_errors import ErrorPaths
from tests.campuses import load, spec_from, thermal_store, values
from tests.control.test_plant import boiler, chiller, on, plant, recovery, run
from tests.studies.backtest.test_savings import backtest

DEMAND = {"energy": {"buy": "price"}, "demand": [{"rate": "10 USD/kW"}]}


def dispatched(whole, at, state):
    spec = spec_from(whole)
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec))) as dispatcher:
        answer = dispatcher.step(at, {"assets": state})
    return answer, {point["asset"]: point for point in answer["set_points"]}


def test_the_answer_has_the_machines_to_run_and_the_tanks_rate():
    """Six cheap hours fill the tank at 50 kW. With the load that takes two machines."""
    assets = {"c": chiller(count=3, min_load="50 %", start_cost="1 USD"), "t": thermal_store()}
    whole = plant(assets | {"use": on("chilled", 100)}, (0.1, 0.5, 0.4, 0.4))
    answer, points = dispatched(whole, "00:00", {"c": {"units": 0}, "t": {"soc": 0}})
    assert (points["c"]["controls_kw"], points["c"]["units"]) == ({"cold": 150}, 2)
    assert (points["t"]["controls_kw"], points["t"]["state"]) == ({"rate": 50}, 100)
    assert answer["outlook"]["assets"]["t"]["rate_kw"][:2] == [50, -50]
    assert answer["outlook"]["assets"]["c"]["units"][:2] == [2, 1]
    assert set_point_cells(points["c"])[1] == "cold 150.0 kW, 2 running"
    assert "units" in SetPoints.model_json_schema()["$defs"]["SetPoint"]["properties"]


@pytest.mark.parametrize("at", ["06:00", "08:00"])
@pytest.mark.parametrize(("running", "made"), [("3 h", 40), ("20 h", 0)])
def test_a_state_says_which_machines_run_and_since_when(at, running, made):
    assets = {"a": chiller(cop=6), "b": chiller(min_load="40 %", min_run="12 h")}
    whole = plant(assets | {"use": on("chilled", 90)})
    _, points = dispatched(whole, at, {"b": {"units": 1, "running": running}})
    assert points["b"]["controls_kw"] == {"cold": made}


def test_an_impossible_number_of_machines_is_ignored_and_a_power_is_refused():
    whole = plant({"c": chiller(count=2, min_load="40 %"), "use": on("chilled", 90)})
    answer, _ = dispatched(whole, "06:00", {"c": {"units": 3}})
    assert any("3 is no whole number up to 2" in text for text in answer["notices"])
    with pytest.raises(drc.InputError, match="how many machines run"):
        dispatched(whole, "06:00", {"c": {"units": "90 kW"}})


def test_the_next_day_goes_on_with_a_run_and_a_tanks_charge():
    unit = chiller(200, min_load="20 %", min_run="12 h")
    assets = {"c": unit, "t": thermal_store(initial=0.5, final="free")}
    whole = plant(assets | {"use": on("chilled", 0)})
    orders = {"c": {"cold": np.array([0, 0, 0, 40])}, "t": {"rate": np.array([0, 0, 0, 40])}}
    whole["assets"]["t"]["capacity"] = "1200 kWh"
    outcome = run(whole, orders)
    start = {m.label: m.start for m in continued(outcome.site, hand_over(outcome, None)).members}
    assert start["c"] == {"units": 1, "running": 6}
    assert start["t"] == approx({"soc": 0.7})


@pytest.mark.parametrize(
    ("cooling", "per_kwh"), [(100, (0.1 / 6, 0.1 / 8)), (30, (0.1 / 3 - 0.05 * 4 / 3, 0.05))]
)
def test_a_tanks_energy_is_worth_what_its_bus_pays_for_more(cooling, per_kwh):
    """With cold to spare, heat costs what recovery takes more: 1/6 kWh for 4/3. With heat to
    spare, the boiler sets its price, and cold earns the gas that it saves."""
    assets = {"r": recovery(), "c": chiller(cop=6), "b": boiler(), "h": on("hot", 80)}
    tanks = {"cold": thermal_store(), "heat": thermal_store(bus="hot")}
    site = build_site(spec_from(plant(assets | tanks | {"use": on("chilled", cooling)})))
    worth = [stored_value(site, SiteState({x: {"soc": 1.0}}), 0.1) for x in tanks]
    assert worth == approx(300 * np.array(per_kwh))


def either(whole, cooling):
    """With two equally likely loads."""
    whole["series"]["cooling"] = values({"a": [cooling[0]] * 4, "b": [cooling[1]] * 4}, "kW")
    return build_site(spec_from(whole | {"scenarios": {"probabilities": {"a": 0.5, "b": 0.5}}}))


def test_dispatch_values_a_tank_at_the_mean_of_what_it_may_be_worth():
    """At the mean load of 75 kW no gas would be burnt. On the cooler day it is."""
    assets = {"r": recovery(), "c": chiller(cop=6), "b": boiler(), "h": on("hot", 80)}
    tanks = {"cold": thermal_store(), "heat": thermal_store(bus="hot")}
    site = either(plant(assets | tanks | {"use": on("chilled", "cooling")}, (0.1,) * 4), (120, 30))
    worth = dispatch_terms(mean_site(site), None, site, 4).worth["thermal_store"].per_unit["soc"]
    per_kwh = np.mean([(0.1 / 6, 0.1 / 8), (0.1 / 3 - 0.05 * 4 / 3, 0.05)], axis=0)
    assert worth == approx(300 * per_kwh)


@pytest.mark.parametrize(
    ("tanks", "at_the_meter", "firm"), [({}, 4, [16, 24]), ({"t": thermal_store()}, 0, [0, 4])]
)
def test_an_error_in_cooling_counts_as_its_electricity_unless_a_tank_takes_it(
    tanks, at_the_meter, firm
):
    """The tank can give 100 kW. The batteries' limit goes by what is beyond that."""
    site = either(plant({"c": chiller(200), "use": on("chilled", "cooling")} | tanks), (80, 120))
    errors = import_errors(site, mean_site(site), slice(0, 4), 8)
    assert errors.by_severity.kw[:, 0] == approx([4, -4])
    assert errors.at_the_meter.kw[:, 0] == approx([-at_the_meter, at_the_meter])
    assert errors.firm.kw[:, 0] == approx(firm, abs=1e-6)


def peaky(**tank):
    """Beside the chiller's 20 kW, the load is 60 kW for six hours and else 20."""
    assets = {"c": chiller(400), "use": on("chilled", 100), "a": load("base")}
    whole = plant(assets | ({"t": thermal_store(**tank)} if tank else {}), tariff=DEMAND)
    whole["series"]["base"] = values([20, 20, 60, 20], "kW")
    return build_site(spec_from(whole))


@pytest.mark.parametrize(
    ("tank", "peak"),
    [({}, 80), ({"capacity": "300 kWh"}, 70), ({"capacity": "3000 kWh"}, 60)],
)
def test_later_days_hold_the_peak_that_their_tanks_can(tank, peak):
    """300 kWh of cold save 10 kW for six hours. No tank saves more than the chiller draws."""
    site = peaky(**tank)
    ((_, peaks),) = later_peaks(site, PastImports.of(site), np.zeros(4), dt.date(2025, 6, 11))
    assert peaks == approx(peak)


def test_a_limit_costs_the_dearer_hours_that_it_moves_the_plant_to():
    """Up to 100 kW, the day's 480 kWh cannot all cost 0.10. A kW less moves 6 kWh to 0.30."""
    tank = thermal_store(capacity="9000 kWh", charge_power="900 kW")
    assets = {"c": chiller(1000), "t": tank, "use": on("chilled", 100), "a": load("20 kW")}
    site = build_site(spec_from(plant(assets, (0.1, 0.3, 0.3, 0.3))))
    day, past = np.ones(4, bool), PastImports.of(site)
    limits, cost = PlantDays.of(site).holding_cost(site, past.kw, day, day, past.probability)
    assert np.interp([70, 95, 105], limits, cost) == approx([1.2, 1.2, 0])


def test_tanks_do_not_raise_todays_limit():
    site = peaky(initial=0.2)
    site = replace(site, series=site.series | {"base": np.array([[55.0, 60, 20, 20]])})
    firm = ErrorPaths(PastImports.of(site).kw, np.ones(1))
    assert with_demand_limits(site, firm).peak_charges[0].free_up_to == 0


def test_a_backtest_moves_the_cooling_and_settles_the_tank(tmp_path):
    """Every day is the same, so dispatch does as well as foresight: 300 kWh of cold are made at
    0.10 in place of 0.30, which saves 12 of the 120 that a day costs with no tank."""
    times = pd.date_range("2025-06-01", periods=13 * 4, freq="6h")
    pd.DataFrame({"time": times, "kw": 100.0}).to_csv(tmp_path / "cooling.csv", index=False)
    assets = {"c": chiller(200), "t": thermal_store(), "use": on("chilled", "cooling")}
    whole = plant(assets, scenarios={"history": {"days": 3}})
    whole["series"] = {
        "price": {"daily": {"00:00": 0.1, "06:00": 0.3}, "unit": "USD/kWh"},
        "cooling": {"file": "cooling.csv", "column": "kw", "unit": "kW"},
    }
    summary = backtest(tmp_path, whole, days=2)
    assert summary["policies"]["stochastic"]["cost"] == approx(2 * 108)
    assert summary["share_captured"]["stochastic"] == approx(1)
    assert not any(any(x["breaches"].values()) for x in summary["policies"].values())
