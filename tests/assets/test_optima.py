"""Each asset's optimum, worked out by hand. Steps last 6 h unless there are more prices."""

import math

from pytest import approx

from tests.campuses import battery, car, cost, load, room, summary, tank, values

HOT = {"weather": {"temperature": "34 degC"}}


def test_a_load_is_served():
    """10 kW for 6 h at each of 0.1, 0.2, 0.3 and 0.4: 60 × 1.0."""
    assert cost({"a": load()}, (0.1, 0.2, 0.3, 0.4)) == approx(60)


def test_a_deferrable_load_takes_the_cheapest_steps_of_its_window():
    """Of 40 kWh, 30 fit at 0.2 and 10 go at 0.3. The 0.1 lies outside the window."""
    pump = {"type": "deferrable", "energy": "40 kWh", "max_power": "5 kW", "window": "06:00-24:00"}
    assert cost({"a": pump}, (0.1, 0.2, 0.3, 0.4)) == approx(6 + 3)


def test_panels_are_curtailed_when_buying_pays():
    """Their 10 kW cover the load, but at -0.1 the site buys its 60 kWh and earns 6."""
    panels = {"type": "pv", "capacity": "20 kW", "output": 0.5}
    assert cost({"a": load(), "pv": panels}, (0.1, -0.1, 0.1, 0.1)) == approx(-6)


def test_a_battery_moves_energy_at_a_loss_and_pays_for_wear():
    """It buys 60 kWh at 0.1, stores 54 and delivers 48.6 at 0.5. Wear is 0.01 on 54 in and out.

    The load alone costs 60 × (0.1 + 3 × 0.5) = 96.
    """
    store = battery(efficiency=0.9, degradation="0.01 USD/kWh")
    assert cost({"a": load(), "b": store}, (0.1, 0.5, 0.5, 0.5)) == approx(96 + 6 - 24.3 + 1.08)


def test_a_battery_that_leaks_must_be_topped_up():
    """Full, it loses 1 % of 60 kWh an hour. It leaks for 24 h, and is refilled in the last 6.

    It keeps k = e^-0.06 of its content a step, and a step's inflow counts (1 - k) / 0.01 hours.
    """
    k = math.exp(-0.06)
    power = 60 * (1 - k**4) / ((1 - k) / 0.01)
    store = battery(initial=1, self_discharge="1 %/h", discharge_power="0 kW")
    assert cost({"b": store}) == approx(0.1 * 6 * power)


def test_a_vehicle_charges_for_the_share_of_a_step_that_it_is_parked():
    """It needs 48 kWh. The 3 h of the cheap step give 30, and 18 cost 0.2."""
    assert cost(
        {"a": car(parked="03:00-12:00", departure_min=0.8)}, (0.1, 0.2, 0.3, 0.4)
    ) == approx(6.6)


def test_a_need_may_be_given_as_energy():
    """12 kWh at the charger, at the cheapest price."""
    van = {"type": "ev", "parked": "06:00-18:00", "charge_power": "7 kW", "need": "12 kWh"}
    assert cost({"a": van}, (0.1, 0.3, 0.2, 0.1)) == approx(2.4)


def test_a_shared_charger_pushes_charging_into_dearer_steps():
    """Two cars need 60 kWh in all. The feeder passes 30 a step: at 0.1, and at 0.2."""
    feeder = {"feeder": {"limit": "5 kW", "vehicles": ["a"]}}
    found = summary({"a": car(count=2, departure_min=0.5)}, (0.1, 0.2, 0.3, 0.4), chargers=feeder)
    assert found["expected_cost"] == approx(9)
    assert found["chargers"][0]["hours_at_limit"] == 12


def test_a_vehicle_feeds_the_site_down_to_its_floor():
    """From 100 % to 50 % it frees 30 kWh, and delivers 24 at 0.5. Wear is 0.02 on the 30."""
    giver = car(
        initial=1,
        discharge_power="10 kW",
        discharge_efficiency=0.8,
        discharge_floor=0.5,
        discharge_degradation="0.02 USD/kWh",
    )
    assert cost({"a": load(), "b": giver}, (0.5,) * 4) == approx(120 - 12 + 0.6)


def test_a_vehicle_cannot_burn_power_by_charging_and_discharging_at_once():
    """Full, and parked for one step only, it can take nothing at the negative price."""
    full = car(initial=1, efficiency=0.8, discharge_power="10 kW", parked="00:00-06:00")
    assert cost({"a": full}, (-1, 0.1, 0.1, 0.1)) == approx(0, abs=1e-6)


def test_a_vehicle_that_is_plugged_in_at_the_start_goes_on():
    """By 06:00 it rises from 30 % to 50 %, 12 kWh at 0.1. In the evening it needs 30 at 0.4."""
    night = car(parked="18:00-06:00", at_start=0.3, departure_min=0.5)
    assert cost({"a": night}, (0.1, 0.2, 0.3, 0.4)) == approx(1.2 + 12)


def test_a_zone_is_held_at_its_limit():
    """10 K across 2 kW/K is 20 kW of heat, which takes 10 kW at a COP of 2, for 24 h."""
    assert cost({"a": room()}, **HOT) == approx(24)


def test_three_nodes_in_their_steady_state():
    """The air loses 10 K × (1 + 1) kW/K: directly, and through 2 and 2 kW/K in series."""
    thermal = {
        "capacity": {"air": "1 kWh/K", "inner_wall": "50 kWh/K", "outer_wall": "40 kWh/K"},
        "conductance": {
            "air_outdoor": "1 kW/K",
            "air_inner_wall": "9 kW/K",
            "air_outer_wall": "2 kW/K",
            "outer_wall_outdoor": "2 kW/K",
        },
    }
    start = {"air": "24 degC", "inner_wall": "24 degC", "outer_wall": "29 degC"}
    assert cost({"a": room(thermal=thermal, initial=start)}, **HOT) == approx(24)


def test_heating_has_its_own_cop_which_follows_the_weather():
    """At 0 °C the COP is 3, and 40 kW are lost. At 34 °C cooling takes 20 kW at a COP of 2."""
    unit = room(mode="both", cooling_cop=2, heating_cop={"-10 degC": 2, "10 degC": 4})
    del unit["cop"]
    outdoor = {"outdoor": values((0, 34), "degC")}
    found = cost({"a": unit}, series=outdoor, weather={"temperature": "outdoor"})
    assert found == approx(0.1 * 12 * (40 / 3 + 10))


def test_a_zone_that_must_end_as_it_began_leaves_no_heat_for_tomorrow():
    """With no losses, 2 kW of gains are 48 kWh. It may store them, or remove them for 24 kWh."""
    thermal = {"capacity": "100 kWh/K", "conductance": "0 kW/K", "gains": "2 kW"}
    free = summary({"a": room(thermal=thermal, initial="22 degC")}, **HOT)
    assert (free["expected_cost"], free["deferred_kwh"]) == approx((0, 24), abs=1e-6)
    assert cost({"a": room(thermal=thermal, initial="22 degC", final="initial")}, **HOT) == approx(
        2.4
    )


def test_a_tank_stores_cheap_heat():
    """Of 48 kWh drawn, 12 + 30 of storage are made at 0.1, and the last 6 at 0.3."""
    assert cost({"a": tank(draw="2 kW")}, (0.1, 0.3, 0.3, 0.3)) == approx(4.2 + 1.8)


def test_a_tank_loses_heat_while_it_stands():
    """20 K above its room at 50 W/K is 1 kW."""
    assert cost({"a": tank(loss="50 W/K")}) == approx(2.4)


def test_a_boiler_and_a_heater_share_a_heat_load():
    """Gas heat costs 0.16 / 0.8. The heater is cheaper in one step, and makes its 12 kWh then."""
    assets = {
        "need": {"type": "heat_load", "power": "2 kW"},
        "boiler": {"type": "boiler", "max_heat": "5 kW", "efficiency": 0.8},
        "tank": tank(),
    }
    assert cost(assets, (0.1, 0.3, 0.3, 0.3), gas={"price": "0.16 USD/kWh"}) == approx(1.2 + 7.2)


def test_comfort_is_bought_while_it_is_worth_its_price():
    """A kelvin of cooling costs 0.1 an hour, and is worth a quarter of the comfort price."""
    curves = {"comfort": {"curves": {"air": {"20 degC": 1, "24 degC": 0}}}, **HOT}
    found = [
        summary({"a": room(comfort="air")}, objective={"comfort": f"{price} USD/h"}, **curves)
        for price in (0.39, 0.41)
    ]
    assert [each["discomfort"] for each in found] == approx([24, 0], abs=1e-6)
    assert [each["expected_cost"] for each in found] == approx([24, 33.6])


def test_a_curve_that_is_not_concave_is_not_cut_short():
    """One step of 24 h. The first 30 kWh give nothing, so a full charge of 6 saves only 24 × 0.2.

    A model that filled the steep segment first would pay 3 for that saving.
    """
    curves = {"curves": {"c": {"0 %": 0, "50 %": 0, "100 %": 1}}}
    keys = {"comfort": curves, "objective": {"comfort": "0.2 USD/h"}}
    assert summary({"a": car(comfort="c", weight=1)}, (0.1,), **keys)["objective"] == approx(4.8)
