"""How well a log pins down each parameter, and which ones it cannot tell apart."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from dr_compiler.studies.fit.estimate import Estimate, is_scale
from dr_compiler.studies.fit.network import Parameters

_FACTOR = 2.0
"""A value that may be off by more than this factor is not determined."""
_ALIKE = 0.8
"""The correlation from which two estimates are confounded."""


@dataclass(frozen=True)
class Confidence:
    """A value, and two standard errors to each side of it."""

    value: float
    low: float
    high: float
    determined: bool


def ranges(estimate: Estimate) -> dict[str, Confidence]:
    margins = 2 * np.sqrt(np.diag(estimate.covariance))
    found = {}
    for (name, value), margin in zip(estimate.parameters.items(), margins.tolist(), strict=True):
        if is_scale(name):
            found[name] = _of_scale(value, margin)
        elif name == "solar_to_inner_wall":
            found[name] = Confidence(
                value, max(value - margin, 0), min(value + margin, 1), margin < 0.3
            )
        else:
            # Sun or gains near zero are known well enough once their margin is little heat.
            enough = max(value * (1 - 1 / _FACTOR), 0.1 * estimate.sizes[name])
            found[name] = Confidence(value, max(value - margin, 0), value + margin, margin < enough)
    return found


def range_of(quantity: Callable[[Parameters], float], estimate: Estimate) -> Confidence:
    """A quantity of the whole building is often known where its parts are not."""
    values, nudge = dict(estimate.parameters), 1e-6
    whole = quantity(values)
    nudged = [quantity(values | {name: value * (1 + nudge)}) for name, value in values.items()]
    slopes = np.log(np.array(nudged) / whole) / nudge
    return _of_scale(whole, 2 * np.sqrt(slopes @ estimate.covariance @ slopes))


def entangled(estimate: Estimate) -> list[list[str]]:
    """The parameters that are not determined, in groups that are confounded."""
    names = np.array(list(estimate.parameters))
    loose = np.flatnonzero([not found.determined for found in ranges(estimate).values()])
    covariance = estimate.covariance[np.ix_(loose, loose)]
    errors = np.sqrt(np.diag(covariance))
    count, group = connected_components(np.abs(covariance) > _ALIKE * np.outer(errors, errors))
    return [names[loose[group == n]].tolist() for n in range(count)]


def _of_scale(value: float, margin: float) -> Confidence:
    factor = float(np.exp(min(margin, 50)))
    return Confidence(value, value / factor, value * factor, factor < _FACTOR)
