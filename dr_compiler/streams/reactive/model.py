"""The charge on the kvarh beyond a share of the import."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.streams.reactive.site import ReactiveRates


@stream_models("reactive")
def add_reactive(b: Builder, rates: ReactiveRates, meter: RevenueMeter) -> list[Terms]:
    charge, wiring = rates.charge, meter.grid.wiring
    if not (charge.price and rates.counted):
        return []
    beyond = b.variable("kvar_charged", 0, wiring.most_reactive)
    free = wiring.reactive <= charge.free_share * meter.bought + beyond
    b.constrain("reactive", free, "Reactive power beyond a share of the import is charged.")
    meter.charges_by_step.append(cost := b.step * charge.price * beyond)
    return [cost]
