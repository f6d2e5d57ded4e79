import json
from pathlib import Path

import pytest
from pytest import approx

from tests.campuses import battery, car, content, load, random_campus, room, values, write_spec

HOT = {"weather": {"temperature": "34 degC"}}


@pytest.fixture
def dispatch(drc):
    def run(whole, at, state, *options, status=0):
        drc("solve", spec := write_spec(".", whole))
        Path("state.json").write_text(json.dumps(state, indent=1))
        done = drc("dispatch", spec, "--at", at, "--state", "state.json", *options, status=status)
        return done if status or "table" in options else json.loads(done.out)

    return run


def power(answer):
    return {point["asset"]: point["power_kw"] for point in answer["set_points"]}


def test_one_set_point_serves_all_scenarios(dispatch):
    """Charging at 0.3 pays if the price turns out 0.4, and not at 0.1. The mean, 0.325, decides.

    So it charges all that the load can use. The scenarios' own choices would average 7.5 kW.
    """
    price = values({"dear": [0.3, 0.3, 0.3, 0.4], "cheap": [0.3, 0.3, 0.3, 0.1]}, "USD/kWh")
    chances = {"probabilities": {"dear": 0.75, "cheap": 0.25}}
    whole = content({"a": load(), "b": battery()}, series={"price": price}, scenarios=chances)
    answer = dispatch(whole, "2025-06-11T12:00", {"assets": {"b": {"soc": "0 %"}}})
    assert power(answer) == approx({"b": 10})
    assert answer["version"] == 1 and answer["notices"] == []
    assert answer["outlook"]["assets"]["b"]["state"] == approx([100, 0])


def test_a_state_beyond_its_limits_is_brought_back(dispatch):
    state = {"assets": {"a": {"temperature": "86 degF"}, "b": {"soc": 0.05}}}
    answer = dispatch(
        content({"a": room(), "b": battery(soc=[0.2, 1], initial=0.2)}, **HOT), "06:00", state
    )
    states = {point["asset"]: point["state"] for point in answer["set_points"]}
    assert answer["status"] == "optimal" and states["a"] <= 24.001 and states["b"] >= 19.999


def test_a_vehicle_is_charged_by_its_declared_departure(dispatch):
    """From 25 % to 50 % is 15 kWh, in the one step that it has left."""
    whole = content({"cars": car(count=2, departure_min=0.5)}, (0.4, 0.3, 0.2, 0.1))
    state = {"vehicles": [{"asset": "cars", "soc": "25 %", "departure": "12:00"}]}
    assert power(dispatch(whole, "06:00", state)) == approx({"cars[1]": 2.5})


def test_the_peak_so_far_sets_what_is_worth_shaving(dispatch):
    """The charge of 20 per kW outweighs the wear, but only above the peak that was reached."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "20 USD/kW", "peak_so_far": "0 kW"}]}
    assets = {"a": load("use"), "b": battery(initial=1, degradation="0.01 USD/kWh")}
    whole = content(assets, series={"use": values((0, 0, 30, 0), "kW")}, tariff=tariff)
    state = {"assets": {"b": {"soc": 1}}, "peak_so_far": "26 kW"}
    assert power(dispatch(whole, "12:00", state)) == approx({"b": -4})


def test_the_peak_of_a_charge_that_is_over_for_the_month_is_passed_over(dispatch):
    """It is June, so a peak of January's charge is no reason to refuse the state, nor to shave."""
    demand = [{"rate": "20 USD/kW"}, {"rate": "5 USD/kW", "window": "12:00-18:00", "months": [1]}]
    assets = {"a": load("use"), "b": battery(initial=1, degradation="0.01 USD/kWh")}
    tariff = {"energy": {"buy": "price"}, "demand": demand}
    whole = content(assets, series={"use": values((0, 0, 30, 0), "kW")}, tariff=tariff)
    peaks = {"demand": "26 kW", "demand 12:00-18:00": "1 kW"}
    state = {"assets": {"b": {"soc": 1}}, "peak_so_far": peaks}
    assert power(dispatch(whole, "12:00", state)) == approx({"b": -4})


def test_a_missing_or_stale_reading_yields_to_the_plan(dispatch):
    """The plan fills the battery in the cheap first step."""
    whole = content({"a": load(), "b": battery()}, (0.1, 0.5, 0.4, 0.4))
    for state, notice in (
        ({}, "no usable reading of b"),
        ({"time": "02:00", "assets": {"b": {"soc": 0}}}, "stale"),
    ):
        answer = dispatch(whole, "06:00", state)
        assert power(answer) == approx({"b": -10}) and notice in answer["notices"][0]


def test_with_no_time_it_falls_back_to_safe_rules(dispatch):
    state = {"vehicles": [{"asset": "cars", "soc": 0.2, "departure": "17:00"}]}
    answer = dispatch(random_campus(0), "10:00", state, "--time-limit", "0.01")
    assert answer["status"] == "fallback" and "safe set points" in "".join(answer["notices"])
    assert (power(answer)["battery"], power(answer)["cars[1]"]) == (0, 10)


def test_the_bid_stays_as_it_was_committed(dispatch):
    answer = dispatch(random_campus(0), "2025-06-11T10:30Z", {})
    rows = [row.split(",") for row in Path("build/campus/bids.csv").read_text().splitlines()[6:]]
    assert answer["time"] == rows[0][0] == "2025-06-11T10:00:00+00:00"
    assert answer["outlook"]["bid_kw"] == approx(
        [float(b) - float(s) for _, b, s in rows], abs=1e-3
    )
    assert "Keep within" in dispatch(random_campus(0), "10:00", {}, "--format", "table").out


def test_the_table_is_in_the_specs_units(dispatch):
    whole = random_campus(0) | {"units": "us"}
    shown = dispatch(whole, "10:00", {}, "--format", "table").out
    assert "°F" in shown and "°C" not in shown


def test_every_mistake_in_a_state_is_placed(dispatch):
    state = {"assets": {"rom": {}, "tank": {"temperature": 50}}, "vehicles": [{"asset": "cars"}]}
    lines = dispatch(random_campus(0), "10:00", state, status=2).err.splitlines()
    assert [line.split(": ")[0] for line in lines] == [f"state.json:{n}" for n in (3, 5, 9)]
    assert "Did you mean 'room'?" in lines[0] and "lacks `departure`" in lines[2]


@pytest.mark.parametrize(
    ("at", "cause"), [("noon", "is no time"), ("2025-06-12T01:00", "outside"), ("now", "outside")]
)
def test_a_wrong_time_is_explained(dispatch, at, cause):
    assert cause in dispatch(content({"b": battery()}), at, {}, status=2).err


def test_the_plan_of_another_site_is_refused(drc):
    drc("solve", write_spec(".", content({"theirs": battery()})))
    Path("state.json").write_text("{}")
    spec = write_spec(".", content({"ours": battery()}))
    refused = drc("dispatch", spec, "--at", "06:00", "--state", "state.json", status=2)
    assert "none of the spec's assets" in refused.err


def test_only_a_newer_state_asks_for_an_upgrade(dispatch):
    whole = content({"b": battery()})
    assert dispatch(whole, "06:00", {"version": "1"})["status"] == "optimal"
    assert "Write `version: 1`" in dispatch(whole, "06:00", {"version": "one"}, status=2).err
    assert "Upgrade drc" in dispatch(whole, "06:00", {"version": 2}, status=2).err
