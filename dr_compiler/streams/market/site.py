"""The two-settlement market on a site's horizon."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from dr_compiler.phrases import figure
from dr_compiler.site.sense import Evidence
from dr_compiler.site.sense.prices import PER_KWH_OR_LESS, far_off
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Prices, Stream, StreamInputs
from dr_compiler.site.uses import factors
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.streams.market.spec import Market

_SPREAD_LIMIT = ("scenarios", "history", "spread_limit")
_NO_EFFECT = "`spread_limit` has no effect, since no real-time price comes from history."


@dataclass(frozen=True, eq=False)
class Trading(Stream):
    kind = section = "market"
    position, wholesale = 10, True
    parts: ClassVar = {
        "day_ahead": "Day-ahead market",
        "real_time": "Real-time settlement",
        "deviation_penalty": "Penalty for deviating from the bid",
    }

    market: Market

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        spec = inputs.spec
        if _spread_limit(inputs) is not None and _real_time_from_history(spec) is None:
            inputs.findings.note(_SPREAD_LIMIT, _NO_EFFECT)
        return cls(spec.market) if spec.market else None

    def fitted(self, evidence: Evidence, inputs: StreamInputs) -> Site:
        """Keeps past spikes of the real-time price from turning the bid into a bet."""
        site, limit = evidence.site, _spread_limit(inputs)
        if limit is None or (price := _real_time_from_history(site.spec)) is None:
            return site
        day_ahead = site.values(self.market.day_ahead.price)
        within = site.values(price).clip(day_ahead - limit, day_ahead + limit)
        limited = (within - price.offset) / price.scale
        method = (
            f"{site.provenance.method} Real-time prices count as at most {figure(1000 * limit)} "
            f"{site.spec.currency}/MWh from day-ahead prices, so the costs leave out larger spikes."
        )
        provenance = replace(site.provenance, method=method)
        return replace(site, series={**site.series, price.series: limited}, provenance=provenance)

    def sense_check(self, evidence: Evidence) -> Remarks:
        market, penalty = self.market, ("market", "deviation_penalty")
        yield from far_off(evidence, ("market", "day_ahead", "price"), market.day_ahead.price)
        yield from far_off(evidence, ("market", "real_time", "price"), market.real_time.price)
        yield from far_off(evidence, penalty, market.deviation_penalty, PER_KWH_OR_LESS)
        penalised = (evidence.site.values(market.deviation_penalty) > 0).any()
        if market.day_ahead.bid_limit == "grid" and not penalised:
            yield (
                penalty,
                "With no `deviation_penalty`, nothing ties the bid to what the site draws. It "
                "follows the import where the two prices are equal, and the least difference sends "
                "it to the grid limit. Give the penalty that the contract has, or "
                "`bid_limit: physical`.",
            )

    def prices(self, site: Site) -> Prices:
        """Controllers value a sale at the price of buying, whatever the `sell_ratio`."""
        market = self.market
        price, penalty = site.values(market.day_ahead.price), site.values(market.deviation_penalty)
        return Prices(price, price, site.values(market.real_time.price), penalty)

    def without_bets(self, site: Site) -> Site:
        """Each step is bid for by itself, and no deviation could pay."""
        market = self.market
        day_ahead = market.day_ahead.model_copy(update={"block": None, "bid_limit": "grid"})
        real_time = market.real_time.model_copy(update={"price": day_ahead.price})
        penalty = 1 + 2 * float(np.abs(site.values(day_ahead.price)).max())
        changes = {"day_ahead": day_ahead, "real_time": real_time, "deviation_penalty": penalty}
        market = market.model_copy(update=changes)
        site = replace(site, spec=site.spec.model_copy(update={"market": market}))
        return site.with_stream(replace(self, market=market))


def _spread_limit(inputs: StreamInputs) -> float | None:
    history = inputs.spec.scenarios.history if inputs.spec.scenarios else None
    return history.spread_limit if history and inputs.bid_time is not None else None


def _real_time_from_history(spec: Spec) -> SeriesRef | None:
    price = spec.real_time_price
    drawn = {name for names in factors(spec).values() for name in names}
    return price if isinstance(price, SeriesRef) and price.scale and price.series in drawn else None
