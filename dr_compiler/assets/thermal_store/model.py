from dr_compiler.assets.thermal_store.spec import ThermalStore
from dr_compiler.model.builder import Contribution, FleetBuilder, Reserve
from dr_compiler.model.registry import models
from dr_compiler.model.storage import StateOfCharge
from dr_compiler.site.buses import BUS


@models("thermal_store")
def add_thermal_stores(b: FleetBuilder[ThermalStore]) -> Contribution:
    """Thermal stores lose nothing on the way in or out, so one signed rate needs no switch."""
    rate = b.control("rate", -b.rating("discharge_power"), b.rating("charge_power"), unrest=0)
    (charge := StateOfCharge(b)).fill(rate)
    if (errors := b.draft.import_errors) and (tanks := errors.tanks):
        saved = b.each(lambda x: tanks.per_kw[x.bus])
        b.draft.reserves.append(Reserve(saved * rate, saved * charge.available))
    return Contribution(flows={BUS: rate})
