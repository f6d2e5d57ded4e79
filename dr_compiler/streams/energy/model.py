"""A tariff's charge on energy."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.streams.energy.site import EnergyRates


@stream_models("energy")
def add_energy(b: Builder, rates: EnergyRates, meter: RevenueMeter) -> list[Terms]:
    prices = rates.prices(b.site)
    buy, sell = (b.step * price[..., None] for price in (prices.buy, prices.sell))
    # What is left on the planned import must outweigh a rebate, or buying and selling would pay.
    rebate = b.step * sum(stream.import_rebate for stream in b.site.streams)
    price_kink(b, "imports", meter.grid.net_import, meter.bought, buy - sell - rebate)
    return [buy * meter.bought - sell * meter.sold]
