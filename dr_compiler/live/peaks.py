"""The month's peak of each demand charge: what was told, and what the meter has shown since."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.remainder import steps_metered
from dr_compiler.live.history import metered_peaks
from dr_compiler.physics.bill import running_peak
from dr_compiler.scenarios import Site
from dr_compiler.scenarios.billing import BillingMonth, PeakCharge
from dr_compiler.studies.backtest.peaks import PeakLedger

Months = dict[str, dict[str, float]]
"""As a `PeakLedger` has them."""


def charges(site: Site) -> list[PeakCharge]:
    """Those of the billing month in which the site's horizon starts."""
    month = BillingMonth.planned(site.spec.tariff, site.timeline)
    return [peak for peak in (site.rates.peaks if site.rates else ()) if peak.month == month]


def with_peaks(site: Site, months: Months) -> Site:
    """A peak that the spec states holds for the service's first month. A meter's always does."""
    kept = PeakLedger(months).continued(site)
    if site.rates is None or kept.rates is None or not metered_peaks(site.spec):
        return kept
    peaks = (
        replace(own, peak_so_far=max(own.peak_so_far, metered.peak_so_far))
        for own, metered in zip(kept.rates.peaks, site.rates.peaks, strict=True)
    )
    return replace(kept, rates=replace(kept.rates, peaks=tuple(peaks)))


def so_far(site: Site, months: Months) -> dict[str, float]:
    """By the name of the charge."""
    return {
        peak.name: months.get(str(peak.month), {}).get(peak.charge, peak.peak_so_far)
        for peak in charges(site)
    }


def told(site: Site, months: Months, peaks: Mapping[str, float]) -> Months:
    """With these peaks, by the name of the charge."""
    month = str(BillingMonth.planned(site.spec.tariff, site.timeline))
    new = {peak.charge: peaks[peak.name] for peak in charges(site) if peak.name in peaks}
    return dict(sorted((months | {month: months.get(month, {}) | new}).items()))


def raised(site: Site, months: Months, metered: Array) -> Months:
    """By the day's import, which is NaN where not known. A kW is at least a kVA, and no kvar."""
    known, power, higher = so_far(site, months), np.nan_to_num(metered)[None], {}
    for peak in charges(site):
        reached = running_peak(replace(peak, peak_so_far=0.0), power)[0, -1]
        if metered_peaks(site.spec):
            reached = max(reached, peak.peak_so_far)
        if peak.unit != "kvar" and reached > known[peak.name]:
            higher[peak.name] = float(reached)
    return told(site, months, higher)


def interval_starts(site: Site, step: int) -> dict[str, int]:
    """When the running metering interval of each charge per kW began."""
    return {
        peak.name: int(site.timeline.edges[step - steps_metered(peak, step)])
        for peak in charges(site)
        if peak.unit == "kW"
    }
