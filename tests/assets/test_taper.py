"""Power that depends on the state of charge. A step is six hours, unless a test says otherwise."""

import math

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics import failures
from dr_compiler.site import build_site
from tests.campuses import battery, car, content, cost, load, solved, spec_from
from tests.control.test_limiter import powers
from tests.control.test_mpc import dispatch, power

HALVING = {"0 %": 1, "100 %": 0}


@pytest.mark.parametrize(
    ("taper", "drawn"),
    [
        ({"25 %": 1, "75 %": 0.5}, [10, 10, 7.5]),
        ({"0 %": 1, "25 %": 0.2, "100 %": 0.1}, [10, 2, 29 / 15]),
        ({"0 %": 0.4, "10 %": 1}, [4, 10, 10]),
    ],
    ids=["flat beyond its ends", "convex", "rising"],
)
def test_a_battery_charges_as_fast_as_its_taper_allows(taper, drawn):
    """A step at 10 kW stores 25 %. All that it can store is worth giving in the last step."""
    store = battery(capacity="240 kWh", discharge_power="40 kW", taper=taper)
    results = solved(content({"a": load("40 kW"), "b": store}, (0.1, 0.1, 0.1, 1)))
    assert results["power"].sel(asset="b").to_numpy().ravel() == approx([*drawn, -sum(drawn)])
    assert powers({"b": store}, set_points={"b": {"charge": [10, 10, 10, 0]}})["b"][:3] == approx(
        drawn
    )


def test_only_the_discharge_taper_limits_discharging():
    def saved(key):
        store = battery(initial=0.8, final="free", **{key: HALVING})
        return 60 - cost({"a": load(), "b": store}, (1, 0, 0, 0))

    assert (saved("taper"), saved("discharge_taper")) == approx((48, 12))


@pytest.mark.parametrize("steps", [4, 96])
def test_a_vehicles_target_is_what_its_taper_lets_it_reach(steps):
    """The headroom decays at 10 kW / 60 kWh an hour, for six hours."""
    whole = content({"a": car(parked="06:00-12:00", departure_min=1, taper=HALVING)}, [0.1] * steps)
    assert cost(whole["assets"], [0.1] * steps) == approx(6 * (1 - math.exp(-1)), abs=1e-3)
    assert failures(run_by_rules(build_site(spec_from(whole)))) == []


def test_what_a_tapering_vehicle_cannot_take_later_is_due_now():
    vehicle = car(departure_min=0.9, taper=HALVING)
    cut = remainder(build_site(spec_from(content({"a": vehicle}))), 0, SiteState(), until=3)
    assert cut.members[0].stays[0][0].target == approx(1 - 0.1 * math.e, abs=1e-4)


def test_a_tapering_vehicle_is_shed_last_once_it_has_no_time_to_spare():
    """It must be at 1 - 0.5 e^0.5 after the first step. Without a taper it could wait."""
    sizes = {"capacity": "120 kWh", "departure_min": 0.5, "parked": "00:00-12:00"}
    assets = {"a": car(taper=HALVING, **sizes), "b": battery(initial=1)}
    found = powers(assets, (100, 0, 0, 0))
    assert found["a"][0] == approx(20 * (1 - 0.5 * math.exp(0.5)), abs=1e-3)


def test_a_link_is_told_no_more_than_the_taper_allows():
    whole = content({"a": battery(taper=HALVING, discharge_taper={"0 %": 0, "100 %": 0.5})})
    power = spec_from(whole).assets["a"].orders(True, {"soc": 0.8})["power"]
    assert (power.lowest, power.highest) == approx((-4, 2))


@pytest.mark.parametrize(
    ("asset", "said"),
    [
        (battery(taper={80: 100, 100: 20}), "both from 0 % to 100 %"),
        (battery(taper={"10 degC": 1, "20 degC": 0}), "maps states of charge"),
        (battery(taper="20 %"), "two points or more"),
        (battery(final="50"), "between 0 % and 100 %"),
        (car(taper={"0 %": 0.5, "20 %": 1}), "must not rise"),
        (car(taper=HALVING, min_power="2 kW"), "falls below `min_power`"),
        (car(taper=HALVING, capacity=None, initial=None, need="5 kWh"), "needs `capacity`"),
    ],
)
def test_a_wrong_value_is_explained(asset, said):
    with pytest.raises(drc.InputError, match=said):
        spec_from(content({"a": asset}))


@pytest.mark.parametrize(("at", "drawn"), [("00:00", 2), ("00:30", 2 / (1 - 1 / 12))])
def test_dispatch_reads_the_taper_where_the_step_started(at, drawn):
    """Half a step at this power has led to the measured 80 %."""
    assets = {"a": load(), "b": battery(taper=HALVING), "c": car(taper=HALVING, departure_min=1)}
    vehicles = [{"asset": "c", "soc": 0.8, "departure": "06:00"}]
    state = {"assets": {"b": {"soc": 0.8}}, "vehicles": vehicles}
    answer = dispatch(content(assets, [0.1] + [0.5] * 23), at, state)
    assert power(answer) == approx({"b": drawn, "c": drawn}, abs=0.01) and not answer["breaches"]
