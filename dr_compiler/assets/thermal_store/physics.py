from dataclasses import replace

from dr_compiler.arrays import Array
from dr_compiler.assets.thermal_store.spec import ThermalStore
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.physics.storage import replay_storage
from dr_compiler.site.buses import BUS
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("thermal_store")
def replay_thermal_stores(fleet: Fleet[ThermalStore], controls: Controls, fed: Array) -> Replay:
    rate = controls["rate"]
    stored = replay_storage(fleet, rate.clip(min=0), (-rate).clip(min=0), rate)
    emptied = fleet.each(lambda x: x.capacity) * (fleet.start("soc") - stored.states["soc"])
    return replace(stored, flows={BUS: rate}, deferred_at={BUS: emptied})
