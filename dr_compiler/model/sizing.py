"""Ratings as decisions, each at its life-cycle cost.

The objective stays in the money of the site's period: a price counts by the share of it that one
such period must earn.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dr_compiler.model.builder import Builder, Draft, FleetBuilder
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.equipment.invest import MACRS
from dr_compiler.spec.options import Option
from dr_compiler.spec.sections.finance import Finance


@dataclass(frozen=True, eq=False)
class Sizing:
    """What is to be chosen. The site must have each option at its `most`, which gives the bounds
    that switches and limits need."""

    options: Sequence[Option]
    finance: Finance
    periods_a_year: float
    least_spent: Mapping[str, float] = field(default_factory=dict)
    """By an asset's label, the life-cycle cost that must go into it."""

    @property
    def period_worth(self) -> float:
        """The life-cycle cost of each unit of money in the period."""
        return self.periods_a_year * _worth(self.finance, self.finance.escalation.electricity)

    @property
    def fuel_premium(self) -> float:
        """By what share money for fuel is worth more than other money in the period."""
        growth = self.finance.escalation
        return _worth(self.finance, growth.fuel) / _worth(self.finance, growth.electricity) - 1

    def price(self, option: Option) -> float:
        """The life-cycle cost of each kW or kWh that is added."""
        finance, invest, offer = self.finance, option.invest, option.offer
        v, tax, credit = 1 / (1 + finance.discount_rate), finance.tax_rate, invest.tax_credit
        written_off = 0.0
        if rule := invest.depreciation:
            later = sum(share * v**year for year, share in enumerate(MACRS[rule.macrs], 1))
            written_off = rule.bonus * v + (1 - rule.bonus) * later
        return (
            offer.cost * (1 - credit * v - tax * (1 - credit / 2) * written_off)
            + offer.replacement * (1 - tax) * v ** (invest.replaced_in_year or 0)
            + offer.maintenance * _worth(finance, finance.escalation.maintenance)
        )


def _worth(finance: Finance, growth: float) -> float:
    """Of a yearly amount that grows and is deductible."""
    ratio = (1 + growth) / (1 + finance.discount_rate)
    return (1 - finance.tax_rate) * sum(ratio**year for year in range(1, finance.years + 1))


def add_sizes(draft: Draft, sizing: Sizing) -> Terms:
    """Makes the options' ratings decisions. Returns their part in the objective."""
    for fleet in draft.site.fleets():
        labels = {member.declared for member in fleet}
        own = [option for option in sizing.options if option.declared.label in labels]
        for rating in dict.fromkeys(option.rating for option in own):
            offered = {x.declared.label: x for x in own if x.rating == rating}
            _add_rating(FleetBuilder(draft, fleet), rating, offered)
    # An asset that is absent even at its `most` is no part of the site.
    draft.added = {x.key: Terms(x.offer.min) for x in sizing.options} | draft.added
    costs = {x: sizing.price(x) * draft.added[x.key] for x in sizing.options}
    for number, (label, least) in enumerate(sizing.least_spent.items(), 1):
        spent = sum((cost for x, cost in costs.items() if x.declared.label == label), Terms(0.0))
        meaning = "At least so much is spent on an asset, to see what it would save."
        Builder(draft, "size").constrain(f"spent_{number}", spent >= least, meaning, dims=())
    return sum(costs.values(), Terms(0.0)) / sizing.period_worth


def _add_rating(b: FleetBuilder[Asset], rating: str, offered: Mapping[str, Option]) -> None:
    options = [offered.get(member.declared) for member in b.fleet]
    where = np.array([option is not None for option in options])
    least, most, levelised = np.array(
        [(x.offer.min, x.most, x.levelised) if x else (0, 0, 0) for x in options], float
    ).T
    added = b.variable(f"added_{rating}", least, most, where=where, dims=("asset",))
    b.draft.added |= {x.key: added.take([a], ASSET) for a, x in enumerate(options) if x}
    for key in next(iter(offered.values())).present:
        there = [
            x.levelised * x.present[key] if x else getattr(member.spec, key)
            for x, member in zip(options, b.fleet, strict=True)
        ]
        b.draft.ratings[b.fleet.kind, key] = levelised * added + np.array(there)
