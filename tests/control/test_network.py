"""How a simulated site holds its limits in AC. A step is six hours."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.physics import failures
from dr_compiler.results.summary import breaches
from dr_compiler.site import build_site
from tests.campuses import battery, car, content, load, panels, spec_from

NETWORK = {"voltage": "400 V", "limits": ["95 %", "105 %"]}


def run(assets, circuit=None, orders=(), **keys):
    circuits = {"line": {"assets": list(assets)} | circuit} if circuit else {}
    site = build_site(spec_from(content(assets, network=NETWORK, circuits=circuits, **keys)))
    outcome = run_by_rules(site, orders=replace(rule_commands(site), **dict(orders)))
    assert failures(outcome) == []
    assert {breach["rank"] for breach in breaches(outcome, slice(None))} <= {"target"}
    return outcome


def test_a_charger_is_shed_for_a_limit_in_kva():
    outcome = run({"a": car(power_factor=0.8, departure_min=1)}, {"limit": "5 kVA"})
    assert outcome.net_import[0, 0] == approx(4, rel=1e-4)


def test_panels_back_off_from_a_high_voltage():
    """At 420 V the grid gets 400 V x 20 V / 0.16 ohm."""
    assert run({"a": panels(90)}, {"resistance": "0.16 ohm"}).net_import == approx(-50, rel=1e-4)


@pytest.mark.parametrize(("limit", "kw"), [("100 kW", 50), ("30 kW", 30)])
def test_a_managed_site_holds_its_voltage_and_its_import_with_the_losses(limit, kw):
    vehicle = car(capacity="900 kWh", charge_power="70 kW", departure_min=1)
    managed, grid = {"limits_import": True}, {"limit": limit}
    outcome = run({"a": vehicle}, {"resistance": "0.16 ohm"}, managed, grid=grid)
    assert outcome.net_import[0, 0] == approx(kw, rel=1e-4)


def test_an_inverter_gives_the_kvar_that_its_power_leaves_room_for():
    orders = {"reactive": {"a": np.array([-10, -45, np.nan, 45])}}
    outcome = run({"a": panels(40, inverter="50 kVA")}, orders=orders)
    assert outcome.reactive_import[0] == approx([-10, -30, 0, 30])


def test_a_battery_stays_within_its_inverter():
    orders = {"set_points": {"b": {"charge": np.array([10, 0, 0, 0.0])}}}
    outcome = run({"a": load(), "b": battery(inverter="4 kVA")}, orders=orders)
    assert outcome.net_import[0, 0] == approx(14)
