"""What a limit on the import costs a plant in a day: dearer hours, and dearer machines."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.control.mpc.storage_value import usual_price
from dr_compiler.control.plant.margins import Margins, MeanPlant, bus_demand
from dr_compiler.control.plant.sequence import ANY_PRICE
from dr_compiler.site.site import Site

_LEVELS = 100


@dataclass(frozen=True, eq=False)
class PlantDays:
    """A plant on each of a site's scenarios."""

    usual: Margins
    lean: Margins
    """With the machines that need the least electricity."""
    fixed: Array
    demand: Array
    """By scenario, time and bus: the fixed loads, and all."""

    @classmethod
    def of(cls, site: Site) -> Self | None:
        if (plant := MeanPlant.of(site)) is None:
            return None
        fixed, movable = bus_demand(site)
        return cls(plant.at(usual_price(site)), plant.at(ANY_PRICE), fixed, fixed + movable)

    @property
    def firm(self) -> Array:
        return self.lean.drawn(self.fixed)

    @property
    def extra_power(self) -> Array:
        """By how much the tanks can save more of `firm` than at the mean load."""
        return self.lean.displaced(self.fixed) - self.lean.shaver.power

    def holding_cost(
        self, site: Site, kw: Array, counts: Flags, day: Flags, probability: Array
    ) -> tuple[Array, Array]:
        """Limits, and what a kW less of each costs on a mean `day` whose import has `firm` in `kw`.

        Within a limit, tanks move the plant's work to the cheapest steps. Where the limit binds,
        a kW less moves a kWh from that step to the dearest one in use, or else to leaner machines.
        """
        usual, hours = self.usual, site.timeline.step
        steps = np.flatnonzero(day)[np.argsort(site.buying_price[day], kind="stable")]
        demand, price = self.demand[:, steps], site.buying_price[steps]
        kw = (kw - self.lean.drawn(self.demand))[:, steps] + usual.drawn(demand)
        down, up, energy = (
            usual.displaced(demand),
            usual.refill(demand),
            usual.shaver.energy / hours,
        )
        levels = np.linspace(kw.mean(axis=1).min(), (kw + up).max(), _LEVELS)
        room = np.where(counts[steps], levels[:, None, None] - kw, np.inf)
        raised = np.minimum(room, up)
        prices = np.append(price, max(self._switching_price, price[-1]))

        def price_at(by_step: Array, total: Array | float) -> Array:
            """That of the step, from the cheapest on, in which the sum reaches the total."""
            return prices[(by_step.cumsum(axis=-1) < total).sum(axis=-1)][..., None]

        due = down.sum(axis=-1, keepdims=True)
        balanced = price_at((raised + down).clip(min=0), due)
        filling = np.minimum(balanced, price_at(raised.clip(min=0), energy))
        optional = np.maximum(np.minimum(raised, 0) + down, 0)
        emptying = np.maximum(balanced, price_at(optional, due - energy))
        marginal = np.where(room < 0, np.where(room < -down, prices[-1], emptying), filling)
        return levels, hours * ((room < up) * (marginal - price).clip(min=0)).sum(
            axis=-1
        ) @ probability

    @property
    def _switching_price(self) -> float:
        """The fuel that leaner machines burn for each kWh that they save."""
        saved = self.usual.power - self.lean.power
        return (self.lean.fuel - self.usual.fuel) / saved if saved > 1e-6 else 0.0
