import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.data.columns.stated_units import unit_in
from dr_compiler.report.backtest import backtest_headline
from dr_compiler.report.plan.answer import headline
from dr_compiler.report.study.tables import side_by_side
from dr_compiler.report.view import View
from dr_compiler.site import build_site
from dr_compiler.spec.quantities.units import Dimension, parse
from tests.campuses import (
    battery,
    content,
    load,
    market,
    panels,
    pump,
    random_campus,
    solved,
    spec_from,
    summary,
    tank,
    values,
    write_spec,
)
from tests.streams.test_ramp import LARGE, UNCERTAIN, dispatched
from tests.studies.backtest.test_savings import backtest, each

PRICES = 0.1, 0.12, 0.2, 0.2
POUND = 0.45359237
METHODS = "one_piece", "decomposition"


def pumping(price, **keys):
    """60 kWh cost 6 and emit 36 kg in the first step, or 7.20 and 12 kg in the second."""
    series = {"intensity": values([600, 200, 600, 600], "g/kWh")}
    carbon = {"grid": "intensity"} | ({"price": f"{price} USD/t"} if price else {})
    return content({"pump": pump(60)}, PRICES, series, carbon=carbon, **keys)


def figures(found):
    return found["expected_cost"], found["expected_co2_kg"], found["objective"]


@pytest.mark.parametrize("keys", [{}, market()], ids=["tariff", "market"])
@pytest.mark.parametrize(
    ("price", "expected"), [(0, (6, 36, 6)), (40, (6, 36, 7.44)), (60, (7.2, 12, 7.92))]
)
def test_a_load_moves_from_50_a_tonne(price, expected, keys):
    found = drc.summary_of(solved(pumping(price, **keys)))
    assert figures(found) == approx(expected)
    assert sum(found["cost_by_part"].values()) == approx(found["expected_cost"])


def test_exports_earn_no_credit():
    """Storing the morning's 60 spare kWh forgoes 6 and saves 6, so only their 30 kg decide."""
    assets = {"a": load("demand"), "sun": panels(10), "store": battery(degradation="1 USD/MWh")}
    found = summary(
        assets,
        series={"demand": values([0, 10, 20, 20], "kW")},
        tariff={"energy": {"buy": "price", "sell": "price"}},
        carbon={"grid": "500 kg/MWh", "price": "100 USD/t"},
    )
    assert figures(found) == approx((6.12, 30, 9.12))


@pytest.mark.parametrize(("price", "expected"), [(0, (12, 60, 12)), (300, (24, 12, 27.6))])
def test_heat_moves_from_gas_to_clean_power(price, expected):
    """240 kWh of heat take 300 of gas, for 12 and 60 kg, or 240 of power, for 24 and 12 kg."""
    boiler = {"type": "boiler", "max_heat": "20 kW", "efficiency": 0.8, "feeds": "tank"}
    carbon = {"grid": "50 g/kWh", "gas": "0.2 kg/kWh", "price": f"{price} USD/t"}
    assets = {"boiler": boiler, "tank": tank(draw="10 kW")}
    assert figures(summary(assets, gas={"price": "0.04 USD/kWh"}, carbon=carbon)) == approx(
        expected
    )


@pytest.mark.parametrize(("per", "emitted"), [("site", 0), ("building", 90)])
def test_one_buildings_exports_need_not_offset_anothers_imports(per, emitted):
    """The roof covers both loads. Counted apart, the hall imports 120 kWh, of which its full
    battery saves half, and the site's own load another 120."""
    hall = {"a": load("5 kW"), "store": battery(initial=1, final="free")}
    buildings = {"Hall": {"assets": hall}, "Roof": {"assets": {"sun": panels(10)}}}
    carbon = {"grid": "500 g/kWh", "price": "100 USD/t", "per": per}
    found = summary({"b": load("5 kW")}, buildings=buildings, carbon=carbon)
    assert figures(found) == approx((0, emitted, emitted / 10), abs=1e-6)


def test_equal_batteries_each_serve_their_own_building():
    """Sharing the work would have the empty hall export half, and the other import as much."""
    store = battery(capacity="240 kWh", initial=1, final="free")
    halls = {"A": {"assets": {"a": load(), "store": store}}, "B": {"assets": {"store": store}}}
    carbon = {"grid": "500 g/kWh", "price": "100 USD/t", "per": "building"}
    assert figures(summary(buildings=halls, carbon=carbon)) == approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize("per", ["site", "building"])
@pytest.mark.parametrize(("wear", "power"), [(0.005, -10), (0.02, 0)])
def test_dispatch_discharges_for_the_chance_of_an_import(per, wear, power):
    """A kWh of import costs 0.05 in CO2, and there is one with a chance of a quarter. The mean
    load would ask for 5 kW at either wear."""
    store = LARGE | {"follows_meter": False, "degradation": f"{wear} USD/kWh"}
    carbon = {"grid": "500 g/kWh", "price": "100 USD/t", "per": per}
    whole = content({"store": store}, carbon=carbon, **UNCERTAIN)
    whole["buildings"] = {"Hall": {"assets": whole.pop("assets") | {"a": load("a")}}}
    answer = dispatched({"assets": {"Hall.store": {"soc": 0.5}}}, whole)
    assert answer["set_points"][0]["power_kw"] == approx(power, abs=1e-6)


def test_the_report_has_it():
    assert "CO2: 12 kg are expected in all." in headline(solved(pumping(60)))


def test_a_study_sets_it_side_by_side():
    views = {f"at {price}": View(solved(pumping(price))) for price in (0, 60)}
    assert "| CO2 (kg) | 36.0 | 12.0 |" in side_by_side(views)


def test_a_backtest_has_it_by_policy(tmp_path):
    result = backtest(tmp_path, pumping(60), days=2)
    emitted = each(result, "co2_kg")
    assert (emitted["stochastic"], emitted["perfect_forecast"]) == approx((24, 24))
    assert emitted["rule_based"] > 24
    assert each(result, "cost")["stochastic"] == approx(14.4)
    assert "CO2: 24 kg with drc, against" in backtest_headline(result)


@pytest.mark.parametrize(
    ("header", "kg_per_kwh"),
    [
        ("Carbon Intensity gCO₂eq/kWh (direct)", 1e-3),
        ("kg_CO2/kWh", 1),
        ("MOER (lbs/MWh)", POUND / 1000),
        ("co2_lb_per_kwh", POUND),
        ("Intensity (t CO2-e/MWh)", 1),
    ],
)
def test_a_header_states_the_unit(header, kg_per_kwh):
    assert parse(f"1 {unit_in(header)}", Dimension.CARBON_INTENSITY) == approx(kg_per_kwh)


def test_a_file_gives_the_intensity(tmp_path):
    rows = (f"2025-06-11T{hour:02}:00Z,{500 + 1000 * (hour > 11)}" for hour in range(24))
    (tmp_path / "co2.csv").write_text("\n".join(["time,CO2 (lb/MWh)", *rows]))
    whole = content({"a": load()}, series={"co2": {"file": "co2.csv"}}, carbon={"grid": "co2"})
    results = drc.solve(drc.compile(drc.load(write_spec(tmp_path, whole))), jobs=1)
    assert drc.summary_of(results)["expected_co2_kg"] == approx(240 * POUND)


@pytest.mark.parametrize(
    ("carbon", "message"),
    [
        ({"grid": "400 g"}, "Write a mass per energy, such as 400 g/kWh"),
        ({"grid": "-1 g/kWh"}, "must be at least 0"),
        ({"grid": "1 g/kWh", "price": "50 USD/ton"}, "metric or in short tons"),
        ({"grid": "1 g/kWh", "price": "50 USD/kWh"}, "such as 100 USD/t"),
    ],
)
def test_a_wrong_unit_is_refused(carbon, message):
    with pytest.raises(drc.InputError, match=message):
        spec_from(content({"a": load()}, carbon=carbon))


def test_what_is_unlikely_gets_a_notice():
    keys = {"carbon": {"grid": "400 kg/kWh"}, "gas": {"price": "0.04 USD/kWh"}}
    said = str(build_site(spec_from(content({"a": load()}, **keys))).notices)
    assert "Is it in g/kWh" in said
    assert "Give `carbon.gas`" in said


@pytest.mark.parametrize("per", ["site", "building"])
def test_the_decomposition_agrees_with_the_extensive_form(per):
    carbon = {"grid": "400 g/kWh", "gas": "200 g/kWh", "price": "100 USD/t", "per": per}
    whole = random_campus(0) | {"carbon": carbon}
    whole["grid"] |= {"ramp_cost": "0.02 USD/kW"}
    found = [drc.summary_of(solved(whole, gap=1e-5, method=x)) for x in METHODS]
    assert found[0]["objective"] == approx(found[1]["objective"], abs=0.02)
    assert [each["method"] for each in found] == list(METHODS)
