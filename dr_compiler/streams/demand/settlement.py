"""What the utility bills for peaks, and the peaks that a day hands on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.clock import DAY
from dr_compiler.physics.bill import (
    Line,
    Settlement,
    highest_days,
    metered,
    running_demand,
    settles,
)
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.stream import Carried
from dr_compiler.streams.demand.site import DemandRates, is_unopened


@settles("demand")
class DemandSettlement(Settlement[DemandRates]):
    def costs(self) -> dict[str, Array]:
        return self._parts([self._cost(x, self._paid(x)) for x in self.stream.peak_charges])

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        """No kW is free for having been expected, and a new month owes its ratchet at once."""
        if self.stream.is_period:
            return {}

        def paid(charge: PeakCharge) -> float:
            if charge.month == self._month and is_unopened(charge, earlier):
                return 0.0
            begins = self.site.timeline.dates[0] == charge.month.first
            return (replace(charge, ratchet_share=0.0) if begins else charge).paid_for

        return self._parts([self._cost(x, paid(x)) for x in self._unexpected])

    def lines(self) -> Iterator[Line]:
        for charge in self._unexpected:
            own, floor = float(self._demand(charge)[0, -1]), float(self._ratchet(charge)[0, 0])
            name = charge.charge[0].upper() + charge.charge[1:] + ", by its ratchet" * (floor > own)
            blocks = list(charge.blocks(0.0, max(own, floor))) or [(0.0, charge.rate)]
            for n, (kw, rate) in enumerate(blocks if any(x for _, x in charge.tiers) else (), 1):
                tier = f", tier {n}" * (len(charge.tiers) > 1)
                yield Line(charge.month, "demand", name + tier, kw * rate, kw, charge.unit, rate)

    def carried(self, earlier: Carried) -> dict[str, Any]:
        """A charge that does not apply on the day keeps its peak."""
        month, months = str(self._month), earlier.get("months", {})
        charges = [x for x in self._unexpected if x.month == self._month]
        reached = {charge.charge: float(self._reached(charge)[0]) for charge in charges}
        last = self.site.timeline.reported - 1
        days = earlier.get("days", {}).get(month, {}) | {
            x.charge: highest_days(x, self._metered(x), last)
            for x in charges
            if x.days_averaged > 1
        }
        state = {"months": months | {month: months.get(month, {}) | reached}}
        return state | ({"days": {month: days}} if days else {})

    def summary(self) -> dict[str, Any]:
        return {"peaks": [self._figures(charge) for charge in self.stream.peak_charges]}

    @property
    def _month(self) -> BillingMonth:
        return BillingMonth.planned(self.site.spec, self.site.timeline)

    @property
    def _unexpected(self) -> Sequence[PeakCharge]:
        return [replace(x, expected_peak=0.0) for x in self.stream.peak_charges]

    def _metered(self, charge: PeakCharge) -> Array:
        return metered(charge, self.net_import, self.kvar)

    def _demand(self, charge: PeakCharge) -> Array:
        return running_demand(charge, self._metered(charge))

    def _reached(self, charge: PeakCharge) -> Array:
        return self._demand(charge)[:, self.site.timeline.reported - 1]

    def _ratchet(self, charge: PeakCharge) -> Array:
        """As a column, by scenario."""
        peaks = (self._own_peaks[x] for x in self.stream.looked_back_on(charge))
        floors = (charge.ratchet_share * peak for peak in peaks)
        return reduce(np.maximum, floors, np.full((1, 1), charge.ratchet))

    @cached_property
    def _own_peaks(self) -> dict[PeakCharge, Array]:
        return {charge: self._demand(charge)[:, -1:].copy() for charge in self.stream.peak_charges}

    def _paid(self, charge: PeakCharge) -> float:
        return 0.0 if self.stream.is_period else charge.paid_for

    def _parts(self, costs: Sequence[Array]) -> dict[str, Array]:
        return {"tariff_demand": sum(costs[1:], costs[0])} if costs else {}

    def _cost(self, charge: PeakCharge, paid: float) -> Array:
        """What each step adds to the month's charge, which is paid for up to a peak of `paid`."""
        floor = self._ratchet(charge).clip(min=paid)
        if self.stream.is_period:
            floor = floor * np.maximum.accumulate(charge.interval >= 0)
        billed = np.maximum(self._demand(charge), floor)
        return np.diff(charge.cost(billed), axis=1, prepend=charge.cost(paid))

    def _figures(self, charge: PeakCharge) -> dict[str, Any]:
        probability, peak = self.site.probability, self._reached(charge)
        cost = self._cost(charge, self._paid(charge))[:, : self.site.timeline.reported]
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
