"""A tariff's fixed charge and its minimum bill, which a day's plan leaves out."""

from dataclasses import dataclass
from typing import ClassVar, Self

from dr_compiler.data.rates.record import Recurring
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.period import PastPeriod
from dr_compiler.site.stream import Stream, StreamInputs
from dr_compiler.streams.fixed.spec import FixedCharge
from dr_compiler.streams.tariff.record import URDB


@dataclass(frozen=True, eq=False)
class FixedRates(Stream):
    """It carries `charged`: each month's days, and what they cost before any minimum."""

    kind, section, position = "fixed", "tariff", 50
    parts: ClassVar = {"tariff_fixed": "Tariff: fixed charge", "tariff_minimum": "Tariff: minimum"}

    fixed: Recurring
    """What a record charges by the year is in its `month`."""
    minimum: Recurring
    is_period: bool

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        if (tariff := inputs.spec.tariff) is None:
            return None
        record, own = inputs.files.get(URDB), tariff.fixed or FixedCharge()
        listed, least = (record.fixed, record.minimum) if record else (Recurring(), Recurring())
        if not inputs.is_period and any((*listed, *least)):
            inputs.findings.note(
                URDB,
                "A plan's cost leaves out the rate record's fixed and minimum charges. "
                "`drc bill` and a backtest count them.",
            )
        fixed = Recurring(own.day + listed.day, own.month + listed.month + listed.year / 12)
        minimum = least._replace(month=max(least.month, tariff.minimum or 0.0))
        if inputs.repeats:
            days = inputs.timeline.dates
            weight = PastPeriod(days[0], days[-1]).month_weight(tariff.billing_day)
            fixed, minimum = (
                Recurring(x.day, weight * x.month, weight * x.year) for x in (fixed, minimum)
            )
        return cls(fixed, minimum, inputs.is_period) if any((*fixed, *minimum)) else None

    @property
    def joins_months(self) -> bool:
        return bool(self.minimum.year)

    def charge(self, month: BillingMonth, days: float) -> float:
        return days * (self.fixed.day + self.fixed.month / month.days)

    def least(self, month: BillingMonth, days: float) -> float:
        """The minimum for so many of its days, or zero if there is none."""
        return days * max(self.minimum.day, self.minimum.month / month.days)
