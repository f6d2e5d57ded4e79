import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.load.spec import Load
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.draft import BackupTerms
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms
from dr_compiler.site.buses import BUS, ELECTRICITY
from dr_compiler.site.plan import Rank

_SOONER = 0.01
"""Money for each kWh, by which dispatch would rather serve a load now than at its horizon's end."""


@models("load")
def add_loads(b: FleetBuilder[Load]) -> Contribution:
    """Loads draw what they must."""
    kw, electric = b.varying(lambda x: x.power), b.each(lambda x: x.bus is None)
    on_buses = {} if electric.all() else {BUS: Terms(kw)}
    drawn, power = kw.clip(min=0) * electric, Terms(kw * electric)
    critical = drawn * b.each(lambda x: x.critical)
    if b.site.islanded.any():
        power -= _shed(b, "shed", Rank.LOAD, drawn - critical)
        power -= _shed(b, "shed_critical", Rank.CRITICAL, critical)
    return Contribution(
        flows={ELECTRICITY: power, **on_buses}, backup=BackupTerms(critical=critical)
    )


def _shed(b: FleetBuilder[Load], name: str, rank: Rank, kw: Array) -> Terms:
    """Dispatch sheds as late as it can, since the grid may be back before then."""
    most = kw * b.site.islanded[:, None]
    shed = b.record(name, b.breach(name, rank, b.step, most=most, where=most > 0))
    if b.site.timeline.open_ended:
        early = np.linspace(1, 0, len(b.site.timeline))[:, None]
        b.draft.hedges.append(_SOONER * b.step * early * shed)
    b.draft.sheddable.append(most)
    return shed
