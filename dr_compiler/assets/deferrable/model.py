from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.model.builder import DAILY, Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.scenarios.plan import Rank


@models("deferrable")
def add_deferrable_loads(b: FleetBuilder[Deferrable]) -> Contribution:
    """Deferrable loads get each day's energy within their window."""
    power = b.control("power", 0, b.each(lambda x: x.max_power) * b.inside(lambda x: x.window))
    due = b.still_due(b.each(lambda x: b.site.daily_energy(x.energy, x.window)))
    delivered = b.per_day(power) + b.breach("short", Rank.TARGET, dims=DAILY) == due
    b.constrain("energy", delivered, "Each day's energy is delivered.", dims=DAILY)
    return Contribution(power=power)
