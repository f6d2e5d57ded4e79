"""The site's flows at the utility's meter, which streams put their prices on."""

from functools import cached_property

import numpy as np

from dr_compiler.model.builder import Builder
from dr_compiler.model.grid import Connection, sources_of_export
from dr_compiler.model.terms import Terms


class RevenueMeter:
    """It splits the net import when the first stream asks for what is bought or sold."""

    def __init__(self, b: Builder, grid: Connection) -> None:
        self._b, self.grid = b, grid
        self.charges_by_step: list[Terms] = []
        self.charges_by_month: list[Terms] = []
        """What a tariff has charged so far. Both count towards its minimum bill."""

    @property
    def bought(self) -> Terms:
        return self._split[0]

    @property
    def sold(self) -> Terms:
        return self._split[1]

    @cached_property
    def _split(self) -> tuple[Terms, Terms]:
        b, grid = self._b, self.grid
        bought = b.variable("bought", 0, grid.most_import)
        sold = b.variable("sold", 0, grid.most_export)
        b.constrain("meter", bought - sold == grid.net_import, "The meter splits the net import.")
        if rates := b.site.rates:
            rebate = sum(stream.import_rebate for stream in b.site.streams)
            _buy_or_sell(b, bought, sold, grid, (rates.sell > rates.buy - rebate)[..., None])
        return bought, sold


def _buy_or_sell(
    b: Builder, bought: Terms, sold: Terms, grid: Connection, both_would_pay: np.ndarray
) -> None:
    where = both_would_pay & (grid.most_import > 0) & (grid.most_export > 0)
    if where.any():
        buying = b.never_both("buying", (bought, grid.most_import), (sold, grid.most_export), where)
        # Every plan keeps this. It stops a relaxation from selling what it buys in the same step.
        given, surplus = sources_of_export(b, grid)
        own = sold <= given + surplus * (1 - buying)
        b.constrain("own_power", own, "It sells only power of its own.", where)
