"""The peaks that a policy has set in each billing month, and what it is billed for them."""

from dataclasses import dataclass, field, replace
from typing import Self

from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import demand_cost, running_peak
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.site import Site


@dataclass(frozen=True)
class PeakLedger:
    """Before the first day, the spec's peaks hold. From then on, the policy's own do."""

    months: dict[str, dict[str, float]] = field(default_factory=dict)
    """By billing month, in order, then by charge. It is plain JSON."""

    def continued(self, site: Site) -> Site:
        """The site, with the peaks so far and the ratchets that this policy has led to."""
        if site.rates is None:
            return site
        peaks = tuple(map(self._continued, site.rates.peaks))
        return replace(site, rates=replace(site.rates, peaks=peaks))

    def billed(self, outcome: Outcome) -> Outcome:
        """With demand as the utility bills it.

        No kW is free for having been expected, and a new month owes its ratchet at once.
        """
        site = outcome.site
        if site.rates is None or not site.rates.peaks:
            return outcome
        costs = []
        for peak in site.rates.peaks:
            opens = peak.month == _month(site) and self._is_unopened(peak)
            paid = 0.0 if opens else max(peak.peak_so_far, peak.ratchet)
            costs.append(demand_cost(peak, outcome.metered(peak), paid))
        return replace(outcome, costs={**outcome.costs, "tariff_demand": sum(costs[1:], costs[0])})

    def after(self, outcome: Outcome) -> Self:
        """With the day that was lived. A charge that does not apply on it keeps its peak."""
        site, month = outcome.site, _month(outcome.site)
        reached = {
            peak.charge: float(
                running_peak(peak, outcome.metered(peak))[0, site.timeline.reported - 1]
            )
            for peak in (site.rates.peaks if site.rates else ())
            if peak.month == month
        }
        return type(self)(self.months | {str(month): self.months.get(str(month), {}) | reached})

    def _own(self, month: BillingMonth, charge: str, otherwise: float) -> float:
        return self.months.get(str(month), {}).get(charge, otherwise)

    def _is_unopened(self, peak: PeakCharge) -> bool:
        """Whether it is of a later month than the first, and has not yet applied in it."""
        month = str(peak.month)
        later = month > next(iter(self.months), month)
        return later and peak.charge not in self.months.get(month, {})

    def _continued(self, peak: PeakCharge) -> PeakCharge:
        so_far = self._own(peak.month, peak.charge, peak.peak_so_far)
        return replace(
            peak,
            peak_so_far=0.0 if self._is_unopened(peak) else so_far,
            past_peaks={m: self._own(m, peak.charge, kw) for m, kw in peak.past_peaks.items()},
        )


def _month(site: Site) -> BillingMonth:
    return BillingMonth.planned(site.spec.tariff, site.timeline)
