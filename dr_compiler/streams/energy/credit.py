"""Whether net metering's credit will be used, which says what an export is worth today."""

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth, billing_months
from dr_compiler.site.site import Site
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.streams.energy.periods import TimeOfUse
from dr_compiler.streams.energy.spec import NetMetering
from dr_compiler.streams.tariff.meter import Billing, Meter

_A_YEAR_AGO = 52 * 7 * 24 * HOUR


def uncontrolled_import(site: Site) -> Array:
    """By time, the expected loads less the site's own supply."""
    assets, net = (member.spec for member in site.members), np.zeros(site.shape)
    for asset in assets:
        net += site.values(asset.fixed_draw()) - site.values(asset.own_supply(site.spec)).clip(0)
    return site.probability @ net


def left_over(
    terms: NetMetering,
    periods: TimeOfUse,
    period_of: NDArray[np.int64],
    billing: Billing,
    site: Site,
) -> Flags | bool:
    """The steps of the periods whose credit will not run out before the true-up."""
    if terms.left_over is not None:
        return terms.left_over
    last = billing.month + (terms.true_up - billing.month.number) % 12
    year, meter = _year_up_to(last, site.timeline), _meter(billing)
    power = _expected(meter, year)
    week = periods.weeks[billing.month.number - 1]
    minutes = 24 * 60 * np.asarray(year.starts.day_of_week) + year.minutes
    like = week[minutes // round(60 * periods.step)]
    months, usual = billing_months(year, last.billing_day), uncontrolled_import(site)
    left = np.zeros(len(periods), bool)
    for period in np.unique(period_of):
        net, known = power * (like == period), power[(like == period) & ~np.isnan(power)]
        otherwise = known.mean() if len(known) else usual[period_of == period].mean()
        net = np.where(np.isnan(net), otherwise * (like == period), net)
        credit, left[period] = 0.0, True
        for month, steps in months.items():
            credit = max(credit - float(net[steps].sum()), 0.0)
            left[period] &= credit > 0 or month < billing.month
    if usual.min() < 0 or left.any():
        source = f"series '{meter.ref.series}'" if meter else "the planned day's loads and sun"
        billing.findings.note(("tariff", "net_metering"), _said(left[period_of], last, source))
    return left[period_of]


def _year_up_to(last: BillingMonth, like: Timeline) -> Timeline:
    first, clock = (last - 11).first, like.clock
    hours = (clock.reaches(last.end) - clock.reaches(first)) // HOUR
    return Timeline.starting(clock, first, 1.0, hours)


def _meter(billing: Billing) -> Meter | None:
    for key in ("monthly_energy", "peak_so_far"):
        if isinstance(given := getattr(billing.tariff, key), SeriesRef):
            return billing.meter(given, ("tariff", key))
    return None


def _expected(meter: Meter | None, year: Timeline) -> Array:
    """Each hour's reading, or else that of a year before, or else NaN."""
    if meter is None:
        return np.full(len(year), np.nan)
    power, earlier = (meter.power(year.edges[:-1] - ago, HOUR) for ago in (0, _A_YEAR_AGO))
    return np.where(np.isnan(power), earlier, power)


def _said(left: Flags, last: BillingMonth, source: str) -> str:
    if not left.any():
        fate = "will be used up, so an export is worth the price of buying"
    else:
        hours = "" if left.all() else " of some time-of-use periods"
        fate = f"will be left over in the hours{hours}" if hours else "will be left over"
        fate += ", so a kWh more or less is then worth only `sell`"
    return (
        f"Going by {source}, net metering's credit at the true-up of {last} {fate}. If you know "
        "better, give `tariff.net_metering.left_over`."
    )
