"""An investment's money, year by year. It shares no code with the prices in the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.spec.equipment.invest import MACRS
from dr_compiler.spec.options import Added, Option
from dr_compiler.spec.sections.finance import Finance

_COLUMNS = ("investment", "bill_saving", "maintenance", "replacement", "tax_credit", "tax")


@dataclass(frozen=True, eq=False)
class CashFlow:
    """What buying changes, by year from zero. Money that comes in is positive."""

    columns: dict[str, Array]
    discount: Array
    cost_before: float
    """The life-cycle cost if nothing is bought."""

    @property
    def net(self) -> Array:
        return np.sum(list(self.columns.values()), axis=0)

    @property
    def npv(self) -> float:
        return float(self.net @ self.discount)

    @property
    def life_cycle_cost(self) -> float:
        return self.cost_before - self.npv

    @property
    def payback_years(self) -> float | None:
        """When the running sum turns positive for good. None if it never does."""
        total = self.net.cumsum()
        if total[-1] <= 0:
            return None
        if not len(below := np.flatnonzero(total < 0)):
            return 0.0
        return float(below[-1] - total[below[-1]] / self.net[below[-1] + 1])

    @property
    def irr(self) -> float | None:
        """Of several rates at which it is worth nothing, the nearest to the discount rate."""
        roots = np.roots(self.net[::-1])
        rates = 1 / roots[np.isreal(roots) & (roots.real > 0)].real - 1
        own = 1 / self.discount[1] - 1
        return float(rates[np.abs(rates - own).argmin()]) if len(rates) else None

    def rows(self) -> list[dict[str, float]]:
        table = self.columns | {"net": self.net, "cumulative": self.net.cumsum()}
        table["present_value"] = self.net * self.discount
        return [
            {"year": year} | {name: float(values[year]) + 0.0 for name, values in table.items()}
            for year in range(len(self.discount))
        ]


def cash_flow(
    finance: Finance,
    options: Sequence[Option],
    added: Added,
    before: float,
    after: float,
    fuel: tuple[float, float] = (0.0, 0.0),
) -> CashFlow:
    """`before` and `after` are what a year's operation costs at today's prices, and `fuel` is
    the part of each that is for fuel.

    Depreciation that outlasts the `years` adds rows of its own.
    """
    bought = {x: added[x.key] for x in options if added.get(x.key)}
    schedules = (len(MACRS[x.invest.depreciation.macrs]) for x in bought if x.invest.depreciation)
    year = np.arange(max([finance.years, *schedules]) + 1)
    running, growth = (year > 0) & (year <= finance.years), finance.escalation
    rates = growth.electricity, growth.fuel, growth.maintenance
    power, gas, upkeep = (running * (1 + e) ** year for e in rates)
    old, new = ((x - own) * power + own * gas for x, own in zip((before, after), fuel, strict=True))

    flow = {name: np.zeros(len(year)) for name in _COLUMNS}
    flow["bill_saving"] += old - new
    written_off = np.zeros(len(year))
    for option, size in bought.items():
        invest, price = option.invest, size * option.offer.cost
        flow["investment"][0] -= price
        flow["tax_credit"][1] += invest.tax_credit * price
        flow["maintenance"] -= size * option.offer.maintenance * upkeep
        flow["replacement"] -= size * option.offer.replacement * (year == invest.replaced_in_year)
        if rule := invest.depreciation:
            basis, table = price - invest.tax_credit * price / 2, np.array(MACRS[rule.macrs])
            written_off[1] += rule.bonus * basis
            written_off[1 : 1 + len(table)] += (1 - rule.bonus) * basis * table
    profit = flow["bill_saving"] + flow["maintenance"] + flow["replacement"] - written_off
    flow["tax"] = -finance.tax_rate * profit

    discount = (1 + finance.discount_rate) ** -year.astype(float)
    as_it_is = old + sum(x.existing * x.offer.maintenance for x in options) * upkeep
    return CashFlow(flow, discount, float((1 - finance.tax_rate) * as_it_is @ discount))
