import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.water_heater.spec import WaterHeater
from dr_compiler.model.builder import DAILY, ONCE, Contribution, FleetBuilder, retention
from dr_compiler.model.comfort import felt_temperature
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms, previous
from dr_compiler.site.buses import ELECTRICITY, HEAT
from dr_compiler.site.plan import Rank

WATER = 4.186 / 3600
"""The specific heat of water, in kWh/(kg K)."""


@models("water_heater")
def add_water_heaters(b: FleetBuilder[WaterHeater]) -> Contribution:
    """Tanks gain the heat of their heater and boilers, and lose what is drawn or leaks."""
    running = b.inside(lambda x: x.window)
    least, most = b.each(lambda x: (x.min_power, x.max_power))
    power = b.control("power", least * running, most * running)
    heat = b.each(lambda x: x.heat_ratio) * power

    capacity, loss = b.each(lambda x: (WATER * x.mass, x.loss))
    kept, hours = retention(loss / capacity, b.step)
    outside = loss * b.varying(lambda x: x.ambient) - b.varying(lambda x: x.draw)
    added = hours * (heat + b.heat_fed() + outside)

    def implied_bounds() -> tuple[Array, Array]:
        least, most = b.draft.extremes([added])[0]
        return _temperatures(b, kept, least / capacity), _temperatures(b, kept, most / capacity)

    low, high = b.each(lambda x: x.limits)
    temperature = felt_temperature(b, "temperature", low, high, implied_bounds)
    b.constrain(
        "heat",
        capacity * (temperature - kept * previous(temperature, b.start("temperature"))) == added,
        "The tank's temperature follows the heat put in, the draw and the standing loss.",
    )

    keeps = b.each(lambda x: x.final == "initial")
    gained = capacity * (b.when_due(temperature) - b.each(lambda x: x.initial))
    colder = b.breach("colder", Rank.TARGET, where=keeps, dims=ONCE)
    b.constrain("final", gained + colder >= 0, "The tank ends no colder.", keeps, ONCE)
    _use_daily_energy(b, power)
    return Contribution(flows={ELECTRICITY: power, HEAT: -heat})


def _temperatures(b: FleetBuilder[WaterHeater], kept: Array, rises: Array) -> Array:
    """The tank's temperature if each step adds `rises`."""
    temperatures = np.broadcast_to(rises, b.fleet.shape).copy()
    before = np.broadcast_to(b.start("temperature"), b.fleet.shape)[:, 0]
    for t in range(temperatures.shape[1]):
        before = temperatures[:, t] = kept * before + temperatures[:, t]
    return temperatures


def _use_daily_energy(b: FleetBuilder[WaterHeater], power: Terms) -> None:
    given = b.each(lambda x: x.energy is not None)
    due = b.still_due(b.each(lambda x: b.site.daily_energy(x.energy or 0.0, x.window)))
    short = b.breach("short", Rank.TARGET, where=given, dims=DAILY)
    over = b.breach("over", Rank.TARGET, where=given, dims=DAILY)
    used = b.per_day(power) + short - over == due
    b.constrain("energy", used, "The heater uses each day's electricity.", given, DAILY)
