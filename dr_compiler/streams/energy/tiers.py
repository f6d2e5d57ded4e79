"""The tier of a rate record's energy charge: the one in which the billing month will end."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.rates.record import EnergyTier, RateRecord
from dr_compiler.data.records import HOUR
from dr_compiler.phrases import figure, listed
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.sense import Evidence
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.streams.tariff.meter import Billing, Meter

_RECENT_DAYS = 28
_BE_SURE = " To be sure of the tier, give `tariff.monthly_energy`: an energy, or a meter series."


@dataclass(frozen=True)
class Usage:
    """What a billing month is taken to import, and how that is known."""

    month: BillingMonth
    energy: float
    peak: float
    source: str
    guessed: bool = False

    def tier(self, tiers: tuple[EnergyTier, ...]) -> int:
        ends = (tier.end(self.peak, self.month.days) for tier in tiers)
        return next(n for n, end in enumerate(ends) if self.energy <= end)


def energy_prices(
    record: RateRecord, periods: Collection[int], billing: Billing, evidence: Evidence
) -> tuple[Array, Array]:
    """Money per kWh bought and sold, laid out like the record's periods.

    `periods` are those on the horizon. A notice says which of their tiers is used.
    """
    chosen = [tiers[-1] for tiers in record.tiers]
    if tiered := {n: record.tiers[n] for n in sorted(periods) if len(record.tiers[n]) > 1}:
        usage = _usage(billing, evidence)
        for period, tiers in tiered.items():
            chosen[period] = tiers[usage.tier(tiers)]
        billing.findings.note(("tariff", "urdb"), _said(usage, tiered, billing))
    return tier_prices(record, chosen)


def tier_prices(record: RateRecord, chosen: Sequence[EnergyTier]) -> tuple[Array, Array]:
    """Those of one tier in each period."""
    buy, sell = np.array([(tier.buy, tier.sell) for tier in chosen]).T
    return buy[record.periods] + record.fuel[:, None], sell[record.periods]


def _said(usage: Usage, tiered: dict[int, tuple[EnergyTier, ...]], billing: Billing) -> str:
    which = [
        f"tier {usage.tier(tiers) + 1} of {len(tiers)}" + f" in period {n}" * (len(tiered) > 1)
        for n, tiers in tiered.items()
    ]
    by_peak = any(end.per_kw for tiers in tiered.values() for x in tiers for end in x.ends)
    peak = f", with a peak of {figure(usage.peak)} kW" * by_peak
    most = _at_limit(billing)
    in_reach = by_peak or any(most.tier(tiers) for tiers in tiered.values())
    return (
        f"The rate record's energy charge has tiers. The billing month is taken to import "
        f"{figure(usage.energy)} kWh{peak}, from {usage.source}. So every kWh is priced like its "
        f"last one: at {listed(which)}.{_BE_SURE * (usage.guessed and in_reach)}"
    )


def _usage(billing: Billing, evidence: Evidence) -> Usage:
    given, keys = billing.tariff.monthly_energy, ("tariff", "monthly_energy")
    if isinstance(given, SeriesRef):
        meter = billing.meter(given, keys)
        if meter and (usage := _metered(meter, billing.month)):
            return usage
        if meter:
            billing.findings.refuse(
                keys,
                f"series '{given.series}' has no readings in the {_RECENT_DAYS} days before the "
                "planned one.",
                "Add them, or write the month's energy, such as 60 MWh.",
            )
        return _at_limit(billing)
    so_far = billing.tariff.peak_so_far
    meter = billing.meter(so_far, ("tariff",)) if isinstance(so_far, SeriesRef) else None
    usage = (meter and _metered(meter, billing.month)) or _of_loads(billing, evidence)
    stated = [x for x in (so_far, billing.tariff.expected_peak) if isinstance(x, float)]
    usage = replace(usage, peak=max([usage.peak, *stated]))
    if given is None:
        return usage
    return replace(usage, energy=given, source="`monthly_energy`", guessed=False)


def _metered(meter: Meter, month: BillingMonth) -> Usage | None:
    """What the month has drawn, and for its other hours the mean of the last four weeks."""
    clock, now = meter.timeline.clock, int(meter.timeline.edges[0])
    step = int(np.gcd(round(HOUR * meter.timeline.step), HOUR))
    recent = meter.power(np.arange(now - _RECENT_DAYS * 24 * HOUR, now, step), step)
    if np.isnan(recent).all():
        return None
    power = meter.power(np.arange(clock.reaches(month.first), clock.reaches(month.end), step), step)
    recent, power = recent.clip(min=0), power.clip(min=0)
    energy = np.where(np.isnan(power), np.nanmean(recent), power).sum() * step / HOUR
    peak = np.nanmax(np.append(recent, power))
    return Usage(month, float(energy), float(peak), f"series '{meter.ref.series}'")


def _of_loads(billing: Billing, evidence: Evidence) -> Usage:
    draws = (member.spec.fixed_draw() for member in evidence.site.members)
    samples = [evidence.sample(draw) for draw in draws if draw is not None]
    most, mean = _at_limit(billing), sum(float(sample.mean()) for sample in samples)
    if not 0 < mean < most.peak:
        return most
    peak = min(sum(float(sample.max()) for sample in samples), most.peak)
    return Usage(most.month, 24 * most.month.days * mean, peak, "the site's loads alone", True)


def _at_limit(billing: Billing) -> Usage:
    month, limit = billing.month, billing.findings.spec.grid.limit
    return Usage(month, 24 * month.days * limit, limit, "the grid limit", guessed=True)
