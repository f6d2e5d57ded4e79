from dr_compiler.assets.water_heater.spec import WaterHeater
from dr_compiler.model.builder import DAILY, ONCE, Contribution, FleetBuilder, retention
from dr_compiler.model.comfort import felt_temperature
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms, last, previous
from dr_compiler.scenarios.plan import Rank

WATER = 4.186 / 3600
"""The specific heat of water, in kWh/(kg K)."""


@models("water_heater")
def add_water_heaters(b: FleetBuilder[WaterHeater]) -> Contribution:
    """Tanks gain the heat of their heater and boilers, and lose what is drawn or leaks."""
    running = b.inside(lambda x: x.window)
    least, most = b.each(lambda x: (x.min_power, x.max_power))
    power = b.control("power", least * running, most * running)
    heat = b.each(lambda x: x.heat_ratio) * power

    temperature = felt_temperature(b, "temperature", *b.each(lambda x: x.limits))
    capacity, loss = b.each(lambda x: (WATER * x.mass, x.loss))
    kept, hours = retention(loss / capacity, b.step)
    rise = temperature - kept * previous(temperature, b.start("temperature"))
    outside = loss * b.varying(lambda x: x.ambient) - b.varying(lambda x: x.draw)
    b.constrain(
        "heat",
        capacity * rise == hours * (heat + b.heat_fed() + outside),
        "The tank's temperature follows the heat put in, the draw and the standing loss.",
    )

    keeps = b.each(lambda x: x.final == "initial")
    gained = capacity * (last(temperature) - b.each(lambda x: x.initial))
    colder = b.breach("colder", Rank.TARGET, where=keeps, dims=ONCE)
    b.constrain("final", gained + colder >= 0, "The tank ends no colder.", keeps, ONCE)
    _use_daily_energy(b, power)
    return Contribution(power=power, heat=heat)


def _use_daily_energy(b: FleetBuilder[WaterHeater], power: Terms) -> None:
    given = b.each(lambda x: x.energy is not None)
    due = b.still_due(b.each(lambda x: b.site.daily_energy(x.energy or 0.0, x.window)))
    short = b.breach("short", Rank.TARGET, where=given, dims=DAILY)
    over = b.breach("over", Rank.TARGET, where=given, dims=DAILY)
    used = b.per_day(power) + short - over == due
    b.constrain("energy", used, "The heater uses each day's electricity.", given, DAILY)
