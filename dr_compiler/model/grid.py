"""The grid connection, which supplies the bus of electricity."""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.network import NetworkTerms
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.plan import Rank


@dataclass(frozen=True, eq=False)
class Connection:
    """The site as the grid sees it."""

    net_import: Terms
    unserved: Terms
    most_import: Array
    most_export: Array
    wiring: NetworkTerms
    powers: list[Terms]
    """What each asset draws, by type."""
    shed: Terms

    @property
    def supply(self) -> Terms:
        """What reaches the assets, or would if all were served."""
        return self.net_import - self.wiring.losses + self.unserved


def connect_grid(b: Builder, wiring: NetworkTerms) -> Connection:
    """The net import is within the limit of the connection."""
    limit, most_out = b.site.import_limit[..., None], export_limit(b.site)[..., None]
    net_import = b.variable("import", -most_out, limit)
    powers = list(b.draft.flows_at(ELECTRICITY).values())
    ranges = [(0 * limit, 0 * limit), *b.draft.extremes(powers)]
    least, most = (np.concatenate(side, ASSET) for side in zip(*ranges, strict=True))

    # Only power that no asset can do without may go unserved, or spill for want of a taker.
    firm_draw, firm_supply = _total(least.clip(min=0)), -_total(most.clip(max=0))
    firm_draw, most_in = firm_draw + wiring.most_losses, _total(most) + wiring.most_losses
    firm_draw = firm_draw - sum(map(_total, b.draft.sheddable))
    shed = b.breach("unserved", Rank.LOAD, b.step, most=firm_draw, where=firm_draw > 1e-9)
    spilt = b.breach("spilt", Rank.LOAD, b.step, most=firm_supply, where=firm_supply > 0)
    physical = most_in.clip(0, limit), -_total(least).clip(-most_out, 0)
    return Connection(net_import, shed - spilt, *physical, wiring, powers, shed)


def sources_of_export(b: Builder, grid: Connection) -> tuple[Terms, Array]:
    """What storage gives, and the most that the site could export without that."""
    given, surplus = grid.shed, np.zeros((1, 1, 1))
    for power, (least, most) in zip(grid.powers, b.draft.extremes(grid.powers), strict=True):
        gives = -power.lowering() * ((least < 0) & (most > 0))
        least_given, most_given = b.draft.extremes([gives])[0]
        given += (gives - least_given).sum(ASSET)
        surplus = surplus - _total(least + most_given - least_given)
    return given, surplus


def _total(values: Array) -> Array:
    return values.sum(ASSET, keepdims=True)
