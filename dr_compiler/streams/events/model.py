"""What events add to the price of imports. Their limits bound the grid connection."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.streams.events.site import Events


@stream_models("events")
def add_events(b: Builder, events: Events, meter: RevenueMeter) -> list[Terms]:
    prices = events.prices(b.site)
    return [b.step * prices.buy[..., None] * meter.bought] if prices else []
