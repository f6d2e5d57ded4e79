"""The price of the CO2 in imports and in gas."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.buses import ELECTRICITY, GAS
from dr_compiler.streams.carbon.site import Emissions


@stream_models("carbon")
def add_carbon(b: Builder, emissions: Emissions, meter: RevenueMeter) -> list[Terms]:
    if not (carbon := emissions.carbon).price:
        return []
    grid, gas = (b.step * carbon.price * b.values(x).clip(min=0) for x in (carbon.grid, carbon.gas))
    of_gas = [gas * burnt for burnt in b.draft.flows_at(GAS).values()]
    if carbon.per == "building" and b.site.spec.buildings and b.site.members:
        return [*_by_building(b, meter.grid.net_import, grid), *of_gas]
    return [grid * meter.bought, *of_gas]


def _by_building(b: Builder, net_import: Terms, price: Array) -> Iterator[Terms]:
    """The price of each building's import, and of that of the rest of the site."""
    flows = b.draft.flows_at(ELECTRICITY).items()
    parts = ((x + np.zeros(len(fleet))).combine(fleet.in_building.T, ASSET) for fleet, x in flows)
    own = sum(parts, Terms(0.0))
    yield price * _imported(b, "rest", net_import - own.sum(ASSET))
    b.along("building", list(b.site.spec.buildings))
    yield price * _imported(b, "building", own)


def _imported(b: Builder, name: str, flow: Terms) -> Terms:
    imported = b.variable(f"{name}_import")
    b.draft.formulation.declare_implied_bound(imported, b.draft.formulation.largest(flow))
    b.constrain(name, imported >= flow, "Imports emit CO2, and exports earn no credit.")
    return imported
