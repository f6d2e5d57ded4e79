"""Keeps past spikes of the real-time price from turning the bid into a bet."""

from dataclasses import replace

from dr_compiler.phrases import figure
from dr_compiler.site.site import Site
from dr_compiler.site.uses import factors
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import SeriesRef


def with_spread_limited(site: Site, findings: Findings) -> Site:
    """With each real-time price from history within `spread_limit` of its day-ahead price."""
    spec, market = site.spec, site.spec.market
    history = spec.scenarios.history if spec.scenarios else None
    if history is None or (limit := history.spread_limit) is None:
        return site
    drawn = {name for names in factors(spec).values() for name in names}
    price = market.real_time.price if market else None
    if not (market and isinstance(price, SeriesRef) and price.scale and price.series in drawn):
        text = "`spread_limit` has no effect, since no real-time price comes from history."
        findings.note(("scenarios", "history", "spread_limit"), text)
        return site
    day_ahead = site.values(market.day_ahead.price)
    within = site.values(price).clip(day_ahead - limit, day_ahead + limit)
    limited = (within - price.offset) / price.scale
    method = (
        f"{site.provenance.method} Real-time prices count as at most {figure(1000 * limit)} "
        f"{spec.currency}/MWh from day-ahead prices, so the costs leave out larger spikes."
    )
    provenance = replace(site.provenance, method=method)
    return replace(site, series={**site.series, price.series: limited}, provenance=provenance)
