"""Finds the parameters whose day-long forecasts come closest to the log."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from dr_compiler.arrays import Array, rms
from dr_compiler.studies.fit.log import BuildingLog, Steps
from dr_compiler.studies.fit.network import CAPACITIES, CONDUCTANCES, Parameters, forecasts

# Capacities in hours and conductances, each over the heat loss, to start the search from.
_TYPICAL = np.array([8, 35, 12, 0.75, 7, 1.5, 0.3])
_OTHER_STARTS = (
    [2, 15, 30, 0.4, 4, 2, 0.9],
    [1, 4, 40, 0.3, 10, 4, 0.9],
    [15, 90, 5, 0.5, 4, 3, 1],
)
_SPREAD = np.log(6)
"""The factor, as a logarithm, by which buildings' proportions usually differ from the typical."""
_WIDEST = np.log(3000)
_SENSOR = 0.02
"""No thermometer is trusted to less than this, in K."""
_MOST_ORIGINS = 300


@dataclass(frozen=True, eq=False)
class Estimate:
    parameters: Parameters
    covariance: Array
    """From the log alone, in the order of `parameters`. See `is_scale` for its coordinates."""
    sizes: Parameters
    """For the sun and the gains, the value at which they would match the plant's usual heat."""


def is_scale(name: str) -> bool:
    """Capacities and conductances are searched as logarithms."""
    return name.startswith(("capacity", "conductance"))


def estimate(log: BuildingLog, origins: Steps) -> dict[int, Estimate]:
    """The best model of one node, and of three."""
    steps = np.unique(log.day_after(origins) - 1)
    heat = rms(log.heat[steps])
    sizes = {"window_area": heat / rms(log.sun[steps])} if log.sun[steps].any() else {}
    sizes["gains"] = heat / (1.0 if log.gains is None else rms(log.gains[steps]) or 1.0)
    loss = heat / max(rms((log.indoor - log.outdoor)[steps]), 3.0)

    one = _Search(log, origins, {"capacity": 30 * loss, "conductance": loss}, sizes)
    found = one.best([one.point(one.centre | {name: sizes[name] / 2 for name in sizes})], 1.0)
    single = one.parameters(found)

    scales = dict(zip(CAPACITIES + CONDUCTANCES, loss * _TYPICAL, strict=True))
    share = {"solar_to_inner_wall": 1.0} if "window_area" in sizes else {}
    three = _Search(log, origins, scales, sizes | share)
    best = three.best([three.point(start) for start in _starts(single)], one.weight(found))
    best = three.best([best], three.weight(best))
    return {1: one.estimate(found), 3: three.estimate(best)}


def _starts(single: Parameters) -> Iterator[Parameters]:
    for proportions in (_TYPICAL, *_OTHER_STARTS):
        values = single["conductance"] * np.asarray(proportions)
        scales = dict(zip(CAPACITIES + CONDUCTANCES, values, strict=True))
        yield {**single, **scales, "solar_to_inner_wall": 0.5}


@dataclass(frozen=True, eq=False)
class _Search:
    """A point holds the logarithm of each scale over its centre, then the rest over their sizes."""

    log: BuildingLog
    origins: Steps
    centre: dict[str, float]
    sizes: dict[str, float]

    @cached_property
    def _sample(self) -> Steps:
        # The golden ratio spreads a sample over the log and over the hours of the day.
        spread = np.arange(_MOST_ORIGINS) * (np.sqrt(5) - 1) / 2 % 1
        return self.origins[np.unique((spread * len(self.origins)).astype(int))]

    @cached_property
    def _logged(self) -> Array:
        return self.log.indoor[self.log.day_after(self._sample)]

    def point(self, parameters: Parameters) -> Array:
        scales = [np.log(parameters[name] / centre) for name, centre in self.centre.items()]
        return np.array(scales + [parameters[name] / size for name, size in self.sizes.items()])

    def parameters(self, point: Array) -> Parameters:
        scales, rest = np.split(point, [len(self.centre)])
        units = self.centre | self.sizes
        values = zip(units.items(), [*np.exp(scales), *rest], strict=True)
        return {name: float(unit * value) for (name, unit), value in values}

    def errors(self, point: Array) -> Array:
        return forecasts(self.parameters(point), self.log, self._sample) - self._logged

    def weight(self, point: Array) -> float:
        """Makes errors count as the independent readings that they are worth.

        Forecasts overlap, and an error lasts for hours: there are far fewer such than errors.
        """
        errors = self.errors(point)
        blocks = (errors.reshape(len(errors), n, -1) for n in (1, 2, 4, 8, 24, self.log.day))
        variance = max(block.shape[2] * rms(block.mean(axis=2)) ** 2 for block in blocks)
        readings = len(np.unique(self.log.day_after(self._sample)))
        return float(np.sqrt(readings / errors.size / max(variance, _SENSOR**2)))

    def _oddness(self, point: Array) -> Array:
        """A weak pull to a typical building's proportions, for what the log leaves open."""
        if "capacity" in self.centre:
            return np.empty(0)
        scales = point[: len(self.centre)]
        share = self.parameters(point).get("solar_to_inner_wall", 0.5)
        return np.append((scales - scales.mean()) / _SPREAD, (share - 0.5) / 0.5)

    def best(self, starts: list[Array], weight: float) -> Array:
        def misfit(point: Array) -> Array:
            return np.append(weight * self.errors(point), self._oddness(point))

        most = [1 if name == "solar_to_inner_wall" else np.inf for name in self.sizes]
        low = [-_WIDEST] * len(self.centre) + [0] * len(most)
        high = [_WIDEST] * len(self.centre) + most
        searches = (
            least_squares(misfit, start.clip(low, high), bounds=(low, high), ftol=1e-6, max_nfev=80)
            for start in starts
        )
        return min(searches, key=lambda search: search.cost).x

    def estimate(self, point: Array) -> Estimate:
        slopes = self.weight(point) * approx_fprime(point, lambda p: self.errors(p).ravel(), 1e-5)
        _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
        units = np.array([1.0] * len(self.centre) + list(self.sizes.values()))
        spread = units[:, None] * directions.T / np.hypot(strengths, 0.01)
        return Estimate(self.parameters(point), spread @ spread.T, self.sizes)
