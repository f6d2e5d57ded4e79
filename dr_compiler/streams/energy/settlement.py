"""What a tariff bills for imports, and credits for exports."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Line, Settlement, settles
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.stream import Carried
from dr_compiler.streams.energy.site import EnergyRates
from dr_compiler.streams.energy.statement import Statement, Totals, statements
from dr_compiler.streams.tariff import ledger
from dr_compiler.streams.tariff.ledger import Ledger, days_in, reported_months

_USAGE = "usage"


@settles("energy")
class EnergySettlement(Settlement[EnergyRates]):
    """With tiers or netting it carries `usage`: each month's `Totals`."""

    def costs(self) -> dict[str, Array]:
        if self.stream.is_period and self.stream.rules.apply:
            return self._by_month({}, self._as_planned)
        prices = self.stream.prices(self.site)
        price = np.where(self.net_import > 0, prices.buy, prices.sell)
        return {"tariff_energy": self.step * self.net_import * price}

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        applies = self.stream.rules.apply
        return self._by_month(self._opened(earlier), Statement.billed) if applies else {}

    def carried(self, earlier: Carried) -> dict[str, Any]:
        if not self.stream.rules.apply:
            return {}
        return {_USAGE: ledger.as_json(self._after(self._opened(earlier), 0))}

    def lines(self) -> Iterator[Line]:
        for statement in statements(self.stream, self._after({}, 0)):
            yield from statement.lines()

    def _as_planned(self, statement: Statement) -> float:
        tiers = self.stream.planned_tiers.get(statement.month)
        return statement.as_planned(tiers) if tiers else statement.billed()

    def _opened(self, earlier: Carried) -> Ledger:
        """Totals of a tariff with other periods are of no use."""
        months = ledger.opened(earlier, _USAGE, self.site).items()
        return {month: row for month, row in months if row.shape[1] == len(self.stream.periods)}

    def _by_month(self, before: Ledger, charge: Callable[[Statement], float]) -> dict[str, Array]:
        """Each step at its first tier's price, and the rest of the bill when the month ends."""

        def amounts(totals: Ledger) -> tuple[dict[BillingMonth, float], ...]:
            found = list(statements(self.stream, totals))
            rest = {x.month: charge(x) - (x.totals.paid - x.totals.earned).sum() for x in found}
            return rest, {x.month: x.true_up for x in found}

        power, (buy, sell, _) = self._power, self._prices
        energy, true_up = self.step * power * np.where(power > 0, buy, sell), np.zeros(power.shape)
        earlier = amounts(before)
        for scenario in range(len(power)):
            later = amounts(self._after(before, scenario))
            for part, old, new in zip((energy, true_up), earlier, later, strict=True):
                part[scenario] += ledger.booked(self.site, old, new)
        paid_out = {"tariff_true_up": true_up} if self.stream.rules.net_metering else {}
        return {"tariff_energy": energy} | paid_out

    @cached_property
    def _prices(self) -> tuple[Array, Array, Array]:
        """Of an import, of an export in its own month, and `sell`."""
        buy, sell = self.stream.step_prices(self.site, self.stream.first_tier)
        return buy, buy if self.stream.rules.net_metering else sell, sell

    @cached_property
    def _power(self) -> Array:
        if not self.stream.rules.nets_hours:
            return self.net_import
        return _means(self.net_import, self.site.timeline.blocks(max(self.step, 1.0)))

    @cached_property
    def _demand(self) -> Array:
        intervals = self.stream.rules.peak_intervals(self.site.timeline)
        return _means(self.net_import.clip(min=0), intervals)

    def _after(self, before: Ledger, scenario: int) -> Ledger:
        buy, credited, sell = (price[scenario] for price in self._prices)
        bought, sold = self._power[scenario].clip(min=0), (-self._power[scenario]).clip(min=0)
        summed = [np.ones(len(buy)), bought, sold, buy * bought, credited * sold, buy, sell]
        after, count = dict(before), len(self.stream.periods)
        for month, steps in reported_months(self.site).items():
            sums = (np.bincount(self.stream.period_of[steps], x[steps], count) for x in summed)
            whole = self._demand[scenario, steps].max(), days_in(self.site.timeline, steps)
            totals = Totals(*(np.full(count, x) for x in whole), *(self.step * x for x in sums))
            after[month] = totals.plus(before.get(month))
        return after


def _means(power: Array, block: NDArray[np.int64]) -> Array:
    """Each step has its block's."""
    firsts = np.flatnonzero(np.diff(block, prepend=-1))
    return np.asarray((np.add.reduceat(power, firsts, axis=1) / np.bincount(block))[:, block])
