from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.spec import Conductances, Hvac, Thermal
from dr_compiler.model.builder import ONCE, Contribution, FleetBuilder
from dr_compiler.model.comfort import felt_temperature
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms, previous
from dr_compiler.scenarios.plan import Rank
from dr_compiler.scenarios.site import Site
from dr_compiler.spec.values import Curve

NODES = ("air", "inner_wall", "outer_wall")


@models("hvac")
def add_rooms(b: FleetBuilder[Hvac]) -> Contribution:
    """Units heat or cool a building's air, which exchanges heat with its walls and outdoors."""
    most = b.each(lambda x: x.max_power)
    cools, heats = b.each(lambda x: (x.does("cooling"), x.does("heating")))
    cooling = b.control("cooling", 0, most, where=cools)
    heating = b.control("heating", 0, most, where=heats)
    b.never_both("cooling_on", (cooling, most), (heating, most), cools & heats)
    moved = _cop(b, "heating") * heating - _cop(b, "cooling") * cooling + b.heat_fed()

    capacity = b.each(lambda x: [x.thermal.nodes.get(node, 0.0) for node in NODES])
    carry, gain = b.each(lambda x: _discretise(x.thermal, b.step))
    weather = np.einsum("nma,stma->nsta", gain, b.each(lambda x: _heat_in(b.site, x.thermal)))

    def reach() -> tuple[Array, Array]:
        least, most = b.draft.extremes([moved])[0]
        coldest, hottest = (gain[:, 0, None, None] * heat + weather for heat in (least, most))
        return _air(b, carry, coldest), _air(b, carry, hottest)

    walls = [b.variable(node, -np.inf, where=capacity[1] > 0) for node in NODES[1:]]
    low, high = _limits(b)
    temperatures = [felt_temperature(b, "air", low, high, reach), *walls]
    before = [previous(temperatures[n], b.start(node)) for n, node in enumerate(NODES)]
    for n, node in enumerate(NODES):
        after = sum((carry[n, m] * before[m] for m in range(3)), gain[n, 0] * moved + weather[n])
        meaning = f"The temperature of the {node.replace('_', ' ')} after one step, exactly."
        b.constrain(f"{node}_heat", temperatures[n] == after, meaning, capacity[n] > 0)

    initial = b.each(lambda x: [x.start().get(node, 0.0) for node in NODES])
    gained = sum(
        (capacity[n] * (b.when_due(temperatures[n]) - initial[n]) for n in range(3)), Terms(0)
    )
    keeps = b.each(lambda x: x.final == "initial")
    for name, left, applies in (("warmer", gained, cools), ("colder", -gained, heats)):
        excess = b.breach(name, Rank.TARGET, where=keeps & applies, dims=ONCE)
        meaning = f"By its stored heat, the building ends no {name} than it began."
        b.constrain(f"no_{name}", left <= excess, meaning, keeps & applies, ONCE)
    return Contribution(power=cooling + heating)


def _air(b: FleetBuilder[Hvac], carry: Array, rises: Array) -> Array:
    """The air's temperature if each step adds `rises`, by node, scenario, time and asset."""
    nodes = np.array([np.broadcast_to(b.start(node), b.fleet.shape)[:, 0] for node in NODES])
    air = np.empty(b.fleet.shape)
    for t in range(len(b.site.timeline)):
        nodes = np.einsum("nma,msa->nsa", carry, nodes) + rises[:, :, t]
        air[:, t] = nodes[0]
    return air


def _limits(b: FleetBuilder[Hvac]) -> Array:
    occupied = b.each(lambda x: x.limits)[:, None]
    empty = b.each(lambda x: x.setback_limits or x.limits)[:, None]
    return np.where(b.fleet.comfort_hours, occupied, empty)


def _cop(b: FleetBuilder[Hvac], action: str) -> Array:
    outdoor = b.site.values(b.site.spec.weather.temperature)

    def cop(unit: Hvac) -> Array:
        given = unit.cop_when(action)
        return given.at(outdoor) if isinstance(given, Curve) else np.full_like(outdoor, given)

    return b.each(cop)


def _paths(thermal: Thermal) -> tuple[float, float, float, float]:
    """The conductances air to outdoors, to inner wall and to outer wall, and that to outdoors."""
    u = thermal.conductance
    if isinstance(u, Conductances):
        return u.air_outdoor, u.air_inner_wall, u.air_outer_wall, u.outer_wall_outdoor
    return u, 0.0, 0.0, 0.0


@lru_cache(maxsize=256)
def _discretise(thermal: Thermal, step: float) -> Array:
    """The matrices that give the next temperatures from the last ones and from each node's heat."""
    ao, ai, aw, wo = _paths(thermal)
    flows = np.array([[-ao - ai - aw, ai, aw], [ai, -ai, 0], [aw, 0, -aw - wo]])
    capacity = np.array([thermal.nodes.get(node, 1.0) for node in NODES])
    system = np.zeros((6, 6))
    system[:3] = np.hstack([flows, np.eye(3)]) / capacity[:, None]
    return np.stack(np.hsplit(expm(system * step)[:3], 2))


def _heat_in(site: Site, thermal: Thermal) -> Array:
    """The heat that weather and people bring to each node, in kW, by scenario, time and node."""
    ao, _, _, wo = _paths(thermal)
    outdoor = site.values(site.spec.weather.temperature)
    sun = thermal.window_area * site.values(site.spec.weather.irradiance)
    to_wall = thermal.solar_to_inner_wall if "inner_wall" in thermal.nodes else 0.0
    air = ao * outdoor + (1 - to_wall) * sun + site.values(thermal.gains)
    return np.stack([air, to_wall * sun, wo * outdoor], axis=-1)
