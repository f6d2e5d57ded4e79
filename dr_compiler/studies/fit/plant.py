"""A plant's electricity, given the temperature that it held."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.spec.quantities.week import Week
from dr_compiler.studies.fit.hours import inside
from dr_compiler.studies.fit.log import BuildingLog, Steps

SIGNS = {"cooling": -1, "heating": 1}
_DRIFT = 0.2
"""In K/h."""
_OFTEN, _LOWEST, _RAREST = 0.01, 0.05, 0.01
"""Shares of the steps in a plant's hours."""
_CLEARLY = 0.85
"""Below this share of the fans' power, a reading is more than the meter's noise."""


@dataclass(frozen=True, eq=False)
class Plant:
    """The keys of an `hvac` asset, apart from its `thermal`. Curves have a value at each knot."""

    knots: Array
    """Outdoor temperatures."""
    cops: Mapping[str, Array]
    """By what it does: `cooling`, `heating`, or both."""
    fan: Array
    hours: Week
    after_hours: float
    """The share of its COP that it reaches outside its hours."""
    least: Array | None = None
    """The kW that it heats or cools with in its hours, even when no thermostat calls. Below
    zero, the part of `fan` that it draws only when one does."""
    drying: tuple[Array, Array] | None = None
    """Dew points, and the kW that drying the fresh air takes at each."""

    def least_power(self, log: BuildingLog) -> Array:
        least = 0 * self.knots if self.least is None else self.least
        return inside(self.hours, log) * np.interp(log.outdoor, self.knots, least)

    def fan_power(self, log: BuildingLog) -> Array:
        return inside(self.hours, log) * self.ventilation(log)

    def ventilation(self, log: BuildingLog) -> Array:
        """What the fans and the drying draw, were the plant always on."""
        return np.interp(log.outdoor, self.knots, self.fan) + self.drying_power(log)

    def drying_power(self, log: BuildingLog) -> Array | float:
        if self.drying is None or log.dew_point is None:
            return 0.0
        return np.interp(log.dew_point, *self.drying)

    def heat_per_kw(self, log: BuildingLog, needed: Array) -> Array:
        """By step. Negative where it cools."""
        signed = [
            SIGNS[action] * np.interp(log.outdoor, self.knots, cop)
            for action, cop in sorted(self.cops.items())
        ]
        share = np.where(inside(self.hours, log), 1, self.after_hours)
        return np.asarray(share * np.where(needed < 0, signed[0], signed[-1]))

    def power(self, log: BuildingLog, needed: Array) -> Array:
        """What it draws to put this heat into the air, or else what it comes closest with."""
        moving = needed / self.heat_per_kw(log, needed)
        return self.fan_power(log) + np.maximum(moving, self.least_power(log))

    def heat(self, log: BuildingLog, needed: Array) -> Array:
        """What the logged electricity put into the air, in the direction that was `needed`."""
        return (log.electricity - self.fan_power(log)) * self.heat_per_kw(log, needed)


def with_least_power(plant: Plant, log: BuildingLog, steps: Steps) -> Plant:
    """What a fit lays to the fans is not what the plant can be turned down to. That is less where
    it includes heating or cooling the fresh air, and more with a minimum airflow.

    Where the air often drifts away while the plant runs, that level is the lowest that is seen.
    Otherwise the log shows only that it is no higher than that.
    """
    (action, *others), on = plant.cops, steps[inside(plant.hours, log)[steps]]
    on = on[(log.electricity[on] > 0) & (on < len(log.indoor) - 2)]
    if others or len(on) < log.day:
        return plant
    log = replace(log, electricity=(log.electricity - plant.drying_power(log)).clip(min=0))
    coasting, lowest = _coasting(log, on, SIGNS[action]), np.quantile(log.electricity[on], _RAREST)
    if len(coasting) < _OFTEN * len(on) or np.ptp(log.outdoor[coasting]) < 1:
        return replace(plant, least=np.where(lowest < _CLEARLY * plant.fan, lowest - plant.fan, 0))
    slope = np.polyfit(log.outdoor[coasting], log.electricity[coasting], 1)[0]
    level = np.quantile(log.electricity[on] - slope * log.outdoor[on], _LOWEST)
    return replace(plant, least=(level + slope * plant.knots).clip(min=lowest) - plant.fan)


def _coasting(log: BuildingLog, on: Steps, sign: int) -> Steps:
    """The air also drifts away from a plant that is too small, but that draws more than usual."""
    drift = -sign * np.diff(log.indoor)
    noise = 2 * np.median(np.abs(np.diff(drift)[on]))
    drifts = np.minimum(drift[on], drift[on + 1]) > _DRIFT * log.step + noise
    weather = np.column_stack([log.outdoor[on], np.ones(len(on))])
    usual = weather @ np.linalg.lstsq(weather, log.electricity[on], rcond=None)[0]
    return on[drifts & (log.electricity[on] < usual)]
