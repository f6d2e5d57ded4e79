import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.spec import COILS, ERROR_HOURS, ERRORS, Conductances, Hvac
from dr_compiler.physics.replay import (
    Excess,
    Replay,
    audits,
    decaying,
    outside,
    temperature_excesses,
    when_due,
)
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.member import Member
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.quantities.values import Curve, Window


@audits("hvac")
def replay_zones(fleet: Fleet[Hvac], controls: Controls, fed: Array) -> Replay:
    cooling, heating, site = controls["cooling"], controls["heating"], fleet.site
    cooling_cop = fleet.each(lambda x: cop(site, x, "cooling"))
    heating_cop = fleet.each(lambda x: cop(site, x, "heating"))
    heat, cold = heating_cop * heating, cooling_cop * cooling

    states = temperatures(fleet, heat - cold + fed)
    states |= {name: error(fleet, name, later=1) for name in ERRORS}
    gained, since_start = np.zeros((2, *fleet.shape))
    for a, member in enumerate(fleet):
        initial = member.spec.start()
        for node, capacity in member.spec.thermal.nodes.items():
            gained[..., a] += capacity * (states[node][..., a] - initial[node])
            since_start[..., a] += capacity * (states[node][..., a] - member.start[node])

    low, high = np.stack([_limits(site, zone) for zone in fleet], axis=-1)
    cools, heats = fleet.each(lambda x: (x.does("cooling"), x.does("heating")))
    keeps = fleet.each(lambda x: x.final == "initial")
    by_cooling = cools & ~(heats & (since_start < 0))
    flows = draws(fleet, cooling, heating)
    owed = draws(
        fleet, since_start * by_cooling / cooling_cop, -since_start * ~by_cooling / heating_cop
    )
    return Replay(
        flows[ELECTRICITY] + fan_power(fleet),
        flows=flows,
        faults={
            "cooling within its rating and mode": outside(cooling, 0, rating(fleet, "cooling")),
            "heating within its rating and mode": outside(heating, 0, rating(fleet, "heating")),
            "never heating and cooling at once": np.minimum(cooling, heating),
            "the air driven within its limits": _overdriven(fleet, states["air"]),
            "cooling within its ramp": _over_ramp(fleet, cold, -1),
            "heating within its ramp": _over_ramp(fleet, heat, 1),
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
        deferred=owed.pop(ELECTRICITY),
        deferred_at=owed,
    )


def draws(fleet: Fleet[Hvac], cooling: Array, heating: Array) -> dict[str, Array]:
    """By port, what these set points draw, without the fans."""
    flows = {ELECTRICITY: np.zeros(cooling.shape)}
    for (action, port), drawn in zip(COILS.items(), (cooling, heating), strict=True):
        piped = np.array([zone.spec.supply(action) is not None for zone in fleet])
        flows[ELECTRICITY] += np.where(piped, 0, drawn)
        if piped.any():
            flows[port] = np.where(piped, drawn, 0)
    return flows


def temperatures(fleet: Fleet[Hvac], heat: Array) -> dict[str, Array]:
    """Each node's, with this heat put into the air. Zero for a zone that has no such node."""
    moved = heat + error(fleet, "heat_error")
    nodes = {node: np.zeros(fleet.shape) for zone in fleet for node in zone.spec.thermal.nodes}
    for a, zone in enumerate(fleet):
        course = simulate(fleet.site, zone, moved[..., a])
        for n, node in enumerate(zone.spec.thermal.nodes):
            nodes[node][..., a] = course[..., n]
    return nodes


def cop(site: Site, unit: Hvac, action: str) -> Array:
    """The unit's COP for `cooling` or `heating`, by scenario and time."""
    given = _at_outdoors(site, unit.cop_when(action))
    return np.where(is_on(site, unit), 1, unit.after_hours or 1) * given


def is_on(site: Site, unit: Hvac) -> np.ndarray:
    return site.timeline.inside(unit.hours or Window())


def rating(fleet: Fleet[Hvac], action: str) -> Array:
    """The most that each may draw for `cooling` or `heating`, by scenario, time and asset."""
    site = fleet.site
    runs = fleet.each(lambda x: (is_on(site, x) | (x.after_hours > 0)) & x.does(action))
    free = fleet.each(lambda x: ~_locked_out(site, x, action))
    return np.asarray(runs * free * fleet.each(lambda x: x.rating(action)))


def _locked_out(site: Site, unit: Hvac, action: str) -> np.ndarray:
    """Not by `Hvac.may`, which the model uses, so that the audit would see a fault in that."""
    outdoor, heats = site.values(site.spec.weather.temperature), action == "heating"
    if (limit := unit.heats_below if heats else unit.cools_above) is None:
        return np.zeros(outdoor.shape, bool)
    return outdoor >= limit if heats else outdoor < limit


def fan_power(fleet: Fleet[Hvac]) -> Array:
    """With what it takes to dry the air that they bring in."""
    given = fleet.each(lambda x: _at_outdoors(fleet.site, x.fan_power) + _drying(fleet.site, x))
    on = fleet.each(lambda x: is_on(fleet.site, x))
    return np.where(on, np.maximum(given + error(fleet, "power_error"), 0), 0)


def error(fleet: Fleet[Hvac], name: str, later: int = 0) -> Array:
    """What is left of a learned error in each step, or so many steps `later`."""
    kept = np.exp(-fleet.site.timeline.step / ERROR_HOURS) ** (np.arange(fleet.shape[1]) + later)
    return np.zeros(fleet.shape) + np.outer(kept, fleet.start(name))


def _at_outdoors(site: Site, given: float | Curve) -> Array:
    if isinstance(given, Curve):
        return np.interp(site.values(site.spec.weather.temperature), given.x, given.y)
    return site.values(given)


def _drying(site: Site, unit: Hvac) -> Array | float:
    if (curve := unit.drying_power) is None:
        return 0.0
    return np.interp(site.values(site.spec.weather.dew_point), curve.x, curve.y)


def _overdriven(fleet: Fleet[Hvac], air: Array) -> Array:
    over = np.zeros(fleet.shape)
    for a, zone in enumerate(fleet):
        if (drive := zone.spec.drive_limits) is not None:
            idle = simulate(fleet.site, zone, error(fleet, "heat_error")[..., a])[..., 0]
            low, high = _limits(fleet.site, zone)
            coldest, hottest = min(drive[0], *high), max(drive[1], *low)
            over[..., a] = outside(air[..., a], idle.clip(max=coldest), idle.clip(min=hottest))
    return over


def _over_ramp(fleet: Fleet[Hvac], effort: Array, sign: int) -> Array:
    """By how many K this heat, or cold, moves the air too far in each step, beyond its drift."""
    over, site = np.zeros(fleet.shape), fleet.site
    for a, zone in enumerate(fleet):
        if zone.spec.max_ramp is not None:
            unbidden = error(fleet, "heat_error")[..., a]
            idle, driven = (
                sign * np.diff(simulate(site, zone, heat)[..., 0], prepend=zone.start["air"])
                for heat in (unbidden, unbidden + sign * effort[..., a])
            )
            over[..., a] = driven - np.maximum(idle, 0) - site.timeline.step * zone.spec.max_ramp
    return over


def simulate(site: Site, zone: Member[Hvac], moved: Array) -> Array:
    """Each node's temperature by scenario, time and node, with `moved` kW put into the air.

    It follows the building's independent modes, where the model takes a matrix exponential.
    """
    scale = np.sqrt(list(zone.spec.thermal.nodes.values()))
    flows, heat = _heat_flows(site, zone.spec, moved)
    rates, modes = np.linalg.eigh(flows / np.outer(scale, scale))
    step = site.timeline.step
    lasting = np.array([np.expm1(r * step) / r if abs(r) > 1e-12 else step for r in rates])
    pushes, decay = lasting * ((heat / scale) @ modes), np.exp(rates * step)
    level = (scale * [zone.start[node] for node in zone.spec.thermal.nodes]) @ modes
    return np.asarray(decaying(level, pushes, decay) @ modes.T / scale)


def steady_gain(site: Site, unit: Hvac, temperature: float) -> Array:
    """The kW that the building would gain with all nodes at this temperature."""
    flows, heat = _heat_flows(site, unit, np.zeros(site.shape))
    return np.asarray(heat.sum(axis=-1) + temperature * flows.sum())


def held_at(site: Site, unit: Hvac, air: float) -> tuple[dict[str, Array], Array]:
    """Where each node would settle with the air held there, and the kW of heat that this takes."""
    flows, heat = _heat_flows(site, unit, np.zeros(site.shape))
    walls = -(heat[..., 1:] + air * flows[1:, 0]) @ np.linalg.pinv(flows[1:, 1:])
    nodes = np.concatenate([np.full((*site.shape, 1), air), walls], axis=-1)
    by_name = dict(zip(unit.thermal.nodes, np.moveaxis(nodes, -1, 0), strict=True))
    return by_name, -(heat[..., 0] + nodes @ flows[0])


def _heat_flows(site: Site, unit: Hvac, moved: Array) -> tuple[Array, Array]:
    """The heat into each node is the first times the temperatures, plus the second."""
    thermal, u = unit.thermal, unit.thermal.conductance
    outdoor = site.values(site.spec.weather.temperature)
    sun = site.values(site.spec.weather.irradiance) * thermal.window_area
    blown = is_on(site, unit) * _at_outdoors(site, unit.fan_heat)
    to_ground, ground = thermal.to_ground
    inside = moved + site.values(thermal.gains) + sun + blown + to_ground * ground
    if not isinstance(u, Conductances):
        return np.array([[-u - to_ground]]), (inside + u * outdoor)[..., None]
    between = np.zeros((3, 3))
    between[0, 1:] = between[1:, 0] = u.air_inner_wall, u.air_outer_wall
    to_outdoors = np.array([u.air_outdoor, 0, u.outer_wall_outdoor])
    heat = outdoor[..., None] * to_outdoors
    heat[..., 0] += inside - thermal.solar_to_inner_wall * sun
    heat[..., 1] += thermal.solar_to_inner_wall * sun
    return between - np.diag(between.sum(axis=1) + to_outdoors + [to_ground, 0, 0]), heat


def _limits(site: Site, zone: Member[Hvac]) -> Array:
    limits, away = (zone.spec.air_limits(occupied) for occupied in (True, False))
    return np.where(site.comfort_hours_of(zone)[:, None], limits, away).T
