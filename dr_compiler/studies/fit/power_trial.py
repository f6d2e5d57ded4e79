"""Fits the power in the earlier part of a log, and tries it on the rest, against a regression."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from dr_compiler.arrays import Array, rms
from dr_compiler.studies.fit.hours import inside
from dr_compiler.studies.fit.log import BuildingLog, Steps
from dr_compiler.studies.fit.network import forecasts, heat_needed, mean_temperatures
from dr_compiler.studies.fit.power import USUAL_COP, PowerModel, estimate_power
from dr_compiler.studies.fit.regression import regression
from dr_compiler.studies.fit.trial import LEAST_GAIN, split

_BELIEVED_COPS = (0.7, 7.0)
_SELDOM = 0.05
_RARELY = 0.01
"""The share of the energy below which a plant is taken to be off outside its hours."""
_ASTRAY = 10.0
"""An error in a day-long forecast, in K."""
_LEAST_SWING = 0.15
"""A standard deviation, in K."""


@dataclass(frozen=True, eq=False)
class PowerFit:
    """Where a method takes `nodes`, None stands for the forecast that needs no model."""

    log: BuildingLog
    fitted: Steps
    held_out: Steps
    """Both are origins of day-long forecasts, as in `Fit`."""
    models: dict[int, PowerModel]
    """By their number of nodes. They have not seen what was held out."""
    nodes: int
    """The better model, or the one that was asked for."""
    cop: float | None = None
    """The plant's mean, if it is known."""

    @cached_property
    def model(self) -> PowerModel:
        """The one to use, fitted anew to the whole log."""
        sizes = {"cop": self.cop, "gains": self._cop_by_gains, "default": USUAL_COP}
        return self._refitted.scaled((sizes[self.scaled_by] or 0) / USUAL_COP)

    @property
    def scaled_by(self) -> str:
        """What sets the size of the COP: `cop`, `gains` or `default`."""
        is_believed = _BELIEVED_COPS[0] <= self._cop_by_gains <= _BELIEVED_COPS[1]
        return "cop" if self.cop else "gains" if is_believed else "default"

    @property
    def _cop_by_gains(self) -> float:
        return USUAL_COP / max(self._refitted.thermal.get("gains", 0.0), 1e-9)

    @cached_property
    def _refitted(self) -> PowerModel:
        hours = _hourly(self.log, np.append(self.fitted, self.held_out))
        with threadpool_limits(1):
            return estimate_power(self.log, hours, self.nodes)

    @cached_property
    def tested(self) -> Steps:
        """The steps of each hour that was held out."""
        return _hourly(self.log, self.held_out)

    def power(self, nodes: int | None) -> Array:
        return self._regression if nodes is None else self.models[nodes].power(self.log)

    def power_error(self, nodes: int | None) -> float:
        """The root mean square over the held-out hours, in kW."""
        return rms((self.power(nodes) - self.log.electricity)[self.tested].mean(axis=1))

    def energy_error(self, nodes: int | None) -> float:
        """The mean error in a day's energy, as a share of the mean day's."""
        days = self.log.day_after(self.held_out) - 1
        errors = (self.power(nodes) - self.log.electricity)[days].sum(axis=1)
        return float(np.abs(errors).mean() / max(self.log.electricity[days].sum(1).mean(), 1e-9))

    def temperature_error(self, nodes: int | None) -> float:
        """Of day-long forecasts from the logged electricity. No model repeats the previous day."""
        log, days = self.log, self.log.day_after(self.held_out)
        forecast = log.indoor[days - log.day]
        if nodes is not None:
            thermal, plant = self.models[nodes].thermal, self.models[nodes].plant
            heated = replace(log, heat=plant.heat(log, heat_needed(thermal, log)))
            forecast = forecasts(thermal, heated, self.held_out)
        return rms(forecast - log.indoor[days])

    @property
    def beats_regression(self) -> bool:
        return self.power_error(self.nodes) <= self.power_error(None)

    @property
    def loses_the_temperature(self) -> bool:
        """A model can match the power with heat flows that no building has."""
        return self.temperature_error(self.nodes) > _ASTRAY

    @property
    def is_flat(self) -> bool:
        """Whether the temperature moves too little under the plant to show what is stored."""
        hours = _hourly(self.log, self.fitted)
        on = (self.log.electricity[hours] > 0).all(axis=1)
        # A daily routine is no experiment: the hour explains it as well.
        indoor, clock = self.log.indoor[hours[on]].mean(axis=1), self.log.minutes[hours[on, 0]]
        usual = np.bincount(clock, indoor) / np.bincount(clock).clip(min=1)
        return not on.any() or bool((indoor - usual[clock]).std() < _LEAST_SWING)

    @property
    def model_error(self) -> float:
        """What set points do to the power is what the regression misses. This share of that, the
        model misses too."""
        missed = self.power_error(self.nodes) / max(self.power_error(None), 1e-9)
        return 1.0 if self.is_flat else min(missed, 1.0)

    @property
    def max_power(self) -> float:
        """The most that heating or cooling was seen to draw."""
        plant = self.model.plant
        moving = self.log.electricity - plant.fan_power(self.log) - plant.least_power(self.log)
        return float(moving[self.log.whole].max())

    @property
    def drive_limits(self) -> Array:
        """The temperatures between which the plant was seen to hold the air."""
        working = self.log.whole & (self.log.electricity > 0)
        steadily = working & inside(self.model.plant.hours, self.log)
        ends = np.roll(steadily if steadily.any() else working, 1)
        return np.quantile(self.log.indoor[ends], (_SELDOM, 1 - _SELDOM))

    @property
    def initial(self) -> Array:
        """Each node's mean temperature in the log's last week."""
        last_week = np.flatnonzero(self.log.whole)[-7 * self.log.day :]
        return mean_temperatures(self.model.thermal, self.log, last_week)

    @property
    def runs_after_hours(self) -> bool:
        power = self.log.electricity * self.log.whole
        return bool(power[~inside(self.model.plant.hours, self.log)].sum() > _RARELY * power.sum())

    @property
    def zone_margin(self) -> float | None:
        """How far the worst zone was beyond the mean, weighted by the plant's effort."""
        log, plant = self.log, self.model.plant
        heat = plant.heat(log, heat_needed(self.model.thermal, log))
        effort = log.whole * inside(plant.hours, log)
        margins = [
            np.average(sign * (zone - log.indoor), weights=weights)
            for sign, zone in ((1, log.warmest), (-1, log.coldest))
            if zone is not None and (weights := effort * (-sign * heat).clip(min=0)).any()
        ]
        return max(0.0, *map(float, margins)) if margins else None

    @cached_property
    def _regression(self) -> Array:
        return regression(self.log, _hourly(self.log, self.fitted).ravel())


def fit_power(log: BuildingLog, nodes: int | None = None, cop: float | None = None) -> PowerFit:
    """Without `nodes`, the held-out power chooses the model. `cop` is the plant's mean."""
    fitted, held_out = split(log)
    with threadpool_limits(1):
        three = estimate_power(log, _hourly(log, fitted), 3)
        models = {3: three, 1: estimate_power(log, _hourly(log, fitted), 1, three.plant.hours)}
    fit = PowerFit(log, fitted, held_out, models, nodes or 3, cop)
    simpler = nodes is None and fit.power_error(3) > (1 - LEAST_GAIN) * fit.power_error(1)
    return replace(fit, nodes=1) if simpler else fit


def _hourly(log: BuildingLog, origins: Steps) -> Steps:
    """The steps that the forecasts from these origins cover, with a row for each hour."""
    steps, per_hour = np.unique(log.day_after(origins) - 1), log.day // 24
    hours, counts = np.unique(steps // per_hour, return_counts=True)
    return per_hour * hours[counts == per_hour, None] + np.arange(per_hour)
