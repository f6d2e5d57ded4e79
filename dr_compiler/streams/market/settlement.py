"""What the market bills for a bid, and for the import's deviation from it."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.market.site import Trading


@settles("market")
class MarketSettlement(Settlement[Trading]):
    def costs(self) -> dict[str, Array]:
        if (bid := self.bid) is None:
            return {}
        market, deviation = self.stream.market, self.net_import - bid
        penalty = self.site.values(market.deviation_penalty).clip(min=0)
        return {
            "day_ahead": self.step * bid * self._price_of(bid),
            "real_time": self.step * deviation * self.site.values(market.real_time.price),
            "deviation_penalty": self.step * np.abs(deviation) * penalty,
        }

    def series(self) -> dict[str, Array]:
        if self.bid is None:
            return {}
        return {
            "bid": self.bid,
            "bet": self._bets(np.broadcast_to(self.bid, self.site.shape)),
            "day_ahead_price": self.site.values(self.stream.market.day_ahead.price),
            "real_time_price": self.site.values(self.stream.market.real_time.price),
        }

    def _price_of(self, bid: Array) -> Array:
        day_ahead = self.stream.market.day_ahead
        price = self.site.values(day_ahead.price)
        return np.where(bid > 0, price, price - (1 - day_ahead.sell_ratio) * np.abs(price))

    def _bets(self, bid: Array) -> Array:
        """The steps in which the bid is beyond every scenario's import, because the prices pay."""
        site, market, net_import = self.site, self.stream.market, self.net_import
        block = site.timeline.blocks(market.day_ahead.block)
        price, real_time = site.values(market.day_ahead.price), site.values(market.real_time.price)
        over, under = (bid > net_import + 1e-3).all(axis=0), (bid < net_import - 1e-3).all(axis=0)
        penalty = site.values(market.deviation_penalty)
        buying, selling = (
            np.bincount(block, site.probability @ (gain - penalty))[block]
            for gain in (real_time - self._price_of(bid), price - real_time)
        )
        return np.asarray((over & (buying > 1e-9)) | (under & (selling > 1e-9)))
