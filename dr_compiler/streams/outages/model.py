"""An outage has no price. It closes the grid connection, and lets loads be shed."""

from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms
from dr_compiler.streams.outages.site import Outages


@stream_models("outages")
def add_outages(b: Builder, outages: Outages, meter: RevenueMeter) -> list[Terms]:
    return []
