import numpy as np
import pytest

from dr_compiler.report.names import key_name, policy_title, variant_name
from dr_compiler.report.study import variants
from dr_compiler.report.sums import SavingTable, apportioned
from tests.reports import check_headline


def report_of(costs, sentence=None):
    said = f"drc {costs.verdict()}: {costs.after:,.2f} against {costs.before:,.2f}."
    return f"# A site\n\n- **Saving.** {sentence or said}\n\n{costs.table()}\n"


@pytest.mark.parametrize("seed", range(20))
def test_what_is_shown_adds_up(seed):
    values = np.random.default_rng(seed).normal(0, 900, (7, 2)).tolist()
    lines = dict(zip("abcdefg", values, strict=True))
    costs = SavingTable("EUR", lines).continued({"more": (1.005, 2.996)}, "All")
    check_headline(report_of(costs))
    parts = {name: pair[0] for name, pair in lines.items()}
    shown = apportioned(parts)
    assert round(sum(shown.values()), 2) == round(sum(parts.values()), 2)
    assert all(abs(shown[name] - parts[name]) < 0.01 for name in parts)


def test_a_figure_that_does_not_add_up_is_caught():
    costs = SavingTable("USD", {"Energy": (82.82, 74.60), "Storage": (0, 0.81)})
    assert check_headline(report_of(costs)) == [82.82, 75.41, 7.41]
    with pytest.raises(AssertionError, match="not in the table"):
        check_headline(report_of(costs, "drc saves 7.41 USD on 82.81."))
    with pytest.raises(AssertionError, match="add up"):
        check_headline(report_of(costs).replace("**75.41", "**74.60"))


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        (100, 90, "saves 10.00 USD (10.0 %)"),
        (100, 107.78, "costs 7.78 USD (7.8 %) more"),
        (100.001, 100.004, "saves nothing"),
        (-5, -8, "saves 3.00 USD"),
    ],
)
def test_no_saving_is_negative(before, after, said):
    assert SavingTable("USD", {"Energy": (before, after)}).verdict() == said


def test_names_are_a_readers():
    assert [*map(policy_title, ("stochastic", "rule_based"))] == ["drc", "Business as usual"]
    assert key_name("buildings.assets.assets.my_cell.charge_power") == "assets my_cell charge power"
    swept = {"name": "assets.battery.capacity = 400 kWh", "sweep": "assets.battery.capacity"}
    assert variant_name(swept) == "battery capacity 400 kWh"
    assert variant_name({"name": "a.b = c", "sweep": None}) == "a.b = c"


def test_parts_add_up_to_the_total_that_is_shown_elsewhere():
    parts = {"energy": 124.714_999_999, "demand": 951.9}
    assert apportioned(parts, total=1076.615_000_001) == {"energy": 124.72, "demand": 951.9}


def test_a_variant_that_saves_on_the_day_and_loses_on_the_month_says_but():
    plan = {"expected_cost": 110, "monthly_cost": 100, "comfort_level": None, "breaches": 0}
    small = plan | {"name": "small", "expected_cost": 197, "monthly_cost": 190}
    study = {"runs": {"stochastic": plan}, "variants": [small], "currency": "USD"}
    assert [*variants.sentences(study)][-1] == (
        "“small” saves 3.00 USD for the day, but raises the month's charges by 90.00."
    )
