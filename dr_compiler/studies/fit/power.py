"""Finds a building and its plant together, from the electricity that held each temperature."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from dr_compiler.arrays import Array, rms
from dr_compiler.spec.quantities.week import Week
from dr_compiler.studies.fit.hours import best_hours, inside, on_holidays, usual_hours
from dr_compiler.studies.fit.log import BuildingLog, Steps
from dr_compiler.studies.fit.network import CAPACITIES, CONDUCTANCES, Parameters, heat_needed
from dr_compiler.studies.fit.plant import Plant, with_least_power

USUAL_COP = 3.0
_TYPICAL = {
    1: [{"capacity": 10.0, "conductance": 1.0}],
    3: [
        dict(zip((*CAPACITIES, *CONDUCTANCES, "ground.conductance"), values, strict=True))
        for values in ((3, 50, 8, 0.6, 4, 4, 0.5, 0.5), (3, 8, 35, 0.6, 4, 4, 0.4, 0.5))
    ],
}
"""Typical buildings' capacities, in hours, and conductances, each over the heat loss. Either wall
may be the heavy one, and no search finds its way from the one case to the other. One node has no
ground, which would be confounded with walls that never give their heat back."""
_SIZELESS = ("solar_to_inner_wall", "ground.temperature")
_KNOTS = (0.02, 0.35, 0.7, 0.98)
"""The quantiles of the outdoor temperature at which curves have their points."""
_SPREAD, _COP_SPREAD, _WIDEST = np.log(6), np.log(1.3), np.log(1000)
"""As logarithms: how far proportions, and a COP from knot to knot, usually stray, and at most."""
_COIL, _COIL_SPREAD = 12.0, 2.0
"""In °C, and in K: the dew point from which a cooling coil usually condenses water."""
_LASTING = 4
"""The hours for which an error in power lasts, so that they count as one reading."""


@dataclass(frozen=True, eq=False)
class PowerModel:
    thermal: Parameters
    plant: Plant

    def power(self, log: BuildingLog) -> Array:
        return self.plant.power(log, heat_needed(self.thermal, log))

    def scaled(self, factor: float) -> "PowerModel":
        """Electricity cannot tell a building from one that is larger, with a better plant."""
        thermal = {
            name: value * (1 if name in _SIZELESS else factor)
            for name, value in self.thermal.items()
        }
        cops = {action: factor * cop for action, cop in self.plant.cops.items()}
        return PowerModel(thermal, replace(self.plant, cops=cops))


def estimate_power(
    log: BuildingLog, hourly: Steps, nodes: int, hours: Week | None = None
) -> PowerModel:
    """`hourly` has the steps of each hour to fit. The mean COP is `USUAL_COP`."""
    hourly = hourly[~on_holidays(log, hourly.ravel())[:: hourly.shape[1]]]
    found = (_estimate_from(typical, log, hourly, hours) for typical in _TYPICAL[nodes])
    return min(found, key=lambda model: rms((model.power(log) - log.electricity)[hourly].mean(1)))


def _estimate_from(
    typical: Parameters, log: BuildingLog, hourly: Steps, hours: Week | None
) -> PowerModel:
    steps = hourly.ravel()
    search = _PowerSearch(log, hourly, typical, hours or usual_hours(log, steps))
    point = search.best(search.start)
    if hours is None:
        better = best_hours(log, steps, _evidence_of_running(search.model(point), log))
        search = replace(search, hours=better)
    model = search.model(search.best(point))
    return replace(model, plant=with_least_power(model.plant, log, steps))


def _evidence_of_running(model: PowerModel, log: BuildingLog) -> Array:
    """By how much each step is better explained with the fans on. No power speaks loudly."""
    plant, needed = model.plant, heat_needed(model.thermal, log)
    share = np.where(inside(plant.hours, log), 1, plant.after_hours)
    moving = (needed * share / plant.heat_per_kw(log, needed)).clip(min=0)
    on, off = moving + plant.ventilation(log), moving / plant.after_hours
    gain = np.abs(log.electricity - off) - np.abs(log.electricity - on)
    return np.where(log.electricity > 0, gain, -4 * on)


@dataclass(frozen=True, eq=False)
class _PowerSearch:
    """A point has logarithms for capacities, conductances and COPs, and sizes for the rest."""

    log: BuildingLog
    hourly: Steps
    typical: Parameters
    hours: Week

    @cached_property
    def _usual_power(self) -> float:
        return rms(self.log.electricity[self.hourly])

    @cached_property
    def _usual_indoor(self) -> float:
        """It stands for the ground's temperature, which no log tells apart from steady gains."""
        return float(self.log.indoor[self.hourly].mean())

    @cached_property
    def _knots(self) -> Array:
        return np.unique(np.quantile(self.log.outdoor[self.hourly], _KNOTS).round())

    @cached_property
    def _dampest(self) -> float | None:
        """The highest dew point, if the log can show what drying the air takes."""
        if self.log.dew_point is None or "cooling" not in self.log.actions:
            return None
        lowest, *_, highest = np.quantile(self.log.dew_point[self.hourly], _KNOTS)
        return round(highest) if highest > max(lowest, _COIL) + _COIL_SPREAD else None

    def _drying(self, part: Array) -> tuple[Array, Array] | None:
        """From the onset's distance to the usual one, and the power that 10 K more take."""
        if self._dampest is None:
            return None
        dew_points = np.array([_COIL + _COIL_SPREAD * part[0], self._dampest])
        return dew_points, self._usual_power * part[1] * (dew_points - dew_points[0]) / 10

    @cached_property
    def _scales(self) -> dict[str, float]:
        lift = max(rms((self.log.indoor - self.log.outdoor)[self.hourly]), 6.0)
        loss = 0.5 * USUAL_COP * self._usual_power / lift
        return {name: loss * share for name, share in self.typical.items()}

    @cached_property
    def _sizes(self) -> dict[str, float]:
        log, heat = self.log, USUAL_COP * self._usual_power
        sizes = {"steady_gains": heat}
        if log.gains is not None and log.gains[self.hourly].any():
            sizes["gains"] = heat / rms(log.gains[self.hourly])
        if log.sun[self.hourly].any():
            sizes["window_area"] = heat / rms(log.sun[self.hourly])
            sizes |= {"solar_to_inner_wall": 1.0} if CAPACITIES[0] in self.typical else {}
        return sizes

    @cached_property
    def _parts(self) -> dict[str, Array]:
        """The start, the least and the most of each part of a point."""
        knots, ranges = len(self._knots), {"steady_gains": (0.0, -5, 5)}
        ranges["solar_to_inner_wall"] = (0.5, 0, 1)
        drying = [(0, -3, 0.5), (0.1, 0, 5)] if self._dampest else []
        return {
            "scales": np.tile((0, -_WIDEST, _WIDEST), (len(self._scales), 1)),
            "sizes": np.array([ranges.get(name, (0.2, 0, 5)) for name in self._sizes]),
            "cops": np.tile((0, -2, 2), (knots * len(self.log.actions), 1)),
            "fan": np.tile((0.2, 0, 5), (knots, 1)),
            "after_hours": np.array([(0.8, 0.2, 1)]),
            "drying": np.reshape(drying, (-1, 3)),
        }

    @property
    def start(self) -> Array:
        return np.concatenate([*self._parts.values()])[:, 0]

    def _split(self, point: Array) -> list[Array]:
        return np.split(point, np.cumsum([len(part) for part in self._parts.values()])[:-1])

    def model(self, point: Array) -> PowerModel:
        scales, sizes, cops, fan, (after_hours,), drying = self._split(point)
        units = zip((self._scales | self._sizes).items(), [*np.exp(scales), *sizes], strict=True)
        curves = cops.reshape(len(self.log.actions), -1)
        curves = USUAL_COP * np.exp(curves - curves[0].mean())
        by_action = dict(zip(self.log.actions, curves, strict=True))
        thermal = {name: float(unit * value) for (name, unit), value in units}
        if "ground.conductance" in thermal:
            thermal["ground.temperature"] = self._usual_indoor
        keys = self._knots, by_action, self._usual_power * fan, self.hours, float(after_hours)
        return PowerModel(thermal, Plant(*keys, drying=self._drying(drying)))

    def _errors(self, point: Array) -> Array:
        """Heat of the wrong sign counts too: then the model's air drifts away from the log's."""
        model, log = self.model(point), self.log
        needed = heat_needed(model.thermal, log)
        power = model.plant.fan_power(log) + needed / model.plant.heat_per_kw(log, needed)
        return np.asarray((power - log.electricity)[self.hourly].mean(axis=1))

    def _oddness(self, point: Array) -> Array:
        """A weak pull to a typical building and to smooth curves, for what the log leaves open."""
        scales, _, cops, fan, after_hours, drying = self._split(point)
        curves = cops.reshape(len(self.log.actions), -1)
        return np.concatenate(
            [
                (scales - scales.mean()) / _SPREAD,
                np.diff(curves).ravel() / _COP_SPREAD,
                curves.mean(axis=1),
                np.diff(fan) / 0.3,
                (after_hours - 0.8) / 0.3,
                drying,
            ]
        )

    def best(self, start: Array) -> Array:
        typical = max(rms(self._errors(start)), 0.01 * self._usual_power)

        def misfit(point: Array) -> Array:
            errors = self._errors(point) / typical
            # A holiday or a breakdown counts by its size, and not by its square.
            damped = errors * np.sqrt(2 / (1 + np.hypot(1, errors / 2)))
            return np.append(damped / np.sqrt(_LASTING), self._oddness(point))

        _, low, high = np.concatenate([*self._parts.values()]).T
        return least_squares(misfit, start, bounds=(low, high), ftol=1e-4, max_nfev=40).x
