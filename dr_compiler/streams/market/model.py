"""The two-settlement market: a bid a day ahead, and the difference in real time."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms, Values, previous
from dr_compiler.streams.market.site import Trading
from dr_compiler.streams.market.spec import DayAhead

_OFF_THE_BID = 0.01
"""As a tie-breaker, so little that the bid follows the assets, and no asset follows the bid."""


@stream_models("market")
def add_market(b: Builder, trading: Trading, meter: RevenueMeter) -> list[Terms]:
    market, grid = trading.market, meter.grid
    day_ahead, dims = market.day_ahead, ("scenario", "time") if b.draft.foresight else ("time",)
    most_sold = _bid_limit(b, day_ahead, grid.most_export, b.site.spec.grid.most_sold)
    most_bought = _bid_limit(b, day_ahead, grid.most_import, b.site.spec.grid.limit)
    bid = b.draft.bid = b.variable("bid", -most_sold, most_bought, dims=dims)
    continues = np.diff(b.site.timeline.blocks(day_ahead.block), prepend=-1)[:, None] == 0
    b.constrain(
        "block", bid == previous(bid, 0), "The bid is constant in a block.", continues, dims
    )

    # Selling never earns more than buying costs, so `sold` settles at what the bid sells.
    discounted = day_ahead.sell_ratio < 1
    sold = b.variable("sold", 0, b.site.spec.grid.most_sold, where=discounted, dims=dims)
    b.constrain("selling", sold >= -bid, "A bid below zero sells.", discounted, dims)
    price = b.values(day_ahead.price)
    committed = price * bid + (1 - day_ahead.sell_ratio) * np.abs(price) * sold

    above, below = b.variable("above_bid"), b.variable("below_bid")
    # Not by the bid's own bounds, which other scenarios may widen if this one is built alone.
    most_bid = max(b.site.spec.grid.limit, b.site.spec.grid.most_sold)
    widest = b.draft.formulation.largest(grid.net_import) + most_bid
    for side in (above, below):
        b.draft.formulation.declare_implied_bound(side, widest)
    b.draft.move_penalties.append(_OFF_THE_BID * (above + below))
    deviation = grid.net_import == bid + above - below
    b.constrain("deviation", deviation, "The import is the bid plus the deviation from it.")
    real_time = b.values(market.real_time.price)
    penalty = b.values(market.deviation_penalty).clip(min=0)
    price_kink(b, "deviation", grid.net_import - bid, above, 2 * b.step * penalty)
    settled = (penalty + real_time) * above + (penalty - real_time) * below
    return [b.step * (committed + settled)]


def _bid_limit(b: Builder, day_ahead: DayAhead, physical: Array, rating: float) -> Values:
    """The grid's limit, or the most that flows that way in any scenario and step of the block."""
    if day_ahead.bid_limit == "grid":
        return rating
    block = b.site.timeline.blocks(day_ahead.block)
    by_block = np.zeros((block[-1] + 1, 1))
    np.maximum.at(by_block, block, physical.max(axis=0))
    return by_block[block].clip(max=rating)
