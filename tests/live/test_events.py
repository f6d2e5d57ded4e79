import pytest
from pytest import approx

from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.data.events import Event, Span
from dr_compiler.site import build_site
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.stream import with_events
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import battery, content, load, market, spec_from, values


def under(*spans, **keys):
    """A day of four steps. Each span is an event, with its times in hours."""
    site = build_site(spec_from(content({"load": load(), "store": battery()}, **keys)))
    zero = site.timeline.edges[0]
    laid = [Span(zero + 3600 * start, zero + 3600 * end, *rest) for start, end, *rest in spans]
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
