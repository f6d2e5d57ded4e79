"""The keys of a network, and the mistakes that are made with them."""

import pytest

from dr_compiler.spec.equipment.electrical import power_unit
from dr_compiler.spec.sections import network

SITE = """
network: {voltage: 11 kV}
circuits:
  line: {assets: [a], resistance: 80 mohm, reactance: 0.03 Ω, limit: 0.25 MVA}
assets:
  a: {type: load, power: 10 kW, power_factor: 80 %}
  b: {type: pv, capacity: 9 kW, output: 1, inverter: 9kva}
"""


def test_electrical_units_are_read(folder):
    spec = folder.load(SITE)
    line = spec.circuits["line"]
    assert (spec.network.voltage, line.resistance, line.reactance) == (11_000, 0.08, 0.03)
    assert (line.limit, power_unit(line.limit)) == (250, "kVA")
    assert spec.assets["a"].kvar_per_kw == pytest.approx(0.75)
    assert spec.assets["b"].inverter == 9


def test_an_impedance_with_no_network_is_an_error_at_its_line(folder):
    error = folder.error(SITE.replace("network: {voltage: 11 kV}", "name: x"))
    assert error.startswith("site.yaml:3:") and "Add `network: {voltage: 400 V}`" in error


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["network.voltage=null"], "voltage"),
        (["network.voltage=400"], "not a voltage, such as 400 V"),
        (["network.voltage=0.4 V"], "out of range"),
        (["network.limits=[105 %, 95 %]"], "such as [95 %, 105 %]"),
        (["network.limits=[95, 105]"], "such as [95 %, 105 %]"),
        (["network.supply=400 V"], "outside the voltage limits"),
        (["network.supply=11 mV"], "not a voltage"),
        (["network.supply=410"], "410 V or 102.5 %"),
        (["circuits.line.resistance=-1 ohm"], "out of range"),
        (["circuits.line.resistance=0.3 ohm/km"], "not an impedance"),
        (["circuits.line.limit=50 kvar"], "with kW or kVA"),
        (["circuits.line.limit=-5 kVA"], "-5 kVA must be at least 0"),
        (["network=null", "circuits.line=null", "circuits.bare={assets: [a]}"], "has no `limit`"),
        (["assets.a.power_factor=90"], "Did you mean 90 %"),
        (["assets.a.power=10 kVA"], "Write real power"),
        (["assets.b.inverter=9 kW"], "Write it with kVA"),
        (["tariff.reactive={price: 0.1 USD/kWh}"], "Write it with kvarh"),
    ],
)
def test_mistakes(folder, overrides, words):
    assert words in folder.error(SITE, overrides)


def test_without_the_extra_it_says_what_to_install(folder, monkeypatch):
    monkeypatch.setattr(network, "find_spec", lambda _: None)
    assert "pip install 'dr-compiler[network]'" in folder.error(SITE)
    assert folder.load(SITE, ["circuits.line={resistance: null, reactance: null}"]).network
