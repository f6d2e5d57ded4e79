"""What the utility bills for peaks, and the peaks that a day hands on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.clock import DAY
from dr_compiler.physics.bill import Settlement, metered, running_peak, settles
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.stream import Carried
from dr_compiler.streams.demand.site import DemandRates, is_unopened


@settles("demand")
class DemandSettlement(Settlement[DemandRates]):
    def costs(self) -> dict[str, Array]:
        return self._charged(lambda charge: charge.free_up_to)

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        """No kW is free for having been expected, and a new month owes its ratchet at once."""

        def paid(charge: PeakCharge) -> float:
            opens = charge.month == self._month and is_unopened(charge, earlier)
            return 0.0 if opens else max(charge.peak_so_far, charge.ratchet)

        return self._charged(paid)

    def carried(self, earlier: Carried) -> dict[str, Any]:
        """A charge that does not apply on the day keeps its peak."""
        month, months = self._month, earlier.get("months", {})
        charges = (charge for charge in self.stream.peak_charges if charge.month == month)
        reached = {charge.charge: float(self._reached(charge)[0]) for charge in charges}
        return {"months": months | {str(month): months.get(str(month), {}) | reached}}

    def summary(self) -> dict[str, Any]:
        return {"peaks": [self._figures(charge) for charge in self.stream.peak_charges]}

    @property
    def _month(self) -> BillingMonth:
        return BillingMonth.planned(self.site.spec, self.site.timeline)

    def _running_peak(self, charge: PeakCharge) -> Array:
        return running_peak(charge, metered(charge, self.net_import, self.kvar))

    def _reached(self, charge: PeakCharge) -> Array:
        return self._running_peak(charge)[:, self.site.timeline.reported - 1]

    def _charged(self, paid: Callable[[PeakCharge], float]) -> dict[str, Array]:
        costs = [self._cost(charge, paid(charge)) for charge in self.stream.peak_charges]
        return {"tariff_demand": sum(costs[1:], costs[0])} if costs else {}

    def _cost(self, charge: PeakCharge, paid: float) -> Array:
        """What each step adds to the month's charge, which is paid for up to a peak of `paid`."""
        billed = self._running_peak(charge).clip(min=max(paid, charge.ratchet))
        return np.diff(charge.cost(billed), axis=1, prepend=charge.cost(paid))

    def _figures(self, charge: PeakCharge) -> dict[str, Any]:
        probability, peak = self.site.probability, self._reached(charge)
        cost = self._cost(charge, charge.free_up_to)[:, : self.site.timeline.reported]
        return {
            "name": charge.name,
            "billing_month": [str(charge.month.first), str(charge.month.end - DAY)],
            "rate": charge.rate,
            "unit": charge.unit,
            "peak_so_far_kw": charge.peak_so_far,
            "ratchet_kw": charge.ratchet,
            "free_up_to_kw": charge.free_up_to,
            "expected_peak_kw": float(probability @ peak),
            "highest_peak_kw": float(peak.max()),
            "expected_cost": float(probability @ cost.sum(axis=1)),
        }
