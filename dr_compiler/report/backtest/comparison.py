"""Which two policies a backtest's report compares, and the money that all of its tables show."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dr_compiler.phrases import counted
from dr_compiler.report.names import part_title, policy_title
from dr_compiler.report.sums import Key, SavingTable, apportioned
from dr_compiler.shown_units import ShownUnit, shown_unit, system_of
from dr_compiler.site.stream import monthly_cost
from dr_compiler.studies.confidence import mean_with_interval

Summary = dict[str, Any]

STORAGE = "Energy left in storage"
WITH_PART_MONTHS = "Total with those"
ALTERNATIVES = ("rule_based", "timers", "mean_value")
"""What a site could do without drc, the plainest first."""

_SUBJECTS = (
    *("stochastic", "mean_value", "timers"),
    *("perfect_dispatch", "perfect_forecast", "perfect_information", "rule_based"),
)
_DAYS_OF_A_MONTH = 28
_MOST_DAYS = 31


class Charge(NamedTuple):
    month: str
    title: str
    is_monthly: bool = False


class Comparison:
    """Over part of a month, its demand charge would dwarf the days' saving, so it stands apart."""

    def __init__(self, summary: Summary) -> None:
        self.summary, self.currency = summary, summary["currency"]
        self.policies: dict[str, Any] = summary["policies"]
        self.subject = next(name for name in _SUBJECTS if name in self.policies)
        self.alternatives = [x for x in ALTERNATIVES if x in self.policies and x != self.subject]
        self.reference = next(iter(self.alternatives), None)
        self.has_market = "day_ahead" in self.policies[self.subject]["cost_by_part"]
        self.is_long = len(summary["days"]) > _MOST_DAYS
        self.months = Counter(map(self._month_of, summary["days"]))
        self.part_months = [
            x["month"] for x in summary["demand_by_month"] if x["days"] < _DAYS_OF_A_MONTH
        ]

    @property
    def names(self) -> list[str]:
        """The policies, from the plainest on. With no market the two perfect ones are the same."""
        same = not self.has_market and "perfect_forecast" in self.policies
        shown = self.policies.keys() - ({"perfect_information"} if same else set())
        return [name for name in dict.fromkeys((*ALTERNATIVES, *self.policies)) if name in shown]

    @property
    def settles_storage(self) -> bool:
        return any(self.lines(name)[STORAGE] for name in self.policies)

    @property
    def are_alike(self) -> bool:
        """Whether several policies ran, and none differs from another in cost or comfort."""
        first, *others = (
            (self._charges[name], round(figures["objective"], 2), figures["breaches"])
            for name, figures in self.policies.items()
        )
        return bool(others) and all(each == first for each in others)

    def unit(self, own: str) -> ShownUnit:
        return shown_unit(own, system_of(self.summary))

    def lines(self, policy: str, *, apart: bool = False) -> dict[str, float]:
        """By title, those that the headline counts, or else those that stand `apart`."""
        suffix = ", in part of a month" * apart
        charges = self._charges[policy].items()
        return _sums((x.title + suffix, cost) for x, cost in charges if self._is_apart(x) == apart)

    def cost(self, policy: str) -> float:
        return round(sum(self.lines(policy).values()), 2)

    def paid(self, policy: str) -> float:
        return sum(cost for x, cost in self._charges[policy].items() if x.title != STORAGE)

    def paid_by_day(self, policy: str) -> list[float]:
        """In cents that add up to what was `paid`."""
        costs = {day["day"]: day["policies"][policy]["cost"] for day in self.summary["days"]}
        return [*apportioned(costs, total=self.paid(policy)).values()]

    def monthly_charges(self, policy: str) -> dict[str, float]:
        return _sums((x.month, cost) for x, cost in self._charges[policy].items() if x.is_monthly)

    def against(self, other: str) -> SavingTable:
        """Without what stands apart."""
        titles = policy_title(other), policy_title(self.subject)
        return SavingTable(self.currency, self._pairs(other), titles)

    def in_full(self, other: str) -> SavingTable:
        apart = self._pairs(other, apart=True)
        is_charged = any(map(any, apart.values()))
        table = self.against(other)
        return table.continued(apart, WITH_PART_MONTHS) if is_charged else table

    def by_month(self, other: str) -> SavingTable:
        theirs, ours = (
            _sums((x.month, cost) for x, cost in self._charges[n].items() if not self._is_apart(x))
            for n in (other, self.subject)
        )
        lines = {self.month_title(month): (theirs[month], ours[month]) for month in self.months}
        return SavingTable(self.currency, lines, self.against(other).titles)

    def month_title(self, month: str) -> str:
        days = self.months[month]
        return month if days >= _DAYS_OF_A_MONTH else f"{month} ({counted(days, 'day')})"

    def by_day(self, policy: str) -> np.ndarray:
        """What the headline counts."""
        days = (self._of_day(day, policy) for day in self.summary["days"])
        return np.array([sum(cost for x, cost in day if not self._is_apart(x)) for day in days])

    def daily_saving(self, other: str, *, with_discomfort: bool = False) -> np.ndarray:
        """Without the charges that are a month's, and no day's."""

        def cost(day: Mapping[str, Any], policy: str) -> float:
            figures = day["policies"][policy]
            priced = (figures["objective"] - figures["cost"]) * with_discomfort
            return float(priced + sum(y for x, y in self._of_day(day, policy) if not x.is_monthly))

        return np.array([cost(x, other) - cost(x, self.subject) for x in self.summary["days"]])

    def mean_saving(self, other: str, *, with_discomfort: bool = False) -> dict[str, Any]:
        savings = self.daily_saving(other, with_discomfort=with_discomfort)
        return mean_with_interval(savings, in_spells=self.summary.get("settled", True))

    @cached_property
    def _charges(self) -> dict[str, dict[Charge, float]]:
        """In cents. Every table sums these, and so none differs from another."""
        charges = {}
        for policy in self.policies:
            exact = _sums(x for day in self.summary["days"] for x in self._of_day(day, policy))
            apart = {x: exact.pop(x) for x in list(exact) if self._is_apart(x)}
            in_order = sorted(exact.items(), key=lambda each: each[0].title == STORAGE)
            charges[policy] = apportioned(dict(in_order)) | apportioned(apart)
        return charges

    def _of_day(self, day: Mapping[str, Any], policy: str) -> Iterator[tuple[Charge, float]]:
        month, figures = self._month_of(day), day["policies"][policy]
        for part, cost in figures["cost_by_part"].items():
            yield Charge(month, *self._parts[part]), cost
        yield Charge(month, STORAGE), figures["settled_cost"] - figures["cost"]

    @cached_property
    def _parts(self) -> dict[str, tuple[str, bool]]:
        knows_months = bool(self.summary["demand_by_month"])
        return {
            part: (part_title(part), knows_months and monthly_cost({part: 0}) is not None)
            for figures in self.policies.values()
            for part in figures["cost_by_part"]
        }

    def _pairs(self, other: str, *, apart: bool = False) -> dict[str, tuple[float, float]]:
        theirs, ours = (self.lines(name, apart=apart) for name in (other, self.subject))
        return {title: (theirs.get(title, 0.0), ours.get(title, 0.0)) for title in theirs | ours}

    def _is_apart(self, charge: Charge) -> bool:
        return charge.is_monthly and charge.month in self.part_months

    def _month_of(self, day: Mapping[str, Any]) -> str:
        return str(day["policies"][self.subject].get("billing_month", day["day"][:7]))


def _sums(costs: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    sums = defaultdict[Key, float](float)
    for key, cost in costs:
        sums[key] += cost
    return dict(sums)
