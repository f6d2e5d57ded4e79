"""The price of the CO2 in imports and in gas."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.site.buses import GAS
from dr_compiler.streams.carbon.site import Emissions


@stream_models("carbon")
def add_carbon(b: Builder, emissions: Emissions, meter: RevenueMeter) -> list[Terms]:
    if not (carbon := emissions.carbon).price:
        return []
    grid, gas = (b.step * carbon.price * b.values(x).clip(min=0) for x in (carbon.grid, carbon.gas))
    return [grid * meter.bought, *(gas * burnt for burnt in b.draft.flows_at(GAS).values())]
