"""What the dispatcher, the service and a backtest share."""

import numpy as np
import pytest
from pytest import approx

from dr_compiler.control.mpc.bidding import committed_bid
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.outlook import Forecast, outlook_site
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, spec_from
from tests.control.test_model_error import HOT, heavy_room

HOUR = 3600
MARKET = {"day_ahead": {"price": "price"}, "real_time": {"price": "price"}}


def site_of(assets, **keys):
    """A day of four steps, and six more to look ahead."""
    return outlook_site(spec_from(content(assets, [0.1] * 4, **keys)), {}, 1)


@pytest.mark.parametrize(
    ("seconds", "found"),
    [
        (0, (0, 0)),
        (59, (0, 0)),
        (9 * HOUR + 30, (1, 0.5)),
        (24 * HOUR, (4, 0)),
        (-HOUR, (-1, 5 / 6)),
    ],
)
def test_a_moment_has_its_step_and_the_whole_minutes_that_have_passed(seconds, found):
    timeline = site_of({"a": load("1 kW")}).timeline
    assert timeline.step_at(timeline.edges[0] + seconds) == approx(found)


def test_a_bid_is_committed_for_its_own_day_alone():
    site = site_of({"a": load("1 kW")}, market=MARKET)
    np.testing.assert_array_equal(committed_bid(site, [1, 2, 3, 4, 5]), [1, 2, 3, 4, *[np.nan] * 6])
    assert committed_bid(site, [1, 2, 3, 4], afterwards=0).tolist() == [1, 2, 3, 4, *[0] * 6]
    assert committed_bid(site_of({"a": load("1 kW")}), [1, 2, 3, 4]) is None


def test_a_bid_on_other_steps_keeps_its_energy():
    site = site_of({"a": load("1 kW")}, market=MARKET)
    edges = site.timeline.edges[0] + 8 * HOUR * np.arange(4)
    assert committed_bid(site, [3, 6, 9], edges)[:4] == approx([3, 5, 7, 9])


def test_estimates_pass_through_a_day_that_never_decided():
    forecast = Forecast.of(site_of(heavy_room(), **HOT), {})
    edges = forecast.site.timeline.edges
    with Planner() as planner:
        first, unused, last = (
            OperatingDay(forecast, ModelPredictiveController(planner)) for _ in range(3)
        )
        first.decide(edges[0], SiteState({"a": {"air": 24, "inner_wall": 30}}))
        unused.take_over(first)
        last.take_over(unused)
        state = last.decide(edges[1], SiteState({"a": {"air": 24}})).state
    assert state.readings["a"]["inner_wall"] == approx(30, abs=0.1)
