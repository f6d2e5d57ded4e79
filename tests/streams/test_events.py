import json

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.data.events import Event, EventSpan
from dr_compiler.site import build_site
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.stream import with_events
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import battery, content, load, market, spec_from, summary, values
from tests.studies.backtest.test_savings import backtest, each


def under(*spans, **keys):
    """A day of four steps. Each span is an event, with its times in hours."""
    site = build_site(spec_from(content({"load": load(), "store": battery()}, **keys)))
    zero = site.timeline.edges[0]
    laid = [EventSpan(zero + 3600 * start, zero + 3600 * end, *rest) for start, end, *rest in spans]
    return with_events(site, [Event(str(n), 0, (span,)) for n, span in enumerate(laid)])


def planned(site):
    with Planner(Settings(jobs=1, gap=0)) as planner:
        return solve_site(planner, site).outcome


def test_a_limit_holds_in_each_step_that_it_touches():
    site = under((11, 18, "limit", 6), (12, 13, "limit", 4), (30, 31, "limit", 0))
    assert site.import_limit[0] == approx([100, 6, 4, 100])
    assert export_limit(site)[0] == approx([100] * 4)
    assert planned(site).net_import[0, 1:3] == approx([6, 4])
    forecast = Forecast.of(site, {})
    assert forecast.mean(forecast.scenarios(1, {}), slice(1, 2)).import_limit[0, 2] == approx(4)


def test_it_lifts_no_limit_of_the_spec():
    grid = {"limit": "100 kW", "demand_response": "allowed"}
    site = under((0, 12, "limit", 60), grid=grid, series={"allowed": values([0.5, 1, 1, 0.5], "")})
    assert site.import_limit[0] == approx([50, 60, 100, 50])


def test_prices_count_by_time_and_the_later_event_wins():
    site = under((0, 9, "surcharge", 0.2), (12, 24, "price_factor", 3), (21, 24, "price", 1))
    assert site.rates.buy[0] == approx([0.3, 0.2, 0.3, 0.65])


def test_a_later_price_takes_only_the_time_that_it_shares():
    site = under((0, 3, "price", 1), (0, 3, "price", 2))
    assert site.rates.buy[0, 0] == approx(1.05)


@pytest.mark.parametrize("keys", [{}, market(penalty=0)], ids=["tariff", "market"])
def test_a_plan_avoids_an_events_price(keys):
    """The battery covers one of the two dear steps. 180 kWh cost 0.10, and 60 cost 1."""
    assert planned(under((12, 24, "price", 1), **keys)).cost.sum() == approx(78)


AFTERNOON = {"day": "2025-06-11", "window": "12:00-18:00"}
ASSETS = {"load": load(), "store": battery(degradation="0.01 USD/kWh")}


@pytest.mark.parametrize(("notice", "ready"), [("6 h", True), ("5 h", False)])
def test_a_backtest_knows_an_event_from_its_notice_on(tmp_path, notice, ready):
    """Only a plan at 06:00 can still charge for it. Its 60 kWh cost 1 each, and 180 cost 0.10."""
    event = AFTERNOON | {"price": "1 USD/kWh", "notice": notice}
    (tmp_path / "events.yaml").write_text(json.dumps({"events": {"peak": event}}))
    result = backtest(tmp_path, content(ASSETS, include="events.yaml"))
    energy = {name: parts["tariff_energy"] for name, parts in each(result, "cost_by_part").items()}
    assert (energy["rule_based"], energy["perfect_forecast"]) == approx((78, 24))
    assert energy["stochastic"] == approx(24 if ready else 78)
    assert result["policies"]["stochastic"]["expected_cost"] == approx(24)


def test_a_backtest_holds_each_policy_to_an_events_limit(tmp_path):
    """The load alone is 6 kW over it for 6 h."""
    events = {"shed": AFTERNOON | {"limit": "4 kW", "notice": "6 h"}}
    breaches = each(backtest(tmp_path, content(ASSETS, events=events)), "breaches")
    assert (breaches["rule_based"]["load"], breaches["stochastic"]["load"]) == approx((36, 0))


def test_a_plan_leaves_out_an_event_that_is_announced_later_and_says_so():
    def planned_with(notice):
        event = AFTERNOON | {"surcharge": "1 USD/kWh", "notice": notice}
        return summary({"load": load()}, events={"peak": event})

    early, late = planned_with("12 h"), planned_with("11 h")
    assert (early["expected_cost"], early["notices"]) == (approx(84), [])
    assert late["expected_cost"] == approx(24)
    assert "'peak' is announced after 2025-06-11 00:00" in late["notices"][0]["text"]


def test_an_event_of_the_spec_may_cross_midnight_and_holds_beside_one_that_is_sent():
    night = {"day": "2025-06-10", "window": "22:00-06:00", "limit": "20 kW"}
    site = under((12, 18, "limit", 4), events={"night": night})
    assert site.import_limit[0] == approx([20, 100, 4, 100])


@pytest.mark.parametrize("effects", [{}, {"price": "1 USD/kWh", "price_factor": 2}])
def test_an_event_needs_an_effect_and_at_most_one_on_the_price(effects):
    with pytest.raises(drc.InputError, match=r"campus.yaml:\d+.*needs a `limit`"):
        spec_from(content(ASSETS, events={"peak": AFTERNOON | effects}))
