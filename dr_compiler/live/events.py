"""A utility's events, and what they make of a site's limit and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.site import Rates, Site
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef

Effect = Literal["limit", "price", "surcharge", "price_factor"]
"""The most that may be imported, in kW. The price of imports, or an amount on top of it, per kWh.
A factor on that price."""

_ALLOWED = "allowed by events"


@dataclass(frozen=True)
class Span:
    """From when to when an effect holds, in seconds since 1970."""

    start: float
    end: float
    effect: Effect
    value: float


@dataclass(frozen=True)
class Event:
    id: str
    modification: int
    spans: tuple[Span, ...]

    @property
    def start(self) -> float:
        return min(span.start for span in self.spans)

    @property
    def end(self) -> float:
        return max(span.end for span in self.spans)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        spans = tuple(Span(**span) for span in stored["spans"])
        return cls(stored["id"], stored["modification"], spans)


def with_events(site: Site, events: Sequence[Event]) -> Site:
    """The site under these events. Where prices overlap, the later event in the list counts."""
    edges = site.timeline.edges
    spans = [x for event in events for x in event.spans if x.start < edges[-1] and x.end > edges[0]]
    limits = [span for span in spans if span.effect == "limit"]
    prices = [span for span in spans if span.effect != "limit"]
    site = _limited(site, limits) if limits else site
    return _priced(site, prices) if prices else site


def _limited(site: Site, limits: Sequence[Span]) -> Site:
    """A limit holds in every step that it touches, as a series for `grid.demand_response`."""
    grid = site.spec.grid
    allowed = site.values(grid.demand_response)
    for span in limits:
        touched = _shares(site, span.start, span.end) > 0
        allowed = np.where(touched, np.minimum(allowed, span.value / grid.limit), allowed)
    changes: dict[str, object] = {"demand_response": SeriesRef(_ALLOWED, Dimension.FRACTION)}
    if grid.export_limit is None and grid.demand_response == 1:
        # Without it, the event would bind exports too.
        changes["export_limit"] = grid.limit
    spec = site.spec.model_copy(update={"grid": grid.model_copy(update=changes)})
    return replace(site, spec=spec, series={**site.series, _ALLOWED: allowed})


def _priced(site: Site, prices: Sequence[Span]) -> Site:
    """The tariff's rate makes up the difference, since a market's prices are not the utility's."""
    market = site.spec.market
    rates = site.rates or Rates(np.zeros(site.shape), np.zeros(site.shape))
    usual, buy = rates.buy + site.values(market.real_time.price if market else None), rates.buy
    for start, end in pairwise(sorted({time for x in prices for time in (x.start, x.end)})):
        if holding := [span for span in prices if span.start <= start and end <= span.end]:
            buy = buy + _shares(site, start, end) * (_price(holding[-1], usual) - usual)
    return replace(site, rates=replace(rates, buy=buy))


def _price(span: Span, usual: Array) -> Array | float:
    if span.effect == "price":
        return span.value
    return usual + span.value if span.effect == "surcharge" else usual * span.value


def _shares(site: Site, start: float, end: float) -> Array:
    """Of each step, that lie in this time."""
    edges = site.timeline.edges
    return np.asarray(np.diff(np.clip(edges, start, end)) / np.diff(edges))
