import numpy as np

from dr_compiler.assets.pv.spec import Pv
from dr_compiler.assets.pv.sun import output_share
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.draft import BackupTerms
from dr_compiler.model.registry import models
from dr_compiler.site.buses import ELECTRICITY, SOLAR
from dr_compiler.site.plan import Rank


@models("pv")
def add_solar_panels(b: FleetBuilder[Pv]) -> Contribution:
    """Panels deliver what the sun allows, or less if they may be curtailed."""
    share = b.each(lambda x: output_share(b.site, x))
    shines, kva = b.each(lambda x: x.capacity) * share > 0, b.each(lambda x: x.inverter_kva)
    available = b.capped("output", b.rating("capacity") * share, kva)
    output = b.control("output", 0, available, where=shines, unrest=-0.5)

    firm = shines & b.each(lambda x: not x.curtailable) & ~b.site.islanded[:, None]
    if (firm & b.sized & np.isfinite(kva)).any():
        b.draft.relaxed.append("`curtailable: false` behind an `inverter`")
    lost = b.breach("curtailed", Rank.TARGET, b.step, where=firm)
    b.constrain("firm", output + lost == available, "All available power is used.", firm)
    flows = {ELECTRICITY: -output, SOLAR: -output}
    return Contribution(flows=flows, backup=BackupTerms(supply=available))
