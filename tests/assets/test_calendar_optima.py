"""Optima with weeks, from Friday to Sunday in steps of 6 h, at 0.10 a kWh."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.physics import failures, replay_plan
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from tests.campuses import car, content, room, solved, spec_from, tank

WORKDAYS, SIX_DAYS = {"mon-fri": "06:00-18:00"}, {"mon-sat": "06:00-18:00"}
ROOM = room(
    initial="34 degC",
    setback_limits=["10 degC", "40 degC"],
    thermal={"capacity": "0.1 kWh/K", "conductance": "2 kW/K"},
)
"""Holding 24 against 34 degC takes 2 kW/K x 10 K / 2 = 10 kW, so 6.00 for each step."""


def weekend(assets=None, **keys):
    horizon = {"day": "2025-06-13", "days": 3, "step": "6 h"}
    usual = {"weather": {"temperature": "34 degC"}, "comfort": {"hours": WORKDAYS}}
    return content(assets, **{"horizon": horizon} | usual | keys)


def shop(hours, **keys):
    buildings = {"Shop": {"hours": hours, "assets": {"hvac": ROOM}}}
    return weekend({"office": ROOM}, buildings=buildings, **keys)


def pump(window):
    return {"type": "deferrable", "energy": "30 kWh", "max_power": "10 kW", "window": window}


def heater(window):
    return tank(energy="5 kWh", window=window)


def van(parked):
    return car(parked=parked, departure_min=0.5)


@pytest.mark.parametrize(
    ("whole", "cost"),
    [
        pytest.param(weekend({"office": ROOM}), 12, id="two steps on Friday"),
        pytest.param(weekend({"office": ROOM}, holidays=["2025-06-13"]), 0, id="a holiday"),
        pytest.param(shop({"fri-sun": "12:00-18:00"}), 12 + 18, id="and a step on each day"),
        pytest.param(weekend({"pump": pump(SIX_DAYS)}), 6, id="30 kWh on two days"),
        pytest.param(weekend({"tank": heater(WORKDAYS)}), 0.5, id="5 kWh on one day"),
        pytest.param(weekend({"van": van(SIX_DAYS)}), 6, id="30 kWh in two stays"),
        pytest.param(weekend({"van": van({"mon": "06:00-18:00"})}), 0, id="no stay"),
    ],
)
def test_a_closed_day_costs_nothing(whole, cost):
    found = drc.summary_of(solved(whole))
    assert (found["expected_cost"], found["breaches"]) == (approx(cost, abs=0.01), [])


def test_comfort_counts_in_each_buildings_own_hours():
    """Too cheap to buy, the level stays at 0 for the office's 12 h and the shop's 24 h."""
    felt = ROOM | {"limits": ["10 degC", "40 degC"], "comfort": "air"}
    whole = weekend(
        {"office": felt},
        buildings={"Shop": {"hours": SIX_DAYS, "assets": {"hvac": felt}}},
        comfort={"hours": WORKDAYS, "curves": {"air": {"24 degC": 1, "34 degC": 0}}},
        objective={"comfort": "0.5 USD/h"},
    )
    results = solved(whole)
    assert results.attrs["objective"] == approx(0.5 * 36)
    assert results["asset_comfort_hours"].sum("time").to_series().to_dict() == {
        "Shop.hvac": 4,
        "office": 2,
    }


def test_a_vehicles_comfort_counts_in_its_buildings_hours():
    """The empty van stays for Saturday's 12 h, when only the shop is open."""
    empty = car(parked={"sat": "06:00-18:00"}, comfort="charge", weight=1)
    whole = weekend(
        buildings={"Shop": {"hours": SIX_DAYS, "assets": {"van": empty}}},
        comfort={"hours": WORKDAYS, "curves": {"charge": {"0 %": 0, "100 %": 1}}},
        objective={"comfort": "0.1 USD/h"},
    )
    assert solved(whole).attrs["objective"] == approx(1.2)


def test_business_as_usual_pre_cools_before_each_buildings_own_opening():
    horizon = {"day": "2025-06-14", "days": 2, "step": "1 h"}
    site = build_site(spec_from(shop({"sun": "01:00-03:00"}, horizon=horizon)))
    ((fleet, replay),) = run_by_rules(site, None).replays
    cooled = dict(zip(fleet.labels, (replay.power[0] > 1).T, strict=True))
    assert np.flatnonzero(cooled["Shop.hvac"]).tolist() == [23, 24, 25, 26]
    assert not cooled["office"].any()


@pytest.mark.parametrize(
    ("planned", "real", "rule"),
    [
        (shop(WORKDAYS), shop(WORKDAYS, comfort={"hours": SIX_DAYS}), "breach of a temperature"),
        (shop(WORKDAYS), shop(SIX_DAYS), "breach of a temperature"),
        (shop(WORKDAYS, holidays=["2025-06-13"]), shop(WORKDAYS), "breach of a temperature"),
        (weekend({"a": pump(SIX_DAYS)}), weekend({"a": pump(WORKDAYS)}), "rating and window"),
        (weekend({"a": heater(SIX_DAYS)}), weekend({"a": heater(WORKDAYS)}), "rating and window"),
        (weekend({"a": van(SIX_DAYS)}), weekend({"a": van(WORKDAYS)}), "rating and stay"),
    ],
)
def test_the_audit_catches_a_plan_for_another_calendar(planned, real, rule):
    compiled = drc.compile(spec_from(planned))
    with Planner() as planner:
        solution = planner.solve(compiled)

    def verdict(site):
        return "\n".join(failures(replay_plan(site, solution.plan), 0.0, solution.bound))

    assert verdict(compiled.site) == ""
    assert rule in verdict(build_site(spec_from(real)))
