import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.spec import Conductances, Hvac
from dr_compiler.physics.replay import (
    Excess,
    Replay,
    audits,
    decaying,
    outside,
    temperature_excesses,
    when_due,
)
from dr_compiler.scenarios.plan import Controls, Rank
from dr_compiler.scenarios.site import Fleet, Member, Site
from dr_compiler.spec.values import Curve


@audits("hvac")
def replay_rooms(fleet: Fleet[Hvac], controls: Controls, fed: Array) -> Replay:
    cooling, heating, site = controls["cooling"], controls["heating"], fleet.site
    cooling_cop = fleet.each(lambda x: cop(site, x, "cooling"))
    heating_cop = fleet.each(lambda x: cop(site, x, "heating"))
    moved = heating_cop * heating - cooling_cop * cooling + fed

    states = {node: np.zeros(fleet.shape) for member in fleet for node in member.start}
    gained, since_start = np.zeros((2, *fleet.shape))
    for a, member in enumerate(fleet):
        temperatures = simulate(site, member, moved[..., a])
        for n, (node, capacity) in enumerate(member.spec.thermal.nodes.items()):
            states[node][..., a] = temperatures[..., n]
            gained[..., a] += capacity * (temperatures[..., n] - member.spec.start()[node])
            since_start[..., a] += capacity * (temperatures[..., n] - member.start[node])

    low, high = np.stack([_limits(site, room) for room in fleet], axis=-1)
    cools, heats = fleet.each(lambda x: (x.does("cooling"), x.does("heating")))
    most, keeps = fleet.each(lambda x: x.max_power), fleet.each(lambda x: x.final == "initial")
    by_cooling = cools & ~(heats & (since_start < 0))
    return Replay(
        cooling + heating,
        faults={
            "cooling within its rating and mode": outside(cooling, 0, most * cools),
            "heating within its rating and mode": outside(heating, 0, most * heats),
            "never heating and cooling at once": np.minimum(cooling, heating),
        },
        excesses=[
            *temperature_excesses(states["air"], low, high),
            Excess(
                Rank.TARGET,
                "ends with more stored heat",
                when_due(fleet, gained) * (keeps & cools),
                final=True,
            ),
            Excess(
                Rank.TARGET,
                "ends with less stored heat",
                -when_due(fleet, gained) * (keeps & heats),
                final=True,
            ),
        ],
        state=states["air"],
        state_unit="degC",
        limits=(low, high),
        states=states,
        deferred=since_start / np.where(by_cooling, cooling_cop, -heating_cop),
    )


def cop(site: Site, unit: Hvac, action: str) -> Array:
    """The unit's COP for `cooling` or `heating`, by scenario and time."""
    given = unit.cop_when(action)
    if isinstance(given, Curve):
        return np.interp(site.values(site.spec.weather.temperature), given.x, given.y)
    return site.values(given)


def simulate(site: Site, room: Member[Hvac], moved: Array) -> Array:
    """Each node's temperature by scenario, time and node, with `moved` kW put into the air.

    It follows the building's independent modes, where the model takes a matrix exponential.
    """
    scale = np.sqrt(list(room.spec.thermal.nodes.values()))
    flows, heat = _heat_flows(site, room.spec, moved)
    rates, modes = np.linalg.eigh(flows / np.outer(scale, scale))
    step = site.timeline.step
    lasting = np.array([np.expm1(r * step) / r if abs(r) > 1e-12 else step for r in rates])
    pushes, decay = lasting * ((heat / scale) @ modes), np.exp(rates * step)
    level = (scale * [room.start[node] for node in room.spec.thermal.nodes]) @ modes
    return np.asarray(decaying(level, pushes, decay) @ modes.T / scale)


def steady_gain(site: Site, unit: Hvac, temperature: float) -> Array:
    """The kW that the building would gain with all nodes at this temperature."""
    flows, heat = _heat_flows(site, unit, np.zeros(site.shape))
    return np.asarray(heat.sum(axis=-1) + temperature * flows.sum())


def _heat_flows(site: Site, unit: Hvac, moved: Array) -> tuple[Array, Array]:
    """The heat into each node is the first times the temperatures, plus the second."""
    thermal, u = unit.thermal, unit.thermal.conductance
    outdoor = site.values(site.spec.weather.temperature)
    sun = site.values(site.spec.weather.irradiance) * thermal.window_area
    inside = moved + site.values(thermal.gains) + sun
    if not isinstance(u, Conductances):
        return np.array([[-u]]), (inside + u * outdoor)[..., None]
    between = np.zeros((3, 3))
    between[0, 1:] = between[1:, 0] = u.air_inner_wall, u.air_outer_wall
    to_outdoors = np.array([u.air_outdoor, 0, u.outer_wall_outdoor])
    heat = outdoor[..., None] * to_outdoors
    heat[..., 0] += inside - thermal.solar_to_inner_wall * sun
    heat[..., 1] += thermal.solar_to_inner_wall * sun
    return between - np.diag(between.sum(axis=1) + to_outdoors), heat


def _limits(site: Site, room: Member[Hvac]) -> Array:
    limits, away = room.spec.limits, room.spec.setback_limits or room.spec.limits
    return np.where(site.comfort_hours_of(room)[:, None], limits, away).T
