"""A study's report, as a director reads it."""

import json
import re
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from dr_compiler.report.charts import study as charts
from tests import reports
from tests.campuses import battery, content, load, market, room, write_spec
from tests.release.test_stored import STORED

OUT = Path("build/campus")
PRICES = (0.1013, 0.1571, 0.1522, 0.4177)
TARIFF = {"tariff": {"energy": {"buy": "price"}, "demand": [{"rate": "0.377 USD/kW"}]}}


def studied(drc, whole, *options):
    said = drc("study", write_spec(".", whole), "--jobs", 1, *options).out
    return (OUT / "study.md").read_text("utf-8"), " ".join(said.split())


def with_a_battery(**keys):
    store = battery(initial=0.9, final=0.2, efficiency=0.93, degradation="0.0137 USD/kWh")
    return content({"a": load(), "battery": store}, PRICES, **keys)


def with_comfort(**keys):
    curves = {"curves": {"mild": {"22 degC": 1, "27 degC": 0}}}
    keys |= {"weather": {"temperature": "33 degC"}, "objective": {"comfort": "3 USD/h"}}
    return content({"hall": room(comfort="mild")}, PRICES, comfort=curves, **keys)


def table_under(report, title):
    return next(table for table in reports.tables(report) if table[0][0].startswith(title))


@pytest.mark.parametrize("prices", [TARIFF, market()], ids=["tariff", "market"])
def test_the_headline_adds_up_and_is_that_of_the_plan(drc, prices):
    report, said = studied(drc, with_a_battery(**prices))
    assert reports.check_headline(report, said)[2] > 0 and "storage" in said
    drc("solve", "campus.yaml", "--jobs", 1)
    plan = (OUT / "report.md").read_text("utf-8")
    assert reports.points(plan)["Saving"] == reports.points(report)["Saving"]
    assert not re.search("stochastic|rule_based|## With and without|## What uncertainty", report)


def test_variants_reach_the_headline_with_the_figures_of_their_table(drc):
    """At 10 kW, the larger battery cannot be emptied to its `final` within the day."""
    asked = {"variants": {"no wear": {"assets.battery.degradation": "0 USD/kWh"}}}
    asked["sweeps"] = {"assets.battery.capacity": ["400 kWh"]}
    report, said = studied(drc, with_a_battery(study=asked))
    _, own, no_wear, larger = table_under(report, "Variant")
    assert float(own[1]) == reports.check_headline(report)[1]
    assert all(Decimal(own[1]) + Decimal(x[2]) == Decimal(x[1]) for x in (no_wear, larger))
    assert f"“no wear” saves {no_wear[2][1:]} USD." in said
    assert f"“battery capacity 400 kWh” costs {larger[2][1:]} USD more and misses limits" in said


def test_a_larger_battery_gains_nothing_by_starting_with_more(drc):
    store = battery(initial=1, final=0)
    asked = {"sweeps": {"assets.b.capacity": [f"{kwh} kWh" for kwh in (10, 20, 30, 40, 120)]}}
    report, said = studied(drc, content({"a": load(), "b": store}, study=asked))
    assert {row[1] for row in table_under(report, "Variant")[1:]} == {"24.00"}
    assert "Of 5, these are the cheapest and the dearest" in said and said.count("“") == 2


def test_a_long_name_is_wrapped_and_not_cut():
    name = "Office battery discharge power 400 kW"
    assert charts._wrapped(name, 0).split() == name.split()


def test_what_comfort_costs_is_the_difference_in_its_table(drc):
    report, _ = studied(drc, with_comfort())
    costs = next(x for x in reports.tables(report) if "With comfort" in x[0])[1]
    extra = Decimal(costs[2]) - Decimal(costs[1])
    assert extra > 0 and f"costs {extra} USD" in reports.points(report)["Comfort"]
    _, *plans = table_under(report, "Comfort price")
    assert all(Decimal(plans[0][1]) + Decimal(x[2]) == Decimal(x[1]) for x in plans)


def test_us_units(drc):
    def at_noon(report):
        return table_under(report, "Asset")[1][1].split()

    metric, customary = (studied(drc, with_comfort(units=units))[0] for units in ("si", "us"))
    assert at_noon(customary)[1] == "°F" and "°C" not in customary
    assert float(at_noon(customary)[0]) == pytest.approx(
        1.8 * float(at_noon(metric)[0]) + 32, abs=0.15
    )


def test_a_study_of_a_release_keeps_the_months_charges_out_of_a_variants_day(drc):
    asked = {"variants": {"a higher rate": {"tariff.demand": [{"rate": "9 USD/kW"}]}}}
    report, _ = studied(drc, with_a_battery(study=asked, **TARIFF))
    study = json.loads((OUT / "study.json").read_text())
    for run in (*study["runs"].values(), *study["variants"]):
        del run["monthly_cost"]
    (OUT / "study.json").write_text(json.dumps(study))
    drc("report", OUT)
    assert (OUT / "study.md").read_text("utf-8") == report and "raises the month's" in report


def test_a_stored_study_has_a_headline_and_fills_a_users_template(drc):
    folder = shutil.copytree(STORED, Path("stored"))
    drc("report", folder)
    assert reports.check_headline((folder / "study.md").read_text("utf-8")) == [60, 36, 24]
    blocks = ["answer", "comfort", "uncertainty", "rules", "variants", "reduction", "sources"]
    tables = ["comfort", "rules", "noon", "leavers", "frontier", "uncertainty", "variants"]
    values = [
        *(f"tables.{name}" for name in (*tables, "reductions")),
        *("study.currency", "summary.name", "states", "typical", "typical_costs[1] | money"),
        *(
            "figures.study_rules",
            "findings['Uncertainty']",
            "findings['Against business as usual']",
        ),
    ]
    used = "".join(f"{{{{ {value} }}}}" for value in values)
    own = "".join(f"{{% block {x} %}}Our {x}. {used}{{% endblock %}}" for x in blocks)
    Path("study.md.j2").write_text('{% extends "drc/study.md.j2" %}' + own)
    drc("report", folder, "--templates", ".")
    found = re.findall(r"Our (\w+)\.", (folder / "study.md").read_text("utf-8"))
    assert sorted(found) == sorted(blocks)
