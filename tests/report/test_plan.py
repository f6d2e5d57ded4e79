"""A plan's report, read as a director would. Days have four steps of 6 h."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan import headline, write_report
from dr_compiler.shown_units import described_in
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
    tank,
    thermal_store,
    values,
)
from tests.reports import check_headline, check_sums, figure, first_page, points, tables

PRICES = (0.2, 0.1, 0.4, 0.3)
HOT, COLD = ({"weather": {"temperature": f"{x} degC"}} for x in (34, 0))
HEAVY = {"capacity": "20 kWh/K", "conductance": "1 kW/K"}


@pytest.fixture
def read(tmp_path):
    def report_of(results):
        write_report(results, tmp_path, Pages())
        return (tmp_path / "report.md").read_text("utf-8")

    return report_of


def to_do(assets, prices=PRICES, **keys):
    lines = headline(solved(content(assets, prices, **keys))).splitlines()
    return [line.removeprefix("To do: ") for line in lines if line.startswith("To do: ")]


def test_it_opens_with_the_saving_and_what_to_do(read):
    """The load costs 60. The battery buys 60 kWh for 6, which spare 24."""
    results = solved(content({"a": load(), "battery": battery()}, PRICES))
    report = read(results)
    assert report.splitlines()[2:5] == [
        "- **Saving.** The plan saves 18.00 USD (30.0 %) against business as usual: "
        "42.00 in place of 60.00.",
        "- **What to do.**",
        "  - Charge the battery from 06:00 to 12:00, and discharge it from 12:00 to 18:00.",
    ]
    assert check_headline(report, headline(results)) == [60, 42, 18]
    for meaningless in ("bid", "comfort", "scenario", "stochastic", "peak", "k h", "deferred"):
        assert meaningless not in report.lower().replace("all scenarios", "")


@pytest.mark.parametrize("seed", range(3))
def test_the_headline_adds_up_and_equals_the_tables(read, seed):
    results = solved(random_campus(seed, hard=seed == 2), gap=0.01)
    report, summary = read(results), drc.summary_of(results)
    check_headline(report, headline(results))
    parts = next(table for table in tables(report) if table[0][0] == "Part")
    check_sums(parts)
    assert points(report)["Expected cost"].startswith(parts[-1][1].strip("*"))
    total = figure(tables(report)[0][-1][2])
    settling = summary["business_as_usual"]["settling_cost"]
    assert total == figure(parts[-1][1]) + figure(f"{settling:.2f}")
    assert "| Scenario |" in report.partition("\n# Appendix\n")[2]
    assert len(tables(first_page(report))) == 1 + bool(summary["breaches"])


def test_emptying_a_battery_is_no_saving(read):
    assets = {"a": load(), "b": battery(initial=1, final="free")}
    report = read(solved(content(assets)))
    assert check_headline(report) == [24, 24, 0]
    assert "That includes 6.00 to refill" in points(report)["Saving"]
    assert points(report)["Stored energy"].startswith(
        "The plan's own bill is 6.00 USD less than usual, and it ends with less energy stored in "
        "batteries. That is 6.00 more to pay later"
    )


def test_cooling_that_only_final_asks_for_is_no_saving_and_is_explained(read):
    """Business as usual lets the room warm, and the plan must cool it back to 20 °C."""
    zone = room(thermal={"capacity": "20 kWh/K", "conductance": "0.2 kW/K"}, initial="20 degC")
    report = read(solved(content({"room": zone | {"final": "initial"}}, **HOT)))
    (_, energy, stored, total), said = tables(report)[0], points(report)["Stored energy"]
    assert figure(stored[3]) > 1 and figure(total[3]) < 0
    assert f"bill is {-figure(energy[3])} USD more than usual" in said
    assert f"walls, as heat or cold. That is {stored[3]} less to pay later" in said
    assert "`final`, which business as usual ignores" in said


def test_an_income_is_called_one_and_has_no_share(read):
    """The load costs 6, and the battery earns 18."""
    whole = content({"a": load("1 kW"), "battery": battery()}, PRICES)
    whole["tariff"]["energy"]["sell"] = "price"
    assert points(read(solved(whole)))["Saving"] == (
        "The plan saves 18.00 USD against business as usual: "
        "an income of 12.00 in place of a cost of 6.00."
    )


def test_charging_after_midnight_saves_only_the_difference_in_price(read):
    """The rules buy 60 kWh at 0.3. The plan leaves them for later, at the median price of 0.2."""
    daily = {f"{6 * n:02}:00": price for n, price in enumerate(PRICES)}
    van = car(parked="18:00-12:00", departure_min=1)
    whole = content({"van": van}, series={"price": {"daily": daily, "unit": "USD/kWh"}})
    whole["horizon"]["look_ahead"] = "12 h"
    usual = drc.summary_of(solved(whole))["business_as_usual"]
    assert usual["settling_cost"] == approx(12)


def test_a_months_peak_stands_apart(read):
    """The rules run the pump at 10 kW, and the plan at 2.5 kW, for 10 USD/kW."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "10 USD/kW"}]}
    report = read(solved(content({"pump": pump(60)}, tariff=tariff)))
    assert check_headline(report) == [6, 6, 0]
    assert "With those charges it saves 75.00 USD" in points(report)["Saving"]
    assert "Run the pump all day." in report


def test_a_dearer_plan_says_so_and_why(read):
    """The rules draw 20 kW in the first and cheapest step, which the grid does not allow."""
    whole = content({"a": load(), "pump": pump(60)}, (0.1, 0.2, 0.3, 0.3), grid={"limit": "15 kW"})
    report = read(solved(whole))
    assert check_headline(report, topic="Loss") == [60, 63, -3]
    assert "costs 3.00 USD (5.0 %) more" in report and "business as usual misses" in report


def test_with_nothing_to_control_there_is_no_comparison(read):
    report = read(solved(content({"a": load()}, **market())))
    assert "nothing to control" in points(report)["Saving"] and "Business as usual |" not in report


def test_a_short_run_is_named_where_the_long_one_is_not_most_of_it():
    """The pump runs for 16 h, and after a dear spell for 3 h more."""
    daily = {"00:00": 0.1, "16:00": 0.3, "21:00": 0.1}
    whole = content({"pump": pump(190)}, series={"price": {"daily": daily, "unit": "USD/kWh"}})
    whole["horizon"]["step"] = "1 h"
    assert "Run the pump from 00:00 to 16:00 and 21:00 to 24:00." in headline(solved(whole))


CHILLER = {"type": "chiller", "bus": "chilled", "max_cold": "100 kW", "cop": 4}
GENERATOR = {"type": "generator", "max_power": "5 kW", "efficiency": 0.5, "fuel": "0.175 USD/kWh"}
PLANT = {"buses": {"chilled": {"carrier": "cold"}}}


@pytest.mark.parametrize(
    ("assets", "keys", "said"),
    [
        ({"b": battery()}, {"prices": (0.1,) * 4}, ["Leave the b idle."]),
        ({"vans": car(count=2, departure_min=1)}, {}, ["Charge the vans from 06:00 to 12:00."]),
        ({"pump": pump(120)}, {}, ["Run the pump from 00:00 to 12:00."]),
        ({x: pump(60) for x in "abc"}, {}, ["Run the deferrable loads from 06:00 to 12:00."]),
        ({"a": load(), "sun": panels(5)}, {}, []),
        (
            {"a": load(), "sun": panels(5, curtailable=True)},
            {"prices": (0.1, -0.1, 0.1, 0.1), **market()},
            ["Curtail the sun from 06:00 to 12:00."],
        ),
        ({"a": load(), "engine": GENERATOR}, {}, ["Run the engine from 12:00 to 18:00."]),
        ({"a": load(), "engine": GENERATOR}, {"prices": (0.1,) * 4}, ["Leave the engine off."]),
        (
            {"tank": tank(draw="1 kW")},
            {},
            ["Heat the tank with electricity from 00:00 to 12:00."],
        ),
        (
            {"a": load("20 kW") | {"bus": "chilled"}, "chiller": CHILLER, "ice": thermal_store()},
            PLANT,
            [
                "Run the chiller from 00:00 to 12:00.",
                "Charge the ice from 06:00 to 12:00, and discharge it from 12:00 to 24:00.",
            ],
        ),
        ({"room": room()}, HOT | {"prices": (0.1,) * 4}, ["Run the room much as usual."]),
        (
            {"room": room(thermal=HEAVY, final="initial")},
            HOT,
            ["Pre-cool the room from 06:00 to 12:00, and cool it less than usual from 12:00 to "],
        ),
        (
            {"room": room(thermal=HEAVY, mode="heating", initial="20 degC")},
            COLD,
            ["Pre-heat the room from 06:00 to 12:00, and heat it less than usual from 12:00 to "],
        ),
    ],
)
def test_each_type_has_its_words(assets, keys, said):
    found = to_do(assets, **keys)
    assert len(found) == len(said) and all(map(str.startswith, found, said)), found


def test_a_time_that_few_scenarios_share_is_not_given():
    prices = {x: np.roll([0.1, 0.3, 0.3, 0.3], n).tolist() for n, x in enumerate("abc")}
    scenarios = {"probabilities": {"a": 0.3, "b": 0.3, "c": 0.4}}
    found = to_do(
        {"pump": pump(60)}, series={"price": values(prices, "USD/kWh")}, scenarios=scenarios
    )
    assert found == ["Run the pump only as the day calls for it."]


def test_us_units_change_the_report_and_no_result(read, monkeypatch):
    """5 kW cool by 5 K, so the room is at 29 °C: 5 K too warm for 24 h."""
    whole = content(buildings={"B": {"assets": {"room": room(max_power="5 kW")}}}, **HOT)
    metric, customary = solved(whole), solved(whole | {"units": "us"})
    assert customary.equals(metric)
    assert drc.summary_of(customary) == drc.summary_of(metric) | {"report_units": "us"}
    drawn = {}
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda self, path, **_: drawn.update({path.stem: self.axes[0]}),
    )
    report = read(customary)
    assert "| 216 °F h | 9 °F |" in report and "| 84.2 |" in report
    assert "°C" not in report and "K h" not in report
    zone = drawn["state_hvac"]
    assert zone.get_ylabel() == "Temperature (°F)"
    assert [line.get_ydata()[-1] for line in zone.lines] == approx([84.2, 68, 75.2])


def test_a_series_is_described_in_us_units():
    text = "In degC. Range: -5 to 30 degC. 9 kW for each K above 15.0 °C. Sun counts as 5 K more."
    assert described_in(text, "si") == text
    assert described_in(text, "us") == (
        "In degC. Range: 23 to 86 °F. 5 kW for each °F above 59 °F. Sun counts as 9 °F more."
    )
