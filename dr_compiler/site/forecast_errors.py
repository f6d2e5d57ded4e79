"""By how much a site's import may differ from the planned one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array


class ErrorPaths(NamedTuple):
    kw: Array
    """By path and time."""
    probability: Array

    def quantiles(self, count: int) -> tuple[Array, Array]:
        """Each step's errors as at most `count`, the highest first, and their probabilities."""
        return self._strata(np.argsort(-self.kw, axis=0), np.linspace(0, 1, count + 1))

    def stratified(self, worst_first: np.ndarray, count: int) -> "ErrorPaths":
        """At most `count` means of paths. The groups grow from the worst paths to the rest."""
        edges = np.append(0, np.geomspace(1 / len(self.kw), 1, count + 1)[1:])
        kw, probability = self._strata(worst_first[:, None], edges)
        return ErrorPaths(kw, probability[:, 0])

    def _strata(self, order: np.ndarray, edges: Array) -> tuple[Array, Array]:
        kw, probability = np.take_along_axis(self.kw, order, axis=0), self.probability[order]
        if len(kw) < len(edges):
            return kw, probability
        ends, edges = probability.cumsum(axis=0), edges[:, None, None]
        shares = np.diff(edges.clip(ends - probability, ends), axis=0)
        return (shares * kw).sum(axis=1) / shares.sum(axis=1), shares.sum(axis=1)


class TankReserve(NamedTuple):
    """How a plant's tanks can hold the import down."""

    per_kw: Mapping[str, float]
    """By bus, the electricity that a kW from a tank saves."""
    power: Array
    """What they could save if the plan left them idle, for each path of `by_severity`."""


@dataclass(frozen=True, eq=False)
class ImportErrors:
    at_the_meter: ErrorPaths
    """Less what batteries that follow the meter have the power to make up for."""
    by_severity: ErrorPaths
    """A few paths, finest where they threaten a peak most."""
    count: int
    """How many errors a model may tell apart."""
    by_building: tuple[ErrorPaths, ...]
    """For each of the spec's buildings, and last for the assets that belong to none."""
    firm: ErrorPaths
    """Not an error, but the whole import that no plan can move, with each error in it."""
    tanks: TankReserve | None = None
