"""The price of each kW by which the net import changes."""

import numpy as np

from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import Terms, previous
from dr_compiler.streams.ramp.site import Ramping


@stream_models("ramp")
def add_ramp(b: Builder, ramping: Ramping, meter: RevenueMeter) -> list[Terms]:
    last, net_import = b.site.last_import, meter.grid.net_import
    counted = (np.arange(len(b.site.timeline)) > 0)[:, None] | (last is not None)
    change = net_import - previous(net_import, last or 0.0)
    up, down = b.variable("ramp_up", where=counted), b.variable("ramp_down", where=counted)
    widest = b.draft.formulation.largest(change)
    for side in (up, down):
        b.draft.formulation.declare_implied_bound(side, widest)
    b.constrain("ramp", change == up - down, "The import ramps up or down.", counted)
    if errors := b.draft.import_errors:
        # |x| is 2 max(x, 0) - x, and only the first part has a kink.
        paths = errors.at_the_meter
        changes = paths._replace(kw=np.diff(paths.kw, prepend=0))
        price_kink(b, "ramp", change, up, 2 * ramping.price * counted, changes)
    return [ramping.price * (up + down)]
