"""Reactive power, kVA, voltages and losses, with optima worked out by hand. A step is six hours.

On a line of R ohm from 400 V whose far end is at V, the far end feeds in V (V - 400) / R watts, and
the grid gets 400 (V - 400) / R.
"""

import json

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.model import network
from dr_compiler.problems import NoPlanError
from tests.campuses import (
    battery,
    car,
    content,
    cost,
    load,
    market,
    panels,
    pump,
    random_campus,
    room,
    solved,
    spec_from,
    summary,
)

SELLING = {"tariff": {"energy": {"buy": "price", "sell": "price"}}}
MOTOR = load("40 kW") | {"power_factor": 0.8}
"""It draws 30 kvar, and 50 kVA."""


def line(*assets, limits=("95 %", "105 %"), supply=None, **keys):
    network = {"voltage": "400 V", "limits": limits, "supply": supply}
    circuit = {"assets": assets, "resistance": "0.16 ohm"} | keys
    return {"network": network, "circuits": {"line": circuit}}


def transformer(kva, *assets):
    return {"circuits": {"transformer": {"limit": f"{kva} kVA", "assets": assets}}}


def inverter(kva):
    return panels(50, output=0, inverter=f"{kva} kVA")


def tariff(**keys):
    return {"tariff": {"energy": {"buy": "price"}} | keys}


@pytest.mark.parametrize("asset", [pump(60), car(departure_min=1)])
def test_a_power_factor_fills_a_limit_in_kva(asset):
    """5 kVA at 0.8 are 4 kW, so 24 kWh are cheap and 36 dear. The polygon may take 0.5 % off."""
    assets = {"a": asset | {"power_factor": 0.8}}
    found = cost(assets, (0.1, 0.2, 0.2, 0.2), **transformer(5, "a"))
    assert 9.6 <= found <= 9.6 + 0.005 * 2.4


def test_a_zone_draws_reactive_power():
    results = solved(content({"a": room(power_factor=0.6)}, weather={"temperature": "34 degC"}))
    assert results["power"].min() > 0
    assert results["reactive_power"].to_numpy() == approx(4 / 3 * results["power"].to_numpy())


def test_an_inverter_makes_room_on_a_transformer():
    """With all 30 kvar from the inverter, the pump's 10 kW fit into the cheap step."""
    assets = {"m": MOTOR, "p": pump(60), "i": inverter(30)}
    results = solved(content(assets, (0.1, 0.2, 0.2, 0.2), **transformer(50, *assets)))
    assert results.attrs["expected_cost"] == approx(240 * 0.7 + 6)
    assert results["reactive_power"].sel(asset="i")[0, 0] == approx(-30, abs=1e-3)


def test_an_inverter_gives_no_kvar_that_are_of_no_use():
    assert (
        abs(solved(content({"m": MOTOR, "i": inverter(30)}))["grid_reactive_power"] - 30).max()
        < 1e-6
    )


def test_an_inverter_clips_its_panels_and_its_battery():
    clipped = panels(50, inverter="30 kVA", curtailable=False)
    assert cost({"a": clipped}, **SELLING) == approx(-0.1 * 24 * 30)
    assert cost({"a": battery(inverter="4 kVA")}, (0.1, 0.3), **SELLING) == approx(-0.2 * 48)


def test_a_load_beyond_a_limit_in_kva_is_a_breach():
    [breach] = summary({"m": MOTOR}, **transformer(45, "m"))["breaches"]
    assert (breach["asset"], breach["unit"]) == ("transformer", "kVAh")
    assert breach["amount"] == approx(5 * 24)


def test_losses_are_part_of_the_import():
    """38 kW arrive at 380 V with 100 A x V through 0.2 ohm, for which the grid gives 40 kW."""
    keys = line("a", resistance="0.2 ohm", limits=("90 %", "110 %"))
    results = solved(content({"a": load("38 kW")}, **keys))
    assert results.attrs["expected_cost"] == approx(0.1 * 24 * 40)
    assert results["circuit_voltage"].to_numpy() == approx(95)
    assert drc.summary_of(results)["network"]["losses_kwh"] == approx(48)


def test_a_transformers_impedance_counts_at_its_own_voltage():
    keys = line("a", resistance="0.2 ohm", voltage="400 V", limits=("90 %", "110 %"))
    keys["network"]["voltage"] = "11 kV"
    assert cost({"a": load("38 kW")}, **keys) == approx(0.1 * 24 * 40)


@pytest.mark.parametrize(("supply", "kw"), [(None, 50), ("410 V", 25.625), ("102.5 %", 25.625)])
def test_panels_stop_at_the_highest_voltage(supply, kw):
    """The grid gets supply x (420 V - supply) / 0.16 ohm."""
    found = cost({"a": panels(90)}, **line("a", supply=supply), **SELLING)
    assert -2.4 * kw <= found <= -2.4 * kw * 0.997


def test_charging_stops_at_the_lowest_voltage():
    """At 380 V the far end gets 47.5 kW."""
    assets = {"a": pump(400, max_power="90 kW")}
    results = solved(content(assets, (0.1, 0.5, 0.5, 0.5), **line("a")))
    assert 0.99 * 47.5 <= results["power"][0, 0, 0] <= 47.5
    assert results["circuit_voltage"].min() >= 95


def test_an_inverter_takes_kvar_to_hold_the_voltage_down():
    keys = line("a", reactance="0.16 ohm") | SELLING
    plain, helped = (
        solved(content({"a": panels(60, **x)}, **keys)) for x in ({}, {"inverter": "80 kVA"})
    )
    assert plain["power"].min() > -55
    assert helped["power"].to_numpy() == approx(-60)
    assert helped["reactive_power"].min() > 1
    assert helped["circuit_voltage"].max() <= 105


def test_a_voltage_limit_is_relaxed_before_a_load_and_after_a_target():
    """The load alone takes the far end to 360 V, so the pump stays off."""
    found = summary({"a": load("90 kW"), "p": pump(6)}, grid={"limit": "200 kW"}, **line("a", "p"))
    amounts = {(each["asset"], each["unit"]): each["amount"] for each in found["breaches"]}
    assert amounts == approx({("line", "% h"): 5 * 24, ("p", "kWh"): 6}, abs=1e-3)


def test_the_grid_limit_and_a_parents_limit_hold_the_losses_too():
    """Of 40 kW, 38 arrive."""
    keys = line("a", resistance="0.2 ohm", limits=("80 %", "110 %"))
    fed = {
        "circuits": {
            "main": {"limit": "40 kW"},
            "line": keys["circuits"]["line"] | {"parent": "main"},
        }
    }
    for limit in ({"grid": {"limit": "40 kW"}}, fed):
        results = solved(
            content({"a": pump(300, max_power="90 kW")}, (0.1, 0.9, 0.9, 0.9), **keys | limit)
        )
        assert 0.99 * 38 <= results["power"][0, 0, 0] <= 38 + 1e-3
        assert drc.summary_of(results)["breaches"] == []


def test_nothing_is_burnt_at_negative_prices():
    keys = line("a", "i", resistance="0.2 ohm", limits=("80 %", "120 %"))
    results = solved(content({"a": load("38 kW"), "i": inverter(60)}, (-0.1,) * 4, **keys))
    assert results.attrs["expected_cost"] == approx(-0.1 * 24 * 40)


def test_no_battery_cycles_for_less_than_it_loses_on_the_line():
    assets = {"a": battery(), "l": load("20 kW")}
    results = solved(content(assets, (0.1, 0.1001), **line("a", "l")))
    assert abs(results["power"].sel(asset="a")).max() < 2


def test_the_bid_covers_the_losses():
    keys = line("a", resistance="0.2 ohm", limits=("90 %", "110 %")) | market(bid_limit="physical")
    assert solved(content({"a": load("38 kW")}, **keys))["bid"].to_numpy() == approx(40)


def test_a_constraint_of_the_users_outlasts_the_corrections():
    compiled = drc.compile(spec_from(content({"a": panels(90)}, **line("a"), **SELLING)))
    output = compiled.model.variables["pv_output"]
    compiled.model.add_constraints(output.isel(time=0) <= 10)
    power = -drc.solve(compiled, jobs=1)["power"].to_numpy().ravel()
    assert power == approx([10, 52.5, 52.5, 52.5], rel=0.005)


def test_a_large_model_holds_the_limits_that_it_comes_near(monkeypatch):
    """The pump moves from step to step as each limit is added, until all hold it to 47.5 kW."""
    monkeypatch.setattr(network, "_LARGE", 0)
    assets = {"a": pump(800, max_power="200 kW"), "i": inverter(5)}
    keys = line("a", "i", resistance="0.16 ohm") | {"grid": {"limit": "300 kW"}}
    results = solved(content(assets, (0.1, 0.4, 0.2, 0.3), **keys))
    assert drc.summary_of(results)["breaches"] == []
    assert results["power"].sel(asset="a")[0, [0, 2]].to_numpy() == approx(47.5, rel=0.02)


def test_a_line_that_cannot_carry_its_load_is_named():
    with pytest.raises(NoPlanError, match=r"collapses.*'line'"):
        solved(content({"a": load("90 kW")}, **line("a", resistance="8 ohm")))


@pytest.mark.parametrize(
    ("charge", "bare", "helped"),
    [
        ({"demand": [{"rate": "2 USD/kVA"}]}, 100, 80),
        ({"demand": [{"rate": "2 USD/kVA", "peak_so_far": "45 kVA"}]}, 10, 0),
        ({"demand": [{"rate": "2 USD/kvar"}], "reactive": {"peak_so_far": "10 kvar"}}, 40, 0),
        ({"reactive": {"price": "0.05 USD/kvarh"}}, 36, 0),
        ({"reactive": {"price": "0.05 USD/kvarh", "free_share": "50 %"}}, 12, 0),
    ],
)
def test_reactive_power_is_billed_and_an_inverter_saves_that(charge, bare, helped):
    assert cost({"m": MOTOR}, **tariff(**charge)) == approx(96 + bare)
    assert cost({"m": MOTOR, "i": inverter(30)}, **tariff(**charge)) == approx(
        96 + helped, abs=1e-3
    )


def test_buying_and_selling_at_once_frees_no_kvarh():
    reactive = {"price": "0.05 USD/kvarh", "free_share": "50 %"}
    keys = {"tariff": SELLING["tariff"] | {"reactive": reactive}}
    assert cost({"m": MOTOR, "p": panels(60)}, **keys) == approx(-48 + 36)


def test_a_rate_record_charges_per_kva_and_per_kvar(tmp_path):
    record = {
        "flatdemandstructure": [[{"rate": 2}]],
        "flatdemandunit": "kVA",
        "demandreactivepowercharge": 0.5,
    }
    (tmp_path / "rate.json").write_text(json.dumps(record))
    keys = tariff(urdb=str(tmp_path / "rate.json"))
    assert cost({"m": MOTOR}, **keys) == approx(96 + 2 * 50 + 0.5 * 30)
    assert cost({"m": load("40 kW")}, **keys) == approx(96 + 2 * 40)


def test_what_a_limit_costs_is_what_the_plan_saves_without_it():
    """Half of the pump's 60 kWh wait for a price that is 0.1 higher."""
    found = summary({"p": pump(60)}, (0.1, 0.2, 0.2, 0.2), **transformer(5, "p"))
    expected = {"circuit": "transformer", "cost": approx(3), "discomfort": 0}
    assert found["network"]["limit_costs"] == [expected | {"causes_breaches": False}]


def test_what_the_voltage_limits_cost():
    """Without them all 63.6 kW are fed in, at 424 V, and the grid gets 60 kW in place of 50."""
    [limit] = summary({"a": panels(63.6)}, **line("a"), **SELLING)["network"]["limit_costs"]
    assert (limit["circuit"], limit["cost"]) == (None, approx(24, rel=0.02))


@pytest.mark.parametrize("seed", range(6))
def test_a_random_campus_on_a_feeder_passes_the_audit(seed):
    whole, random = random_campus(seed, hard=seed % 2), np.random.default_rng(seed)
    more = {"pv": {"inverter": "40 kVA"}, "battery": {"inverter": "15 kVA"}}
    more |= {kind: {"power_factor": 0.9} for kind in ("load", "hvac", "ev", "deferrable")}
    whole["assets"] = {n: a | more.get(a["type"], {}) for n, a in whole["assets"].items()}
    labels = random.permutation(list(whole["assets"])).tolist()
    cable = {"parent": "main", "resistance": "0.1 ohm", "reactance": "0.04 ohm"}
    whole["network"] = {"voltage": "400 V", "limits": ["96 %", "102 %"]}
    whole["circuits"] = {
        "main": {"limit": f"{random.integers(60, 120)} kVA", "reactance": "0.03 ohm"},
        "east": cable | {"assets": labels[::2], "limit": "70 kW"},
        "west": cable | {"assets": labels[1::2]},
    }
    results = solved(whole, gap=1e-3)
    drawn = results["power"].sum("asset") + results["circuit_losses"].sum("circuit")
    assert results["grid_import"].to_numpy() == approx((drawn - results["unserved"]).to_numpy())
    assert results.attrs["status"] == "optimal"
