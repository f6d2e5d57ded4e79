"""Divides what the circuits have among connectors, none of which can give less than 6 A."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from dr_compiler.live.charging.stations import Connector
from dr_compiler.spec.sections.links.ocpp import LEAST_AMPS

_ROUNDING = 1e-6


class Capacity(NamedTuple):
    """The kW that a circuit has for the chargers of these assets."""

    name: str
    assets: frozenset[str]
    now: float
    always: float
    """Whatever else it carries, and whatever the time."""


class Budget:
    """What each circuit has left."""

    def __init__(self, circuits: Sequence[Capacity], kw: Callable[[Capacity], float]) -> None:
        self.left = [kw(each) for each in circuits]
        assets = {asset for each in circuits for asset in each.assets}
        self._paths = {x: [n for n, c in enumerate(circuits) if x in c.assets] for x in assets}

    def path(self, connector: Connector) -> Sequence[int]:
        return self._paths.get(connector.station.spec.asset, ())

    def spare(self, connector: Connector) -> float:
        """In amperes."""
        kw = min((self.left[n] for n in self.path(connector)), default=math.inf)
        return kw / connector.kw_per_amp + _ROUNDING

    def take(self, connector: Connector, amps: float) -> None:
        for n in self.path(connector):
            self.left[n] -= amps * connector.kw_per_amp

    def less(self, connectors: Iterable[Connector], amps: Callable[[Connector], float]) -> "Budget":
        for connector in connectors:
            self.take(connector, amps(connector))
        return self


def share(
    wanted: Mapping[Connector, float], budget: Budget, per_amp: int = 10
) -> dict[Connector, float]:
    """Each gets 6 A in the order of `wanted`, or else pauses. The rest goes in equal currents.

    The currents are multiples of one over `per_amp`, and are taken from the budget.
    """
    given = dict.fromkeys(wanted, 0.0)
    for connector, amps in wanted.items():
        if min(amps, budget.spare(connector)) >= LEAST_AMPS:
            given[connector] = LEAST_AMPS
            budget.take(connector, LEAST_AMPS)
    charging = sorted((x for x in wanted if given[x]), key=wanted.__getitem__)
    # The second round hands out what a tighter circuit kept some from taking.
    for _ in range(2):
        charging = [
            x for x in charging if min(wanted[x] - given[x], budget.spare(x)) * per_amp > 0.99
        ]
        waiting = [0.0] * len(budget.left)
        for connector in charging:
            for n in budget.path(connector):
                waiting[n] += connector.kw_per_amp
        for connector in charging:
            even = (budget.left[n] / waiting[n] for n in budget.path(connector))
            more = floored(min([wanted[connector] - given[connector], *even]), per_amp)
            given[connector] = round(given[connector] + more, 1)
            budget.take(connector, more)
            for n in budget.path(connector):
                waiting[n] -= connector.kw_per_amp
    return given


def floored(amps: float, per_amp: int = 10) -> float:
    return max(math.floor(amps * per_amp + _ROUNDING), 0) / per_amp
