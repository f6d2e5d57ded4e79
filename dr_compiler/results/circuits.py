"""How near each circuit comes to its limit, and when."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dr_compiler.physics import Outcome
from dr_compiler.scenarios.site import Site

_AT_LIMIT_KW = 0.01
_CHARGER_KEYS = ("name", "limit_kw", "highest_kw", "hours_at_limit")


def circuit_figures(outcome: Outcome) -> dict[str, list[dict[str, Any]]]:
    """For `summary.json`. Chargers are among the `circuits`, and under their own key too."""
    circuits, chargers = list(_loadings(outcome)), outcome.site.spec.chargers
    return {
        "circuits": circuits,
        "chargers": [{k: c[k] for k in _CHARGER_KEYS} for c in circuits if c["name"] in chargers],
    }


def _loadings(outcome: Outcome) -> Iterator[dict[str, Any]]:
    site, reported = outcome.site, slice(outcome.site.timeline.reported)
    for circuit, whole in outcome.circuit_power.items():
        power, limit = whole[:, reported], circuit.limit[:, reported]
        full = np.abs(power) > limit - _AT_LIMIT_KW
        ways = {"draw": full & (power > -_AT_LIMIT_KW), "feed": full & (power <= -_AT_LIMIT_KW)}
        yield {
            "name": circuit.name,
            "parent": circuit.parent,
            "limit_kw": float(limit.max()),
            "highest_kw": float(power.max()),
            "lowest_kw": float(power.min()),
            "hours_at_limit": site.timeline.step * float(site.probability @ full.sum(axis=1)),
            "at_limit": [each for way in ways.items() for each in _periods(site, *way)],
        }


def _periods(site: Site, direction: str, full: np.ndarray) -> Iterator[dict[str, Any]]:
    """The runs of steps in which it is full in any scenario."""
    edges = np.flatnonzero(np.diff(full.any(axis=0), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        yield {
            "direction": direction,
            "first_step": site.timeline.starts[first].isoformat(),
            "last_step": site.timeline.starts[end - 1].isoformat(),
            "probability": float(site.probability @ full[:, first:end].any(axis=1)),
        }
