"""The bills of a period, line by line."""

import datetime as dt

import numpy as np
from pytest import approx

from dr_compiler.physics.bill import bill_lines
from dr_compiler.site.period import PastPeriod, period_site
from tests.site.sites import spec_of


def test_any_stream_has_a_line_for_each_part_and_month():
    """10 kW are bid at 0.1, for two days of June and one of July."""
    price = {"price": "0.1 USD/kWh"}
    spec = spec_of(tariff=None, market={"day_ahead": price, "real_time": price})
    site = period_site(spec, PastPeriod(dt.date(2025, 6, 29), dt.date(2025, 7, 1)))
    lines = bill_lines(site, np.full(site.shape, 10.0), np.full(72, 10.0))
    bids = {str(line.month): line.amount for line in lines if line.part == "day_ahead"}
    assert bids == approx({"2025-06": 48, "2025-07": 24})
