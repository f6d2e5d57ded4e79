"""The site's balances of electricity and heat."""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder, Contribution
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.scenarios.plan import Rank


@dataclass(frozen=True, eq=False)
class Connection:
    """The site as the grid sees it."""

    net_import: Terms
    unserved: Terms
    most_import: Array
    most_export: Array


def balance_power(b: Builder, parts: list[Contribution]) -> Connection:
    """The net import covers what the assets draw, within the limit of the connection."""
    limit = b.site.import_limit[..., None]
    net_import = b.variable("import", -limit, limit)
    powers = [part.power for part in parts if part.power is not None]
    ranges = [(0 * limit, 0 * limit), *b.draft.extremes(powers)]
    least, most = (np.concatenate(side, ASSET) for side in zip(*ranges, strict=True))

    # Only power that no asset can do without may go unserved, or spill for want of a taker.
    firm_draw, firm_supply = _total(least.clip(min=0)), -_total(most.clip(max=0))
    shed = b.breach("unserved", Rank.LOAD, b.step, most=firm_draw, where=firm_draw > 0)
    spilt = b.breach("spilt", Rank.LOAD, b.step, most=firm_supply, where=firm_supply > 0)
    drawn = sum((power.sum(ASSET) for power in powers), spilt - shed)
    b.constrain("balance", net_import == drawn, "The import covers what all assets draw.")
    return Connection(
        net_import, shed - spilt, _total(most).clip(0, limit), -_total(least).clip(-limit, 0)
    )


def balance_heat(b: Builder, parts: list[Contribution]) -> None:
    """In every step, the heat that is made covers the heat loads."""
    heats = [part.heat for part in parts if part.heat is not None]
    if any((least < 0).any() for least, _ in b.draft.extremes(heats)):
        surplus = sum((heat.sum(ASSET) for heat in heats), Terms(0))
        b.constrain("balance", surplus >= 0, "The heat made covers the heat loads.")


def _total(values: Array) -> Array:
    return values.sum(ASSET, keepdims=True)
