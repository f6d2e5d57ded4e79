"""The export limit and circuits, with optima worked out by hand. A step is six hours."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.report.plan.circuits import circuits as circuit_table
from dr_compiler.report.view import View
from dr_compiler.site import build_site
from tests.campuses import (
    battery,
    car,
    content,
    cost,
    load,
    market,
    panels,
    pump,
    solved,
    spec_from,
    summary,
    values,
)

SELLING = {"tariff": {"energy": {"buy": "price", "sell": "price"}}}


def grid(export_limit, **keys):
    return {"grid": {"limit": "100 kW", "export_limit": export_limit} | keys}


@pytest.mark.parametrize(("allowed", "sold"), [(0, 0), (30, 30), (150, 150)])
def test_the_export_limit_binds_in_place_of_the_grid_limit(allowed, sold):
    keys = grid(f"{allowed} kW", demand_response=0.1) | SELLING
    assert cost({"a": panels(200)}, **keys) == approx(-0.1 * 24 * sold)


def test_the_export_limit_may_vary():
    series = {"cap": values([0, 10, 20, 0], "kW")}
    assert cost({"a": panels(50)}, series=series, **grid("cap"), **SELLING) == approx(-18)


def test_a_bid_sells_no_more_than_may_be_exported():
    """Selling ahead and buying back would pay without end."""
    keys = market(0, "0.05 USD/kWh") | grid("30 kW")
    assert solved(content({"a": load()}, **keys))["bid"].data == approx(-30)


def test_a_shared_inverter_leaves_the_battery_what_the_sun_does_not_take():
    """The panels sell 8 kW all day. The battery moves 2 kW from 0.1 to 0.4."""
    inverter = {"inverter": {"limit": "10 kW", "assets": ["a", "b"]}}
    assets, prices = {"a": panels(8), "b": battery()}, (0.1, 0.4, 0.1, 0.1)
    found = summary(assets, prices, circuits=inverter, **SELLING)
    assert found["expected_cost"] == approx(-48 * 0.7 - 12 * 0.3)
    assert found["chargers"] == []
    assert found["circuits"][0]["lowest_kw"] == approx(-10)


def nested():
    """The cheap step passes 4 kW for the hall's pump, and 3 more for the other beside the load."""
    circuits = {
        "main": {"limit": "9 kW", "assets": ["pump"]},
        "panel": {"limit": "6 kW", "assets": ["Hall"], "parent": "main"},
    }
    hall = {"Hall": {"assets": {"base": load("2 kW"), "pump": pump(48)}}}
    return content({"pump": pump(18)}, (0.1, 0.2, 0.3, 0.4), buildings=hall, circuits=circuits)


def test_a_circuit_carries_its_buildings_and_the_circuits_below_it():
    results = solved(nested())
    assert results.attrs["expected_cost"] == approx(12 * 1.0 + 42 * 0.1 + 24 * 0.2)
    assert results["circuit_power"].sel(circuit="main").data[0] == approx([9, 6, 2, 2])


def test_the_report_says_when_a_circuit_binds():

    rows = str(circuit_table(View(solved(nested())))).splitlines()
    assert "panel" in rows[2] and "drawing 00:00–12:00" in rows[2]
    assert "main" in rows[3] and "drawing 00:00–06:00" in rows[3]


def test_a_vehicle_may_be_on_two_chargers_and_a_circuit():
    chargers = {name: {"limit": f"{kw} kW", "vehicles": ["a"]} for name, kw in (("x", 6), ("y", 5))}
    circuits = {"z": {"limit": "6 kW", "assets": ["a", "b"]}}
    assets = {"a": car(departure_min=0.5), "b": load("2 kW")}
    found = cost(assets, (0.1, 0.2, 0.3, 0.4), chargers=chargers, circuits=circuits)
    assert found == approx(12 + 24 * 0.1 + 6 * 0.2)


@pytest.mark.parametrize("kw", [12, -12])
def test_a_load_that_overloads_its_circuit_is_a_breach_of_the_circuit(kw):
    """It is 2 kW over all day. The pump beside it adds nothing to that."""
    assets = {"a": load(f"{kw} kW"), "b": pump(24)}
    found = summary(assets, circuits={"panel": {"limit": "10 kW", "assets": ["a", "b"]}})
    amounts = {breach["asset"]: breach["amount"] for breach in found["breaches"]}
    assert amounts == approx({"panel": 48, "b": 24} if kw > 0 else {"panel": 24})


def test_plain_rules_hold_the_circuits_and_the_export_limit():
    whole = nested()
    whole["assets"]["roof"] = panels(50)
    outcome = run_by_rules(build_site(spec_from(whole | grid("20 kW"))))
    assert outcome.net_import == approx(-20)
    assert [power.max() for power in outcome.circuit_power.values()] == approx([6, 9])
    assert all(np.nanmax(excess.by) < 1e-6 for _, excess in outcome.excesses())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"main": {"assets": ["pumps"]}}, "no asset or building 'pumps'. Did you mean 'pump'"),
        ({"main": {"assets": ["base"]}}, "Hall.base"),
        ({"main": {"assets": ["pump", "pump"]}}, "listed twice"),
        ({"main": {"assets": ["panel"]}}, "give it `parent: main`"),
        ({"main": {"parent": "panel"}}, "main -> panel -> main"),
        ({"main": {"parent": "grid"}}, "no circuit named 'grid'"),
        ({"panel": {"assets": []}}, "carries nothing"),
        ({"other": {"limit": "1 kW", "assets": ["Hall.pump"]}}, "two branches"),
        ({"panel": {"limit": 5}, "main": {"assets": ["pumps"]}}, "(?s)'pumps'.*unit|unit.*'pumps'"),
    ],
)
def test_a_mistake_in_the_circuits_is_named(changes, words):
    whole = nested()
    for name, keys in changes.items():
        whole["circuits"][name] = whole["circuits"].get(name, {}) | keys
    with pytest.raises(drc.InputError, match=words):
        spec_from(whole)
