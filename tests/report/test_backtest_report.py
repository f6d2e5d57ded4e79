import copy
import datetime as dt
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.report.backtest import backtest_headline, tables, write_backtest_report
from dr_compiler.report.backtest.comparison import Comparison
from dr_compiler.report.pages import Pages
from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest import files
from dr_compiler.studies.backtest.period import Backtest
from dr_compiler.studies.backtest.policies import POLICIES
from dr_compiler.studies.backtest.savings import savings
from tests import reports
from tests.campuses import battery, content, load, market, room, write_spec

FIRST = dt.date(2025, 6, 11)
PRICES = (0.1013, 0.1571, 0.1522, 0.4177)


def run(folder, whole, policies=POLICIES, days=2):
    spec, last = drc.load(write_spec(folder, whole)), FIRST + dt.timedelta(days - 1)
    with Planner(Settings(jobs=1)) as planner:
        test = Backtest(spec, read_records(spec), FIRST, last, 24, 2, planner, policies)
        return test.run(folder / "days", lambda _: None)


def written(folder, summary, days, templates=None):
    files.write_backtest(summary, days, folder)
    write_backtest_report(files.open_backtest(folder), folder, Pages(templates))
    return (folder / "backtest.md").read_text("utf-8")


def only(stored, *names):
    summary, days = stored
    return summary | savings(days, [name for name in POLICIES if name in names]), days


def assets():
    """The battery ends emptier than it began, so what is paid is not what it costs."""
    store = battery(initial=0.9, final=0.2, efficiency=0.93, degradation="0.0137 USD/kWh")
    return {"a": load(), "b": store}


@pytest.fixture(scope="module")
def on_a_tariff(tmp_path_factory):
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "0.377 USD/kW"}]}
    return run(tmp_path_factory.mktemp("tariff"), content(assets(), PRICES, tariff=tariff))


@pytest.fixture(scope="module")
def in_a_market(tmp_path_factory):
    return run(tmp_path_factory.mktemp("market"), content(assets(), PRICES, **market()))


@pytest.fixture(scope="module")
def for_a_year(on_a_tariff):
    """Its two days in turn, from 11 June on, each at prices of its own."""
    summary, two = on_a_tariff
    days, chance = [], np.random.default_rng(0)
    for number in range(365):
        day, date = copy.deepcopy(two[number % 2]), str(FIRST + dt.timedelta(number))
        for name, figures in day["policies"].items():
            parts = {k: x * chance.uniform(0.9, 1.1) for k, x in figures["cost_by_part"].items()}
            cost = sum(parts.values())
            figures |= {"cost_by_part": parts, "cost": cost, "objective": cost}
            figures["billing_month"] = date[:7]
            steps = day["steps"][name]
            steps["time"] = [date + time[10:] for time in steps["time"]]
        days.append(day | {"day": date})
    return summary | savings(days, list(summary["policies"])), days


@pytest.mark.parametrize("site", ["on_a_tariff", "in_a_market", "for_a_year"])
def test_the_headline_adds_up_and_every_table_agrees(site, request, tmp_path):
    summary, days = request.getfixturevalue(site)
    report = written(tmp_path, summary, days)
    before, after, saving = reports.check_headline(report, backtest_headline(summary))
    first, *others = reports.tables(report)
    assert saving > 0 and any(row[0] == "Energy left in storage" for row in first)
    totals = [(x[0], row) for x in others for row in x if row[0] == "**Total**"]
    assert len(totals) == (2 if site == "for_a_year" else 1)
    for header, row in totals:
        shown = [row[header.index(title)] for title in ("Business as usual", "drc")]
        assert [float(reports.figure(cell)) for cell in shown] == [before, after]
    settled = [summary["policies"][name]["settled_cost"] for name in ("rule_based", "stochastic")]
    assert [float(reports.figure(x)) for x in first[-1][1:3]] == approx(settled, abs=0.0101)
    assert not re.search("stochastic|rule_based|mean_value|perfect_", report)


def test_any_choice_of_policies_has_a_headline_that_adds_up(in_a_market):
    for count in range(1, len(POLICIES) + 1):
        for names in itertools.combinations(POLICIES, count):
            summary = only(in_a_market, *names)[0]
            headline, found = backtest_headline(summary), Comparison(summary)
            topic, sentence = headline.splitlines()[0].split(": ")
            reports.check_headline(
                f"- **{topic}.** {sentence}\n\n{tables.costs(found)}", None, topic
            )
            assert not re.search(r"(saves|saving of|loss of) -", headline), names
            assert "with business as usual, the site" not in sentence or names == ("rule_based",)


@pytest.mark.parametrize(
    ("names", "start", "against"),
    [
        (("timers", "rule_based"), "with timers, the site saves", "with business as usual."),
        (("stochastic", "timers"), "with drc, the site", "with timers."),
        (("rule_based", "perfect_forecast"), "with perfect forecast", "No real site can run"),
        (("stochastic", "perfect_forecast"), "with drc, the site costs", "With a perfect forecast"),
    ],
)
def test_the_most_capable_policy_is_set_against_the_plainest(
    in_a_market, tmp_path, names, start, against
):
    page = reports.first_page(written(tmp_path, *only(in_a_market, *names)))
    assert f"In 2 days {start}" in page and against in page


def test_a_loss_is_called_a_loss(tmp_path):
    """The battery must end full. It buys 50 kWh at 0.1, and can give back only 32."""
    whole = content({"a": load(), "b": battery(initial=0, final=1)}, (0.1, 0.1, 0.1, 0.1))
    whole["assets"]["b"] |= {"efficiency": 0.8, "capacity": "40 kWh"}
    summary, days = run(tmp_path, whole, ("stochastic", "rule_based"))
    report = written(tmp_path, summary, days)
    assert reports.check_headline(report, topic="Loss") == approx([48, 49.8, -1.8])
    assert "the site costs 1.80 USD (3.8 %) more" in report and "a loss of 0.90 USD" in report


def test_a_year_goes_by_month(for_a_year, tmp_path):
    summary, days = for_a_year
    report = written(tmp_path, summary, days)
    page = reports.first_page(report)
    assert page.count("\n- ") <= 5 and "figures/backtest_months.png" in page
    assert "leave out the demand charges of 2025-06 and 2026-06" in page
    months = reports.tables(report)[1]
    reports.check_sums(months)
    assert [row[0] for row in months[1:3]] == ["2025-06 (20 days)", "2025-07"]
    assert max(map(len, reports.tables(report))) == len(months) == 15
    paid = pd.read_csv(tmp_path / "backtest_days.csv").groupby("policy")["cost"].sum()
    assert paid["stochastic"] == approx(summary["policies"]["stochastic"]["cost"], abs=0.01)


def test_days_with_one_cause_share_a_line(on_a_tariff, tmp_path):
    summary, days = on_a_tariff
    dates = ["2025-06-13", "2025-06-14", "2025-06-15"]
    passed = [{"day": day, "why": f"There is no data on {day}."} for day in dates]
    notices = [f"On {day} a price is missing." for day in dates] + ["Another matter."]
    report = written(tmp_path, summary | {"passed_over": passed, "notices": notices}, days)
    assert "- 2025-06-13, 2025-06-14 and 2025-06-15: There is no data" in report
    assert report.count("a price is missing") == 1 and "- Another matter." in report


def test_a_site_is_told_nothing_that_it_does_not_have(on_a_tariff, in_a_market, tmp_path):
    tariff, bids = (written(tmp_path, *stored) for stored in (on_a_tariff, in_a_market))
    assert not re.search(r"\bbids?\b|Perfect information|Comfort|Discomfort|limits", tariff)
    assert "bids on" in bids and "emand charges" not in bids


def test_us_units_change_the_report_and_no_stored_figure(tmp_path):
    whole = content({"a": room(max_power="1 kW")}, weather={"temperature": "34 degC"}, units="us")
    report = written(tmp_path, *run(tmp_path, whole, ("stochastic",), days=1))
    stored = json.loads((tmp_path / "backtest.json").read_text())
    row = re.search(r"Outside temperature limits \(°F h\) \| ([\d.]+)", report)
    kelvin_hours = stored["policies"]["stochastic"]["breaches"]["temperature"]
    assert float(row[1]) == approx(1.8 * kelvin_hours, abs=0.01) and " K h" not in report


def test_a_users_template_keeps_its_blocks_and_values(on_a_tariff, tmp_path):
    blocks = {
        "answer": "{% for topic, sentence in findings %}{{ topic }}: {{ sentence }}{% endfor %}",
        "policies": "{{ summary.every_hours }} {{ tables.policies }} {{ tables.demand }}",
        "saving": "{{ subject }} {{ tables.savings }} {{ figures.backtest_saving }}",
        "worst": "{{ worst_day }} {{ worst_cost }} {{ figures.backtest_worst_day }}",
        "days": "{{ tables.days }} {{ summary.settled }} {{ super() }}",
    }
    own = "".join(f"{{% block {n} %}}Own {n}. {x}\n{{% endblock %}}" for n, x in blocks.items())
    (tmp_path / "backtest.md.j2").write_text('{% extends "drc/backtest.md.j2" %}' + own)
    report = written(tmp_path, *on_a_tariff, tmp_path)
    assert re.findall(r"Own (\w+)\.", report) == list(blocks)
    assert "## The policies" not in report and "## Day by day" in report


def changed(stored, name, **more):
    """With so much more a day in these parts of that policy's cost."""
    summary, days = stored[0], copy.deepcopy(stored[1])
    for figures in (day["policies"][name] for day in days):
        for part, cost in more.items():
            figures["cost_by_part"][part] += cost
            figures |= {key: figures[key] + cost for key in ("cost", "objective")}
    return summary | savings(days, list(summary["policies"])), days


def test_a_saving_that_demand_charges_undo_says_so(on_a_tariff):
    summary, _ = changed(on_a_tariff, "timers", tariff_energy=10, tariff_demand=-100)
    said = r"Against timers, drc saves [^A]+, but with all demand charges it costs"
    assert re.search(said, backtest_headline(summary))
    assert ", but with" not in backtest_headline(
        changed(on_a_tariff, "timers", tariff_energy=50)[0]
    )


@pytest.mark.parametrize(
    ("demand", "why"), [(-20, "It spends that to lower the demand"), (0, "solved to within a gap")]
)
def test_a_perfect_forecast_that_costs_more_is_explained(on_a_tariff, tmp_path, demand, why):
    dearer = changed(on_a_tariff, "perfect_forecast", tariff_energy=10, tariff_demand=demand)
    report = written(tmp_path, *dearer)
    assert "above that with drc" in report and why in report
    shares = re.findall(r"(\d+) % of what", report) + re.findall(r"(\d+) % \|", report)
    assert all(int(share) <= 100 for share in shares) and bool(shares) == bool(demand)


def test_in_a_market_the_share_of_a_perfect_forecast_comes_first(in_a_market):
    said = r"of what a perfect forecast saves, and \d+ % of what a perfect dispatch"
    assert re.search(said, backtest_headline(in_a_market[0]))


def test_policies_that_do_the_same_are_not_compared(tmp_path):
    report = written(tmp_path, *run(tmp_path, content({"a": load()})))
    assert reports.points(report) == {
        "Saving": "None. In 2 days every policy costs the same, 48.00 USD."
    }
    assert not re.search(r"worst day|mean day|scenarios' range|Paid|!\[", report)


def test_the_days_add_up_to_what_was_paid(on_a_tariff, tmp_path):
    odd = changed(on_a_tariff, "timers", tariff_energy=0.004)
    found = reports.tables(written(tmp_path, *odd))
    paid = next(row for table in found for row in table if row[0] == "Paid (USD)")
    reports.check_sums([*(row[:-1] for row in found[-1]), ["**All**", *paid[1:]]])
