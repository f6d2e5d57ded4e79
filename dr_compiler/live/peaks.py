"""The month's peak of each demand charge: what was told, and what the meter has shown since."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.remainder import steps_metered
from dr_compiler.data.records import HOUR, Instants
from dr_compiler.live.history import metered_peaks
from dr_compiler.physics.bill import running_peak
from dr_compiler.scenarios import Site
from dr_compiler.scenarios.billing import BillingMonth, PeakCharge
from dr_compiler.scenarios.findings import Findings
from dr_compiler.scenarios.tariff import lay_tariff
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec import Spec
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
    return _with(months, month, new)


def raised(site: Site, months: Months, metered: Callable[[Instants], Array]) -> Months:
    """By the month's import so far. A kW is at least a kVA, and says nothing of kvar."""
    month = str(BillingMonth.planned(site.spec.tariff, site.timeline))
    known = {peak.charge: peak.peak_so_far for peak in charges(site)}
    reached = dict(known) if metered_peaks(site.spec) else {}
    known |= months.get(month, {})
    for charge, kw in _metered(site, metered):
        reached[charge] = max(kw, reached.get(charge, 0.0))
    higher = {charge: kw for charge, kw in reached.items() if kw > known.get(charge, math.inf)}
    return _with(months, month, higher)


def stated_peaks(spec: Spec) -> list[str]:
    """Changes when the user writes another peak so far."""
    tariff = spec.tariff
    holders = (tariff, tariff.reactive, *tariff.demand) if tariff else ()
    return [repr(holder and holder.peak_so_far) for holder in holders]


def _metered(site: Site, metered: Callable[[Instants], Array]) -> Iterator[tuple[str, float]]:
    """Over the whole month, since a meter's readings may come days late."""
    spec, clock = site.spec, site.timeline.clock
    if spec.tariff is None or not charges(site):
        return
    first = BillingMonth.planned(spec.tariff, site.timeline).first
    hours = (site.timeline.edges[site.timeline.reported] - clock.reaches(first)) / HOUR
    month = Timeline.starting(clock, first, site.timeline.step, round(hours / site.timeline.step))
    if np.isnan(power := metered(month.edges)).all():
        return
    month = month.with_holidays(site.timeline.holidays)
    for peak in lay_tariff(spec.tariff, {}, month, Findings(spec)).peaks:
        if peak.unit != "kvar":
            from_zero = replace(peak, peak_so_far=0.0)
            yield peak.charge, float(running_peak(from_zero, np.nan_to_num(power)[None])[0, -1])


def _with(months: Months, month: str, peaks: dict[str, float]) -> Months:
    return dict(sorted((months | {month: months.get(month, {}) | peaks}).items()))


def interval_starts(site: Site, step: int) -> dict[str, int]:
    """When the running metering interval of each charge per kW began."""
    return {
        peak.name: int(site.timeline.edges[step - steps_metered(peak, step)])
        for peak in charges(site)
        if peak.unit == "kW"
    }
