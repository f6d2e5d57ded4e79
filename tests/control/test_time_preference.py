"""What settles ties in dispatch neither gives energy away nor puts off a gain for ever."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.running import DayRun
from tests.campuses import battery, car, content, load, market, spec_from
from tests.control.test_mpc import dispatch, power

SIZES = {"capacity": "20 kWh", "charge_power": "20 kW", "discharge_power": "20 kW"}


def returning_car(soc, prices, gives=10, **assets):
    keys = {
        "initial": 0.5,
        "soc": [0.2, 0.8],
        "departure_min": 0.7,
        "discharge_power": f"{gives} kW",
    }
    whole = content({"car": car(parked="08:00-17:00", **keys), **assets}, prices)
    return dispatch(
        whole, "14:00", {"vehicles": [{"asset": "car", "soc": soc, "departure": "16:00"}]}
    )


@pytest.mark.parametrize("steps", [24, 96])
@pytest.mark.parametrize("soc", [0.95, 0.78])
def test_a_drivers_charge_is_not_exported_for_nothing(soc, steps):
    answer = returning_car(soc, [0.2] * steps)
    assert power(answer) == approx({"car": 0}) and answer["breaches"] == []


def test_a_car_above_its_limit_still_supplies_the_site_but_is_not_charged_back():
    answer = returning_car(0.95, [0.2] * 15 + [-0.1] + [0.2] * 8, 3, a=load("3 kW"))
    assert answer["outlook"]["assets"]["car"]["power_kw"][:2] == approx([-3, 0], abs=1e-3)


def imports(asset, prices, every=1, **keys):
    spec = spec_from(content({"a": load(), "b": asset}, prices, **keys))
    day = DayRun(spec, read_records(spec), dt.date(2025, 6, 11), None, every=every, scenarios=3)
    with Planner(Settings(jobs=1)) as planner:
        return np.array(
            day.run(["stochastic"], planner, lambda _: None)["steps"]["stochastic"]["import_kw"]
        )


@pytest.mark.parametrize(
    ("asset", "steps", "every", "sell", "sold_kw"),
    [
        (battery(**SIZES), 24, 1, 0.15, 10),
        (battery(**SIZES), 24, 3, 0.15, 10),
        (battery(**SIZES), 24, 1, 0.085, 10),
        (battery(**SIZES), 96, 4, 0.15, 10),
        (battery(**SIZES, efficiency=0.95), 24, 1, 0.15, 8.05),
        (car(**SIZES), 24, 1, 0.15, 10),
    ],
)
def test_it_cycles_all_day_where_exports_pay_more(asset, steps, every, sell, sold_kw):
    """Every other step sells what the one before has stored, less the load."""
    tariff = {"energy": {"buy": "price", "sell": f"{sell} USD/kWh"}}
    found = imports(asset, [0.08] * steps, every, tariff=tariff)
    assert -found.clip(max=0).mean() == approx(sold_kw / 2, rel=0.05)


def test_in_a_market_with_one_price_a_battery_that_has_losses_is_idle():
    found = imports(battery(**SIZES, efficiency=0.95, initial=0.5), [0.08] * 24, **market())
    assert found == approx(10)
