"""`history.spread_limit`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dr_compiler as drc
from dr_compiler.model import compile_site
from dr_compiler.spec.quantities.units import Dimension
from tests.campuses import load, market
from tests.site.sites import METER, measured, said, site_of


def spiked(times):
    return np.where((times.day == 10) & (times.hour == 18), 1.0, 0.105)


def site(limit, real_time="real", scale=1):
    prices = measured(
        "2025-06-01", "2025-06-20", lambda t: spiked(t) / scale, dimension=Dimension.ENERGY_PRICE
    )
    return site_of(
        {"real": prices},
        series={"real": METER, "price": {"values": [0.1], "unit": "USD/kWh"}},
        scenarios={"history": {"days": 5, "match": "any", "spread_limit": limit}},
        grid={"limit": "100 kW"},
        assets={"base": load()},
        **market(0.02, {"series": real_time, "scale": scale}),
    )


@pytest.mark.parametrize("scale", [1, 2])
def test_only_what_passes_the_limit_is_cut(scale):
    limited = site("20 USD/MWh", scale=scale)
    prices = np.sort(limited.values(limited.spec.market.real_time.price).ravel())
    assert_allclose(prices, [0.105] * 119 + [0.12])
    assert "at most 20 USD/MWh" in limited.provenance.method


@pytest.mark.parametrize(("limit", "bid"), [(None, 100), ("20 USD/MWh", 10)])
def test_one_spike_makes_a_bet_only_without_the_limit(limit, bid):
    results = drc.solve(compile_site(site(limit)), gap=0, jobs=1)
    assert_allclose(results["bid"], [10] * 18 + [bid] + [10] * 5)


def test_a_limit_with_nothing_to_act_on_is_noticed():
    assert "`spread_limit` has no effect" in said(site("20 USD/MWh", real_time="price"))
