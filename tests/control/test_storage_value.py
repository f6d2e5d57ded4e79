"""What is stored at a horizon's end is worth what it will save."""

import pytest
from pytest import approx

from dr_compiler.control.mpc.bidding import solve_bid
from dr_compiler.control.mpc.storage_value import stored_value
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from tests.campuses import battery, content, load, room, spec_from, tank


@pytest.mark.parametrize(("tomorrow", "bought"), [(0.05, 10), (0.5, 20)])
def test_a_bid_fills_a_battery_only_if_tomorrow_has_use_for_it(tomorrow, bought):
    days = {"wed": {"00:00": 0.2, "18:00": 0.15}, "thu-tue": {"00:00": tomorrow}}
    series = {"price": {"daily": days, "unit": "USD/kWh"}}
    site = build_site(spec_from(content({"a": load(), "b": battery()}, series=series)), beyond=36)
    with Planner() as planner:
        assert solve_bid(planner, site).outcome.net_import[0] == approx([10, 10, 10, bought])


@pytest.mark.parametrize(("air", "worth"), [(26, -1), (22, 1), (19.2, 2.4), (12, 2.4)])
def test_cold_is_worth_no_more_than_a_day_would_use(air, worth):
    """At 24 °C it gains 48 kWh a day, or 4.8 K. A kelvin takes 5 kWh of electricity at 0.10."""
    heavy = {"capacity": "10 kWh/K", "conductance": "2 kW/K"}
    unit = room(limits=["10 degC", "24 degC"], thermal=heavy)
    site = build_site(spec_from(content({"a": unit}, weather={"temperature": "25 degC"})))
    at, usual = (stored_value(site, SiteState({"a": {"air": x}}), 0.1) for x in (air, 24))
    assert at - usual == approx(worth)


def test_hot_water_is_worth_its_gas_at_the_boilers_efficiency_in_that_weather():
    """At 10 °C the boiler gives 80 %, so 10 kWh of heat take 12.5 kWh of gas at 0.04."""
    curve = {"0 degC": 0.7, "20 degC": 0.9}
    boiler = {"type": "boiler", "max_heat": "20 kW", "efficiency": curve, "feeds": "a"}
    keys = {"weather": {"temperature": "10 degC"}, "gas": {"price": "0.04 USD/kWh"}}
    site = build_site(spec_from(content({"a": tank(), "b": boiler}, **keys)))
    hot, usual = (stored_value(site, SiteState({"a": {"temperature": x}}), 0.1) for x in (50, 40))
    assert hot - usual == approx(0.5)
