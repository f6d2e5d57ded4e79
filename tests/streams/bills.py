"""Periods of a few long steps, and their bills."""

import datetime as dt
import json
from collections import defaultdict

import numpy as np

from dr_compiler.physics.bill import bill_lines
from dr_compiler.site.period import PastPeriod, period_site
from tests.site.sites import spec_of


def period(first, last, tariff, folder=None, record=None, step="12 h", records=None, **keys):
    if record is not None:
        (folder / "rate.json").write_text(json.dumps(record))
        tariff = tariff | {"urdb": str(folder / "rate.json")}
    spec = spec_of(step=step, timezone="UTC", tariff=tariff, **keys)
    return period_site(spec, PastPeriod(*map(dt.date.fromisoformat, (first, last))), records)


def lines_of(site, power):
    """`power` is the net import, or maps the steps' times to it."""
    kw = power(site.timeline.starts) if callable(power) else power
    return bill_lines(site, np.broadcast_to(np.asarray(kw, float), site.shape), None)


def by_month(lines, *parts):
    """The amounts of these parts, or of all."""
    totals = defaultdict(float)
    for line in lines:
        totals[line.month] += line.amount * (not parts or line.part in parts)
    return list(totals.values())
