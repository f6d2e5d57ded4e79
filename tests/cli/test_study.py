import json
import re
from pathlib import Path

import pytest
from pytest import approx

from dr_compiler.studies.study import runs
from tests.campuses import battery, content, load, market, random_campus, values, write_spec
from tests.reports import first_page, points

OUT = Path("build/campus")


def studied(drc, whole, *options):
    drc("study", write_spec(".", whole), *options)
    return json.loads((OUT / "study.json").read_text()), (OUT / "study.md").read_text("utf-8")


def three_loads(**keys):
    use = {"use": values({"low": [10], "mid": [20], "high": [60]}, "kW")}
    chances = {"probabilities": {"low": 0.25, "mid": 0.35, "high": 0.4}}
    return content({"a": load("use")}, series=use, scenarios=chances, **market(), **keys)


def test_what_uncertainty_costs(drc):
    """The mean load of 33.5 kW costs 80.4, and each kW of mean deviation 0.48.

    A bid of 20 deviates by 18.5 on average, and one of 33.5 by 21.2. Rules bid that mean too.
    """
    study, page = studied(drc, three_loads())
    assert study["perfect_information"] == approx(80.4)
    assert study["stochastic"] == approx(80.4 + 0.48 * 18.5)
    assert study["mean_value_bid"] == approx(80.4 + 0.48 * 21.2)
    assert study["runs"]["rule_based"]["expected_cost"] == approx(study["mean_value_bid"])
    assert "is worth 8.88 USD" in page and "is worth 1.30 USD" in page
    assert "comfort" not in first_page(page).lower() and "Vehicles" not in page


def test_a_difference_within_the_gap_is_called_so(drc):
    whole = three_loads()
    whole["market"]["deviation_penalty"] = "0 USD/kWh"
    assert "no larger than the solver's gap" in studied(drc, whole)[1]


def test_the_frontier_is_convex_and_runs_from_zero_to_the_unified_price(drc):
    study, page = studied(drc, random_campus(0), "--html")
    prices, costs, hours = (
        [point[key] for point in study["frontier"]]
        for key in ("comfort_price", "expected_cost", "discomfort")
    )
    assert len(prices) >= 5 and prices == sorted(prices) and prices[0] == 0
    assert hours == sorted(hours, reverse=True) and costs == sorted(costs)
    for i in range(len(prices) - 1):
        slope = (costs[i + 1] - costs[i]) / (hours[i] - hours[i + 1])
        assert prices[i] - 0.01 <= slope <= prices[i + 1] + 0.01
    assert "| the knee |" in page and "### The first to leave" in page
    drc("report", OUT)
    assert (OUT / "study.md").read_text("utf-8") == page and (OUT / "study.html").exists()


def test_a_variant_that_fails_loses_no_other(drc):
    variants = {"typo": {"grid.limt": "5 kW"}, "none": {"assets.a": None}}
    asked = {"variants": variants, "sweeps": {"assets.a.power": ["1 kW", "2 kW"]}}
    study, page = studied(drc, three_loads(study=asked))
    typo, *others = study["variants"]
    assert "Did you mean 'limit'?" in typo["error"] and "The variant typo failed" in page
    assert [variant["expected_cost"] for variant in others] == approx([0, 2.4, 4.8], abs=1e-6)


def test_an_interrupted_study_goes_on_from_its_finished_runs(drc, monkeypatch):
    calls, solve = [], runs.solve_site

    def third_is_interrupted(*arguments, **form):
        calls.append(form)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(*arguments, **form)

    monkeypatch.setattr(runs, "solve_site", third_is_interrupted)
    assert "goes on from here" in drc("study", write_spec(".", three_loads()), status=1).err
    studied(drc, three_loads())
    assert len(calls) == 4 + 1


def test_runs_of_an_earlier_study_are_removed(drc):
    studied(drc, three_loads(study={"sweeps": {"assets.a.power": ["1 kW"]}}))
    studied(drc, three_loads())
    assert not list(OUT.glob("runs/variant*")) and list(OUT.glob("runs/plan*"))


@pytest.mark.parametrize("example", ["tariff", "vehicles"])
def test_examples_can_be_studied(drc, example):
    spec = Path(__file__).parents[2] / f"specs/examples/{example}.yaml"
    assert "Uncertainty" not in drc("study", spec).out
    assert not re.search(
        r"\bbids?\b|uncertainty", (Path("build") / example / "study.md").read_text("utf-8")
    )


def test_each_reduction_is_costed_on_unseen_days(drc):
    drc("init", ".")
    small = ("horizon.step=2 h", "buildings.Office.assets.hvac=null", "objective.comfort=ignored")
    asked = "study.reduction={counts: [4], unseen: 12}"
    drc(
        "study",
        *(part for each in (*small, asked) for part in ("--set", each)),
        "--set",
        "market.day_ahead.block=2 h",
    )
    trial = json.loads((OUT / "study.json").read_text())["reduction"]
    above = {bid["method"]: bid["above_best"] for bid in trial["bids"]}
    assert trial["unseen"] == 12 and above.keys() == {
        "fast_forward",
        "latin_hypercube",
        "mean_value",
    }
    assert min(each["mean"] for each in above.values()) == 0
    assert sum(each["low"] < each["mean"] < each["high"] for each in above.values()) == 2


def test_a_months_demand_charge_is_no_saving_of_the_day(drc):
    """The battery spreads 30 kW for six hours over the day, and saves nothing on energy."""
    store = battery(capacity="600 kWh", charge_power="30 kW", discharge_power="30 kW", initial=0.5)
    whole = content({"a": load("use"), "b": store}, series={"use": values([10, 10, 30, 10], "kW")})
    whole["tariff"]["demand"] = [{"rate": "10 USD/kW"}]
    whole["study"] = {"variants": {"none": {"assets.b": None}}}
    page = studied(drc, whole)[1]
    assert "the plan costs the same as business as usual" in points(page)["Saving"]
    assert "| Tariff: demand charges | 300.00 | 150.00 | 150.00 |" in first_page(page)
    assert "“none” costs the same and raises the month's charges by 150.00" in page
    assert "`drc size`" in page and "| Change in the month's charges |" in page
