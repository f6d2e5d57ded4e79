"""Fits the earlier part of a log, and tries the models on the rest."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from dr_compiler.arrays import Array, rms
from dr_compiler.problems import InputError, Problem
from dr_compiler.studies.fit.estimate import Estimate, estimate
from dr_compiler.studies.fit.log import BuildingLog, Steps
from dr_compiler.studies.fit.network import WARM_UP, forecasts

_HELD_OUT = 0.3
_LEAST_SWING = 0.2
"""A day's standard deviation, in K."""
LEAST_GAIN = 0.05
"""The share by which three nodes must beat one to be chosen."""


@dataclass(frozen=True, eq=False)
class Fit:
    log: BuildingLog
    fitted: Steps
    """The origins of the forecasts that were fitted."""
    held_out: Steps
    """The origins of those that were not. The first comes after all that was fitted."""
    estimates: dict[int, Estimate]
    """By their number of nodes, rounded as they are printed."""
    nodes: int
    """The model to use."""

    def forecasts(self, nodes: int | None) -> Array:
        """By held-out origin and step ahead. With no model, the previous day is repeated."""
        if nodes is None:
            return self.log.indoor[self.log.day_after(self.held_out) - self.log.day]
        return forecasts(self.estimates[nodes].parameters, self.log, self.held_out)

    def errors_ahead(self, nodes: int | None) -> Array:
        """The root mean square error of the held-out forecasts, for each step ahead."""
        errors = self.forecasts(nodes) - self.log.indoor[self.log.day_after(self.held_out)]
        return np.sqrt(np.mean(errors**2, axis=0))

    def error(self, nodes: int | None) -> float:
        return rms(self.errors_ahead(nodes))

    @property
    def is_flat(self) -> bool:
        """Whether the fitted temperature moves too little to show what the building stores."""
        swing = self.log.indoor[self.log.day_after(self.fitted)].std(axis=1).mean()
        return bool(swing < max(_LEAST_SWING, 2 * self.errors_ahead(self.nodes)[0]))


def fit_building(log: BuildingLog, nodes: int | None = None) -> Fit:
    """Without `nodes`, the held-out forecasts choose the model."""
    fitted, held_out = split(log)
    with threadpool_limits(1):  # The matrices are thin, and threads only get in each other's way.
        estimates = {n: _rounded(found) for n, found in estimate(log, fitted).items()}
    fit = Fit(log, fitted, held_out, estimates, nodes or 3)
    # More nodes also smooth away the thermometer's noise, which the first step's error measures.
    fair = np.hypot(fit.error(3), fit.errors_ahead(3)[0])
    simpler = nodes is None and fair > (1 - LEAST_GAIN) * fit.error(1)
    return replace(fit, nodes=1) if simpler else fit


def split(log: BuildingLog) -> tuple[Steps, Steps]:
    """The origins of the forecasts to fit, and of those to hold out."""
    fitted, held_out = _origins(log)
    if not log.electricity[log.day_after(fitted) - 1].any():
        cause = "nothing heats or cools in the first 70 % of the log, which is the part fitted."
        fix = "Temperatures alone give no kW: use a log of days on which the plant ran."
        raise InputError(Problem(log.place, cause, fix))
    return fitted, held_out


def _origins(log: BuildingLog) -> tuple[Steps, Steps]:
    whole = np.flatnonzero(log.whole)
    if len(whole) >= 4 * log.day:
        border = whole[-round(_HELD_OUT * len(whole))]
        fitted, held_out = log.origins(round(WARM_UP / log.step)), log.origins(log.day)
        fitted, held_out = fitted[fitted + log.day <= border], held_out[held_out >= border]
        if len(fitted) and len(held_out):
            return fitted, held_out
        cause = "the log has too many gaps of over 2 h."
        fix = "A fit needs 36 unbroken hours in its first 70 %, and 48 that end in the rest."
    else:
        days = np.floor(10 * len(whole) / log.day) / 10
        cause = f"the log has only {days:g} days with a value in every column."
        fix = "A fit needs four days, and does better with a few weeks."
    raise InputError(Problem(log.place, f"{cause} {log.lacks}".rstrip(), fix))


def _rounded(found: Estimate) -> Estimate:
    """To three digits. What the search left a hair above its bound of zero becomes zero."""
    parameters = {
        name: float(f"{value:.3g}") if value > 1e-4 * found.sizes.get(name, 0) else 0.0
        for name, value in found.parameters.items()
    }
    return replace(found, parameters=parameters)
