"""Of plans that cost the same, the one that an operator would choose. A step is an hour."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.solver import planner
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods import tie_breaking
from tests.campuses import (
    battery,
    car,
    content,
    load,
    market,
    panels,
    pump,
    random_campus,
    room,
    solved,
    spec_from,
    values,
    with_random_equipment,
)

FLAT = [0.1] * 24
DAY = {"window": "08:00-17:00"}
UNEVEN = {"demand": values([10 + 7 * (hour % 3) for hour in range(24)], "kW")}


@pytest.fixture(params=["at once", "scenario by scenario"])
def batching(request, monkeypatch):
    if request.param == "scenario by scenario":
        monkeypatch.setattr(tie_breaking, "_AT_ONCE", 0)


@pytest.fixture(params=["one_piece", "decomposition"])
def method(request, batching):
    return request.param


def power(results, label):
    return results["power"].sel(asset=label).data[0]


def starts(results, label):
    return int((np.diff(np.abs(power(results, label)) > 0.01, prepend=0) > 0).sum())


@pytest.mark.parametrize(
    "keys", [{}, {"min_power": "10 kW"}, {"min_power": "4 kW", "min_run": "2 h"}]
)
@pytest.mark.parametrize("kwh", [40, 45])
def test_at_one_price_nothing_starts_twice_and_no_battery_cycles(method, keys, kwh):
    assets = {
        "base": load("demand"),
        "pump": pump(kwh, **DAY, **keys),
        "car": car(parked="08:00-17:00", departure_min=0.5, **keys),
        "store": battery(initial=0.5),
    }
    results = solved(content(assets, FLAT, UNEVEN), method=method)
    assert [starts(results, label) for label in ("pump", "car", "store")] == [1, 1, 0]
    assert results.attrs["expected_cost"] == approx(0.1 * (24 * 17 + kwh + 30), abs=1e-3)


def test_a_surplus_that_earns_nothing_is_neither_curtailed_nor_burnt(method):
    assets = {"roof": panels(30), "base": load(), "store": battery(initial=0.5, efficiency=0.9)}
    results = solved(content(assets, FLAT), method=method)
    assert power(results, "roof") == approx(-30, abs=0.01)
    assert starts(results, "store") == 0


def test_with_nothing_to_gain_the_bid_is_the_import_and_a_notice_says_why(method):
    results = solved(content({"base": load("demand")}, FLAT, UNEVEN, **market(0)), method=method)
    assert results["bid"].data == approx(results["grid_import"].data[0], abs=0.01)
    assert "nothing ties the bid" in drc.summary_of(results)["notices"][0]["text"]


def test_the_bid_and_the_assets_break_their_ties_together():
    results = solved(content({"pump": pump(45, **DAY)}, FLAT, **market(0.02)))
    assert results["bid"].data[8:17] == approx(5)


@pytest.mark.parametrize("seed", [0, 2])
def test_tie_breaking_changes_no_cost_comfort_or_breach(method, seed, monkeypatch):
    whole = random_campus(seed, hard=seed == 2)
    whole = with_random_equipment(whole, seed) if seed else whole
    for name in ("price", "real"):
        whole["series"][name] = values([0.1] * 6 + [0] * 3 + [0.2] * 3, "USD/kWh")
    after = drc.summary_of(solved(whole, method=method, gap=0.01))
    monkeypatch.setattr(planner, "break_ties", lambda *_: None)
    before = drc.summary_of(solved(whole, method=method, gap=0.01))
    assert after["expected_cost"] == approx(before["expected_cost"], abs=1e-3)
    assert after["objective"] == approx(before["objective"], abs=0.01)
    amounts = [sum(b["amount"] for b in each["breaches"]) for each in (after, before)]
    assert amounts[0] == approx(amounts[1], abs=0.01)


def test_a_brief_solve_breaks_no_ties(monkeypatch):
    calls = []
    monkeypatch.setattr(planner, "break_ties", lambda *_: calls.append(1))
    compiled = drc.compile(spec_from(content({"pump": pump(40)})))
    with planner.Planner() as solver:
        for effort in Effort:
            solver.solve(compiled, effort=effort)
    assert calls == [1]


def test_a_zone_that_is_held_is_no_part_of_tie_breaking(monkeypatch):
    """Only the panels are moving, so the room's temperatures cannot change."""
    sizes, solve = [], tie_breaking.TieBreak.solve
    monkeypatch.setattr(tie_breaking, "_AT_ONCE", 0)
    monkeypatch.setattr(
        tie_breaking.TieBreak, "solve", lambda c, d: sizes.append(c.count) or solve(c, d)
    )
    assets, outdoor = {"roof": panels(30), "base": load()}, {"temperature": "20 degC"}
    idle = room(max_power="0 kW", limits=["10 degC", "30 degC"])
    for more in ({}, {"room": idle}):
        results = solved(content(assets | more, FLAT, weather=outdoor), method="decomposition")
        assert power(results, "roof") == approx(-30, abs=0.01)
    assert len(sizes) == 2 and sizes[0] == sizes[1]
