"""The thermal models of an `hvac` asset, and their day-long forecasts over a log."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from dr_compiler.arrays import Array
from dr_compiler.studies.fit.log import Log, Steps

Parameters = Mapping[str, float]
"""In drc's own units, by their keys under `thermal`. With logged gains, `gains` is their scale."""

CAPACITIES = tuple(f"capacity.{node}" for node in ("air", "inner_wall", "outer_wall"))
CONDUCTANCES = tuple(
    f"conductance.{path}"
    for path in ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
)
WARM_UP = 12
"""The hours of log that it takes to learn the walls' temperatures."""
SHIFT = 4
"""The hours over which a plan typically heats or cools ahead of need."""


def forecasts(parameters: Parameters, log: Log, origins: Steps) -> Array:
    """The air's temperature over the day after each origin, from no later indoor reading."""
    flows, heat = _flows(parameters), _heat_in(parameters, log)
    root, rates, modes = _modes(parameters)
    kept = np.exp(rates * log.step)
    carry = modes * kept @ modes.T
    push = modes * (np.expm1(rates * log.step) / rates) @ modes.T @ (heat / root[:, None])

    air = root[:1, None] * log.indoor
    early = slice(round(WARM_UP / log.step))
    into_walls = flows[1:, 0] * log.indoor[early].mean() + heat[1:, early].mean(axis=1)
    settled = root[1:] * np.linalg.solve(-flows[1:, 1:], into_walls)
    # Nobody logs the walls, but they follow from the air that was logged.
    known = np.vstack([air, _run(carry[1:, 1:], carry[1:, :1] * air + push[1:], settled)])

    # A forecast is one long run of the model, plus the decay of its error at the origin.
    free = _run(carry, push, known[:, 0])
    decay = modes[0, :, None] * kept[:, None] ** np.arange(1, log.day + 1)
    error = (known - free)[:, origins].T @ modes
    return (free[0][log.day_after(origins)] + error @ decay) / root[0]


def heat_loss(parameters: Parameters) -> float:
    """The steady loss from the air to outdoors, in kW/K."""
    return -1 / float(np.linalg.inv(_flows(parameters))[0, 0])


def heat_to_shift(parameters: Parameters) -> float:
    """The kWh that, spread evenly over `SHIFT` hours, move the air by 1 K."""
    root, rates, modes = _modes(parameters)
    return SHIFT / float((modes[0] / root[0]) ** 2 @ (np.expm1(rates * SHIFT) / rates))


def _flows(p: Parameters) -> Array:
    """The matrix in `capacity * dT/dt = flows @ T + heat_in`."""
    if "conductance" in p:
        return np.array([[-p["conductance"]]])
    ao, ai, aw, wo = (p[name] for name in CONDUCTANCES)
    return np.array([[-(ao + ai + aw), ai, aw], [ai, -ai, 0], [aw, 0, -(aw + wo)]])


def _heat_in(p: Parameters, log: Log) -> Array:
    """By node and step."""
    sun = p.get("window_area", 0.0) * log.sun
    indoors = log.heat + p["gains"] * (1.0 if log.gains is None else log.gains)
    if "conductance" in p:
        return np.array([p["conductance"] * log.outdoor + sun + indoors])
    ao, _, _, wo = (p[name] for name in CONDUCTANCES)
    on_wall = p.get("solar_to_inner_wall", 0.0) * sun
    return np.array([ao * log.outdoor + sun - on_wall + indoors, on_wall, wo * log.outdoor])


def _modes(p: Parameters) -> tuple[Array, Array, Array]:
    """The roots of the capacities, which make the system symmetric, then its rates and modes."""
    root = np.sqrt([p[name] for name in ("capacity", *CAPACITIES) if name in p])
    rates, modes = np.linalg.eigh(_flows(p) / np.outer(root, root))
    return root, rates, modes


def _run(carry: Array, push: Array, start: Array) -> Array:
    """The states under `next = carry @ state + push`, for a symmetric `carry`, mode by mode."""
    kept, modes = np.linalg.eigh(carry)
    states = modes.T @ np.hstack([start[:, None], push[:, :-1]])
    for mode, share in enumerate(kept):
        states[mode] = lfilter([1], [1, -share], states[mode])
    return modes @ states
