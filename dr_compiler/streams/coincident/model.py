"""The price that coincident peaks put on the import."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.streams.coincident.site import CoincidentRates


@stream_models("coincident")
def add_coincident(b: Builder, rates: CoincidentRates, meter: RevenueMeter) -> list[Terms]:
    if not (price := rates.price[:, None]).any():
        return []
    price_kink(b, "coincident", meter.grid.net_import, meter.bought, price)
    meter.charges_by_step.append(cost := price * meter.bought)
    return [cost]
