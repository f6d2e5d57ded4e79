"""Moves a bid's scenarios to the level of the latest days."""

from dataclasses import replace

from dr_compiler.forecast.history import Records
from dr_compiler.site.site import Site
from dr_compiler.site.tariff import with_series
from dr_compiler.spec.campus import Spec


def _bid_adapts(spec: Spec) -> bool:
    history = spec.scenarios.history if spec.scenarios else None
    closes = spec.market is not None and spec.market.day_ahead.closes is not None
    return history is not None and (closes if history.adapt is None else history.adapt)


def adapted(site: Site, records: Records, now: int) -> Site:
    if not (site.provenance.factors and _bid_adapts(site.spec)):
        return site
    from dr_compiler.forecast.predictor import Predictor  # It loads scipy, which is slow.

    series = Predictor(site, records, now).at(now, int(site.timeline.edges[0]), no_spread=True)
    method = f"{site.provenance.method} They are moved to the level of the latest days."
    return replace(with_series(site, series), provenance=replace(site.provenance, method=method))
