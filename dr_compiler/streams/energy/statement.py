"""The energy charges of billing months, from their totals by time-of-use period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.rates.record import EnergyTier
from dr_compiler.physics.bill import Line
from dr_compiler.site.billing import BillingMonth
from dr_compiler.streams.energy.planned_tiers import PlannedTiers
from dr_compiler.streams.energy.site import EnergyRates
from dr_compiler.streams.tariff.ledger import Ledger

_NOTHING = 1e-9


class Totals(NamedTuple):
    """A month's row in the ledger. Each is by period, and money is at the first tier's prices."""

    peak: Array
    days: Array
    """These two are the month's, and the same in each period."""
    hours: Array
    bought: Array
    sold: Array
    paid: Array
    earned: Array
    """Under net metering, at the price of buying."""
    buy_hours: Array
    sell_hours: Array
    """Each price, summed over the hours."""

    def plus(self, earlier: Array | None) -> Array:
        row = np.array(self) + (0.0 if earlier is None else earlier)
        row[0] = self.peak if earlier is None else np.maximum(self.peak, earlier[0])
        return row

    def mean(self, price_hours: Array) -> Array:
        """A period that has had no hours takes the month's."""
        overall = np.full(len(self.hours), price_hours.sum() / self.hours.sum())
        return np.divide(price_hours, self.hours, out=overall, where=self.hours > 0)


@dataclass(frozen=True, eq=False)
class Statement:
    """One month's. Arrays are for imports and for exports, each by period."""

    rates: EnergyRates
    month: BillingMonth
    totals: Totals
    peak: float
    energy: Array
    """The kWh that are billed, after any netting."""
    amounts: Array
    """What they cost at the first tier's prices."""
    credit: Array
    """The kWh that are left when the month ends, by period."""

    @property
    def true_up(self) -> float:
        return -float(self.credit @ self.totals.mean(self.totals.sell_hours)) * self._is_true_up

    @property
    def _is_true_up(self) -> bool:
        return self.rates.is_true_up(self.month)

    @property
    def handed_on(self) -> Array:
        return self.credit * (not self._is_true_up)

    def billed(self) -> float:
        return sum(line.amount for side in (0, 1) for line in self._priced(side))

    def as_planned(self, tiers: PlannedTiers) -> float:
        sides = zip(tiers.kinks, self.energy.sum(axis=1), strict=True)
        kinks = sum(x.rise * x.beyond(kwh, self.peak) for side, kwh in sides for x in side)
        return float(self.amounts.sum() + [1, -1] @ (tiers.offsets * self.energy).sum(1) + kinks)

    def lines(self) -> Iterator[Line]:
        yield from (line for side in (0, 1) for line in self._priced(side))
        if (kwh := float(self.credit.sum())) > _NOTHING:
            name = "Credit paid out at the true-up" if self._is_true_up else "Credit carried on"
            amount = self.true_up or 0.0
            yield Line(self.month, "energy", name, amount, kwh, "kWh", amount / kwh)

    def _priced(self, side: int) -> Iterator[Line]:
        """The periods share each tier in proportion to their energy."""
        total, periods = float(self.energy[side].sum()), self.rates.periods
        noun = "Exports" if side else "Net energy" if self.rates.rules.net_metering else "Energy"
        pairs = zip(self.energy[side].tolist(), self.amounts[side].tolist(), strict=True)
        for period, (kwh, amount) in enumerate(pairs):
            name, tiers = noun + periods.name(period), periods.tiers[period]
            if kwh <= _NOTHING:
                if abs(amount) > 1e-6:
                    yield Line(self.month, "energy", name, amount)
                continue
            costs = [-tier.sell if side else tier.buy for tier in tiers]
            shares = self._shares(tiers, total) if len(set(costs)) > 1 else [1.0]
            for n, (share, cost) in enumerate(zip(shares, costs, strict=False), 1):
                if share > 0:
                    rate, part = amount / kwh + cost - costs[0], share * kwh
                    title = name + f", tier {n}" * (len(shares) > 1)
                    yield Line(self.month, "energy", title, part * rate, part, "kWh", rate)

    def _shares(self, tiers: Sequence[EnergyTier], total: float) -> list[float]:
        days = float(self.totals.days[0])
        ends = [0.0, *(tier.end(self.peak, days, days / self.month.days) for tier in tiers)]
        return list((np.diff(np.maximum.accumulate(ends).clip(max=total)) / total).tolist())


def statements(rates: EnergyRates, ledger: Ledger) -> Iterator[Statement]:
    credit = np.zeros(len(rates.periods))
    if rates.repeated and rates.rules.net_metering and ledger:
        credit = list(_starting_with(credit, rates, ledger))[-1].handed_on
    return _starting_with(credit, rates, ledger)


def _starting_with(credit: Array, rates: EnergyRates, ledger: Ledger) -> Iterator[Statement]:
    count = len(rates.periods)
    nothing = np.zeros(count)
    for month, row in ledger.items():
        totals, shares = Totals(*row), rates.rules.peak_shares(month)
        peak = max(share * float(ledger[x][0, 0]) for x, share in shares.items() if x in ledger)
        energy, amounts = [totals.bought, totals.sold], [totals.paid, -totals.earned]
        if rates.rules.net_metering:
            brought = np.bincount(rates.periods.heirs(month), credit, count)
            net = totals.bought - totals.sold - brought
            energy, credit = [net.clip(min=0), nothing], (-net).clip(min=0)
            banked = totals.mean(totals.buy_hours) * (credit - brought)
            amounts = [totals.paid - totals.earned + banked, nothing]
        found = Statement(rates, month, totals, peak, np.array(energy), np.array(amounts), credit)
        credit = found.handed_on
        yield found
