from dr_compiler.arrays import Array
from dr_compiler.assets.water_heater.spec import WaterHeater
from dr_compiler.physics.replay import (
    Excess,
    Replay,
    audits,
    daily_use,
    leaky_store,
    outside,
    temperature_excesses,
    when_due,
)
from dr_compiler.site.buses import HEAT
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet

_KJ_PER_KG_K = 4.186


@audits("water_heater")
def replay_water_heaters(fleet: Fleet[WaterHeater], controls: Controls, fed: Array) -> Replay:
    power, site = controls["power"], fleet.site
    ratio, loss = fleet.each(lambda x: x.heat_ratio), fleet.each(lambda x: x.loss)
    capacity = fleet.each(heat_capacity)
    net_heat = ratio * power + fed - fleet.varying(lambda x: x.draw)
    warming = (net_heat + loss * fleet.varying(lambda x: x.ambient)) / capacity
    start = fleet.start("temperature")
    temperature = leaky_store(start, warming, loss / capacity, site.timeline.step)

    running = fleet.each(lambda x: site.timeline.inside(x.window))
    least, most = fleet.each(lambda x: (x.min_power, x.max_power))
    low, high = fleet.each(lambda x: x.limits)
    due = fleet.each(lambda x: site.daily_energy(x.energy or 0.0, x.window))
    used, short = daily_use(fleet, power, due)
    short = short * fleet.each(lambda x: x.energy is not None)
    lost = when_due(fleet, capacity * (fleet.each(lambda x: x.initial) - temperature))
    keeps = fleet.each(lambda x: x.final == "initial")
    return Replay(
        power,
        faults={
            "power within its rating and window": outside(power, least * running, most * running)
        },
        excesses=[
            *temperature_excesses(temperature, low, high),
            Excess(Rank.TARGET, "uses less than its energy", short),
            Excess(Rank.TARGET, "uses more than its energy", -short),
            Excess(Rank.TARGET, "ends colder than it began", keeps * lost, final=True),
        ],
        flows={HEAT: -ratio * power},
        state=temperature,
        state_unit="degC",
        limits=(low, high),
        states={"temperature": temperature, "used": used},
        deferred=capacity * (start - temperature) / ratio,
    )


def heat_capacity(tank: WaterHeater) -> float:
    """In kWh/K."""
    return tank.mass * _KJ_PER_KG_K / 3600
