"""Chillers and pipes, written with no more than the second release offered."""

from typing import ClassVar, Literal

import numpy as np

from dr_compiler import plugin


class Chiller(plugin.FeedingAsset):
    type: Literal["test_chiller"]
    max_power: plugin.Power
    cop: plugin.Ratio


class Pipe(plugin.FeedingAsset):
    type: Literal["test_pipe"]
    efficiency: plugin.Ratio = 1.0
    pumping: float = 0.0
    """Electricity for each unit of cold that it takes."""

    takes_heat: ClassVar[bool] = True
    takes_orders: ClassVar[bool] = False


class Hose(Pipe):
    type: Literal["test_hose"]


class Booster(Chiller):
    """A chiller in series: it passes on what it is fed, with its own cold."""

    type: Literal["test_booster"]

    takes_heat: ClassVar[bool] = True


@plugin.models("test_booster")
@plugin.models("test_chiller")
def add_chillers(b):
    power = b.control("power", 0, b.each(lambda x: x.max_power))
    return plugin.Contribution(power=power, fed=b.heat_fed() - b.each(lambda x: x.cop) * power)


@plugin.audits("test_booster")
@plugin.audits("test_chiller")
def replay_chillers(fleet, controls, fed):
    power, (most, cop) = controls["power"], fleet.each(lambda x: (x.max_power, x.cop))
    faults = {"power within its rating": plugin.outside(power, 0, most)}
    return plugin.Replay(power, faults, fed=fed - cop * power)


@plugin.controls("test_booster")
@plugin.controls("test_chiller")
class Chillers(plugin.LocalController):
    """By rule, each runs at its rating."""

    def step(self, t, orders):
        most = self.fleet.each(lambda x: x.max_power)
        self.controls["power"][:, t] = orders.of(self.fleet.labels, "power", t, most)

    def least_power(self, t, sacrifice):
        return 0.0

    def turn_down(self, t, power):
        self.controls["power"][:, t] = power


@plugin.models("test_hose")
@plugin.models("test_pipe")
def add_pipes(b):
    efficiency, pumping = b.each(lambda x: (x.efficiency, x.pumping))
    return plugin.Contribution(power=-pumping * b.heat_fed(), fed=efficiency * b.heat_fed())


@plugin.audits("test_hose")
@plugin.audits("test_pipe")
def replay_pipes(fleet, controls, fed):
    efficiency, pumping = fleet.each(lambda x: (x.efficiency, x.pumping))
    passed = {"passed": fleet.site.timeline.step * np.cumsum(fed, axis=1)}
    return plugin.Replay(-pumping * fed, fed=efficiency * fed, states=passed)
