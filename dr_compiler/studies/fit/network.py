"""The thermal models of an `hvac` asset, and their day-long forecasts over a log."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from dr_compiler.arrays import Array
from dr_compiler.studies.fit.log import BuildingLog, Steps

Parameters = Mapping[str, float]
"""In drc's own units, by their keys under `thermal`. With logged gains, `gains` is their scale.
`steady_gains` adds to them."""

CAPACITIES = tuple(f"capacity.{node}" for node in ("air", "inner_wall", "outer_wall"))
CONDUCTANCES = tuple(
    f"conductance.{path}"
    for path in ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
)
WARM_UP = 12
"""The hours of log that it takes to learn the walls' temperatures."""
SHIFT = 4
"""The hours over which a plan typically pre-heats or pre-cools."""


def forecasts(parameters: Parameters, log: BuildingLog, origins: Steps) -> Array:
    """The air's temperature over the day after each origin, from no later indoor reading."""
    flows, heat = _flows(parameters), _heat_in(parameters, log)
    root, rates, modes = _modes(parameters)
    kept = np.exp(rates * log.step)
    carry = modes * kept @ modes.T
    push = modes * (np.expm1(rates * log.step) / rates) @ modes.T @ (heat / root[:, None])

    air = root[:1, None] * log.indoor
    settled = root[1:] * _settled_walls(flows, heat, log)
    # Nobody logs the walls, but they follow from the air that was logged.
    known = np.vstack([air, _run(carry[1:, 1:], carry[1:, :1] * air + push[1:], settled)])

    # A forecast is one long run of the model, plus the decay of its error at the origin.
    free = _run(carry, push, known[:, 0])
    decay = modes[0, :, None] * kept[:, None] ** np.arange(1, log.day + 1)
    error = (known - free)[:, origins].T @ modes
    return (free[0][log.day_after(origins)] + error @ decay) / root[0]


def heat_needed(parameters: Parameters, log: BuildingLog) -> Array:
    """The kW into the air that take it, in each step, from one logged temperature to the next."""
    flows = _flows(parameters)
    heat = _heat_in(parameters, replace(log, heat=np.zeros_like(log.heat)))
    root, rates, modes = _modes(parameters)
    carry = modes * np.exp(rates * log.step) @ modes.T
    lasting = modes * (np.expm1(rates * log.step) / rates) @ modes.T / root
    air = root[0] * log.indoor
    unheated = carry[:, :1] * air + lasting @ heat
    lacking = np.append(air[1:], air[-1]) - unheated[0]
    if len(root) > 1:
        # What is put into the air also reaches the walls within the step.
        share = lasting[1:, :1] / lasting[0, 0]
        start = root[1:] * _settled_walls(flows, heat, log)
        walls = _run(carry[1:, 1:] - share * carry[0, 1:], unheated[1:] + share * lacking, start)
        lacking = lacking - carry[0, 1:] @ walls
    return np.asarray(lacking / lasting[0, 0])


def heat_loss(parameters: Parameters) -> float:
    """The steady loss from the air to outdoors, in kW/K."""
    return -1 / float(np.linalg.inv(_flows(parameters))[0, 0])


def heat_to_shift(parameters: Parameters) -> float:
    """The kWh that, spread evenly over `SHIFT` hours, move the air by 1 K."""
    root, rates, modes = _modes(parameters)
    return SHIFT / float((modes[0] / root[0]) ** 2 @ (np.expm1(rates * SHIFT) / rates))


def mean_temperatures(parameters: Parameters, log: BuildingLog, steps: Steps) -> Array:
    """Of each node, the air first, over days that end about as they began."""
    walls = _settled_walls(_flows(parameters), _heat_in(parameters, log), log, steps)
    return np.append(log.indoor[steps].mean(), walls)


def _settled_walls(
    flows: Array, heat: Array, log: BuildingLog, steps: Steps | None = None
) -> Array:
    """Their temperatures if these steps, or else the log's first hours, had always lasted."""
    span = slice(round(WARM_UP / log.step)) if steps is None else steps
    into_walls = flows[1:, 0] * log.indoor[span].mean() + heat[1:, span].mean(axis=1)
    return np.asarray(np.linalg.solve(-flows[1:, 1:], into_walls))


def _flows(p: Parameters) -> Array:
    """The matrix in `capacity * dT/dt = flows @ T + heat_in`."""
    if "conductance" in p:
        return np.array([[-p["conductance"]]])
    ao, ai, aw, wo = (p[name] for name in CONDUCTANCES)
    ag = p.get("ground.conductance", 0.0)
    return np.array([[-(ao + ai + aw + ag), ai, aw], [ai, -ai, 0], [aw, 0, -(aw + wo)]])


def _heat_in(p: Parameters, log: BuildingLog) -> Array:
    """By node and step."""
    sun = p.get("window_area", 0.0) * log.sun
    gains = p.get("gains", 0.0) * (1.0 if log.gains is None else log.gains)
    ground = p.get("ground.conductance", 0.0) * p.get("ground.temperature", 0.0)
    indoors = log.heat + gains + ground + p.get("steady_gains", 0.0)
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
    """The states under `next = carry @ state + push`, mode by mode."""
    kept, modes = np.linalg.eig(carry)
    states = np.linalg.inv(modes) @ np.hstack([start[:, None], push[:, :-1]])
    for mode, share in enumerate(kept):
        states[mode] = lfilter([1], [1, -share], states[mode])
    return np.real(modes @ states)
