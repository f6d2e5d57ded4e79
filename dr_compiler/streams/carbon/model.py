"""The price of the CO2 in imports and in gas."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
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
    if emissions.meters_buildings and b.site.spec.buildings and b.site.members:
        return [_by_building(b, meter.grid.net_import, grid), *of_gas]
    price_kink(b, "imports", meter.grid.net_import, meter.bought, grid)
    return [grid * meter.bought, *of_gas]


def _by_building(b: Builder, net_import: Terms, price: Array) -> Terms:
    """The last of the meters has all that belongs to no building."""
    flows = b.draft.flows_at(ELECTRICITY).items()
    parts = ((x + np.zeros(len(fleet))).combine(fleet.in_building.T, ASSET) for fleet, x in flows)
    own, errors = sum(parts, Terms(0.0)), b.draft.import_errors
    metered = [own.take([n], ASSET) for n in range(len(b.site.spec.buildings))]
    total = Terms(0.0)
    for number, flow in enumerate([*metered, net_import - own.sum(ASSET)]):
        imported = b.variable(name := f"import_{number + 1}")
        b.draft.formulation.declare_implied_bound(imported, b.draft.formulation.largest(flow))
        b.constrain(f"meter_{number + 1}", imported >= flow, "Exports earn no credit.")
        if errors:
            price_kink(b, name, flow, imported, price, errors.by_building[number])
        total += price * imported
    return total
