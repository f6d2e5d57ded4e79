"""What a tariff bills whatever the use, and to bring a bill up to its minimum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Line, Settlement, settlements, settles
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.stream import Carried
from dr_compiler.streams.fixed.site import FixedRates
from dr_compiler.streams.tariff import ledger
from dr_compiler.streams.tariff.ledger import Ledger, days_in, reported_months

_CHARGED = "charged"
_COUNTED = {kind: f"tariff_{kind}" for kind in ("energy", "demand", "coincident", "reactive")}
"""By stream, the parts that count towards a minimum. A true-up is paid out after it."""


@settles("fixed")
class FixedSettlement(Settlement[FixedRates]):
    def costs(self) -> dict[str, Array]:
        return self._parts(None) if self.stream.is_period else {}

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        return self._parts(earlier)

    def carried(self, earlier: Carried) -> dict[str, Any]:
        if not any(self.stream.minimum):
            return {}
        return {_CHARGED: ledger.as_json(self._after(earlier, self._charged(earlier)[0]))}

    def lines(self) -> Iterator[Line]:
        fixed = self.stream.fixed
        for month, steps in reported_months(self.site).items():
            days = days_in(self.site.timeline, steps)
            for count, unit, rate in (
                (days / month.days, "month", fixed.month),
                (days, "day", fixed.day),
            ):
                if rate:
                    yield Line(month, "fixed", "Fixed charge", count * rate, count, unit, rate)
        if any(self.stream.minimum):
            for month, amount in self._top_ups(self._after({}, self._charged({})[0])).items():
                if amount:
                    yield Line(month, "minimum", "Up to the minimum bill", amount)

    def _parts(self, earlier: Carried | None) -> dict[str, Array]:
        """With no `earlier`, the other charges count as a plan counts them."""
        parts = {"tariff_fixed": self._fixed} if any(self.stream.fixed) else {}
        if any(self.stream.minimum):
            before = self._top_ups(ledger.opened(earlier or {}, _CHARGED, self.site))
            after = (self._top_ups(self._after(earlier or {}, x)) for x in self._charged(earlier))
            parts["tariff_minimum"] = np.array([ledger.booked(self.site, before, x) for x in after])
        return parts

    @property
    def _fixed(self) -> Array:
        cost = np.zeros(self.net_import.shape)
        for month, steps in reported_months(self.site).items():
            amount = self.stream.charge(month, days_in(self.site.timeline, steps))
            cost[:, steps] = amount / (steps.stop - steps.start)
        return cost

    def _charged(self, earlier: Carried | None) -> Array:
        total = self._fixed
        for each in settlements(self.site, self.net_import, self.bid, self.kvar):
            if part := _COUNTED.get(each.stream.kind):
                billed = {} if earlier is None else each.as_billed(earlier)
                total = total + (billed or each.costs()).get(part, 0.0)
        return total

    def _after(self, earlier: Carried, charged: Array) -> Ledger:
        totals = ledger.opened(earlier, _CHARGED, self.site)
        for month, steps in reported_months(self.site).items():
            added = np.array([days_in(self.site.timeline, steps), charged[steps].sum()])
            totals[month] = totals.get(month, 0.0) + added
        return totals

    def _top_ups(self, totals: Ledger) -> dict[BillingMonth, float]:
        """An annual minimum is settled in each twelfth month, and for its share in the last."""
        top_ups, short, annual = {}, 0.0, self.stream.minimum.year
        for number, (month, (days, charged)) in enumerate(totals.items(), 1):
            least = self.stream.least(month, days)
            top_ups[month] = float(max(least - charged, 0.0)) if least > 0 else 0.0
            short += annual * days / month.days / 12 - charged - top_ups[month]
            if annual and (number % 12 == 0 or number == len(totals)):
                top_ups[month], short = top_ups[month] + float(max(short, 0.0)), 0.0
        return top_ups
