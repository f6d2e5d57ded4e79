import pytest

from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension


@pytest.mark.parametrize("name", units._COMMON)
def test_the_table_of_common_units_agrees_with_pint(name):
    ours, pints = units._COMMON[name], units._convert(name.replace("%", "percent"))
    assert ours.dimension is pints.dimension
    assert (ours.scale, ours.offset) == pytest.approx((pints.scale, pints.offset), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("40 kWh/degC", Dimension.HEAT_CAPACITY, 40),
        ("3600 kJ/K", Dimension.HEAT_CAPACITY, 1),
        ("1000 Btu/h/degF", Dimension.CONDUCTANCE, 0.527528),
        ("1000 BTU/(hr·°F)", Dimension.CONDUCTANCE, 0.527528),
        ("12 ct/kWh", Dimension.ENERGY_PRICE, 0.12),
        ("$0.12/kWh", Dimension.ENERGY_PRICE, 0.12),
        ("−5 USD / MWh", Dimension.ENERGY_PRICE, -0.005),
        ("10 USD/MMBtu", Dimension.ENERGY_PRICE, 0.0341214),
        ("10 USD/Dth", Dimension.ENERGY_PRICE, 0.0341214),
        ("12 USD/kW/month", Dimension.POWER_PRICE, 12),
        ("12 $/kW-mo", Dimension.POWER_PRICE, 12),
        ("1000 ft^2", Dimension.AREA, 92.90304),
        ("1000 sq ft", Dimension.AREA, 92.90304),
        ("5m²", Dimension.AREA, 5),
        ("77 °F", Dimension.TEMPERATURE, 25),
        ("300 K", Dimension.TEMPERATURE, 26.85),
        ("100 MBH", Dimension.POWER, 29.3071),
        ("7 KW", Dimension.POWER, 7),
        ("7 kwh", Dimension.ENERGY, 7),
        ("2.4 %/day", Dimension.RATE, 0.001),
    ],
)
def test_units_as_people_write_them(text, dimension, value):
    assert units.parse(text, dimension) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("300 L", Dimension.MASS, "1 kg for each litre"),
        ("80 gal", Dimension.MASS, "3.79 kg"),
        ("200 MBtu/h", Dimension.POWER, "kBtu or MMBtu"),
        ("200 mBtu/h", Dimension.POWER, "kBtu or MMBtu"),
        ("2 mt", Dimension.MASS, "Write t or kg"),
        ("2 mJ", Dimension.ENERGY, "capital M"),
        ("1 USD/ccf", Dimension.ENERGY_PRICE, "heat content"),
        ("20 GBp/kWh", Dimension.ENERGY_PRICE, "`currency: GBP`"),
        ("2 mW", Dimension.POWER, "capital M"),
        ("500 kVA", Dimension.POWER, "power factor"),
        ("40 tons", Dimension.POWER, "3.517 kW"),
        ("1 200 kW", Dimension.POWER, "thousands separator"),
        ("1e999 kW", Dimension.POWER, "too large"),
        ("10", Dimension.POWER, "such as 10 kW"),
        ("10 kWh", Dimension.POWER, "is an energy"),
        ("1 kW**9**9", Dimension.POWER, "not a unit"),
        ("24 C", Dimension.TEMPERATURE, "degC"),
        ("2 delta_degC", Dimension.TEMPERATURE, "not a unit"),
        ("30 deg", Dimension.FRACTION, "not a unit"),
        ("1 €/kWh", Dimension.ENERGY_PRICE, "currency: EUR"),
    ],
)
def test_a_refused_unit_says_what_to_write(text, dimension, words):
    with pytest.raises(ValueError, match=words):
        units.parse(text, dimension)


@pytest.mark.parametrize(("money", "currency"), [("GBp", "GBP"), ("GBX", "GBP"), ("øre", "DKK")])
def test_a_hundredth_is_not_taken_for_its_currency(money, currency):
    assert units.parse_unit(f"{money}/kWh", currency).scale == 0.01
