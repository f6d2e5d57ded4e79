from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.spec import COILS, ERROR_HOURS, Conductances, Hvac, Thermal
from dr_compiler.model.builder import ONCE, Contribution, FleetBuilder
from dr_compiler.model.comfort import felt_temperature
from dr_compiler.model.registry import models
from dr_compiler.model.terms import TIME, Terms, previous
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Site
from dr_compiler.spec.quantities.values import Curve, Window

NODES = ("air", "inner_wall", "outer_wall")
_FORFEIT = 2.0
"""Times what the price pays, since using more may also save a deviation penalty."""


@models("hvac")
def add_zones(b: FleetBuilder[Hvac]) -> Contribution:
    """Units heat or cool a building's air, which exchanges heat with its walls and outdoors."""
    on = b.inside(lambda x: x.hours or Window())
    runs = on | b.each(lambda x: x.after_hours > 0)
    most_cooling, most_heating = (runs * x for x in b.each(lambda x: [*map(x.rating, COILS)]))
    cools, heats = b.each(lambda x: (x.does("cooling"), x.does("heating")))
    outdoor = b.site.values(b.site.spec.weather.temperature)
    may_cool, may_heat = b.each(lambda x: (x.may("cooling", outdoor), x.may("heating", outdoor)))
    cooling = b.control("cooling", 0, most_cooling, where=may_cool)
    heating = b.control("heating", 0, most_heating, where=may_heat)
    b.never_both(
        "cooling_on", (cooling, most_cooling), (heating, most_heating), may_cool & may_heat
    )
    heating_cop, cooling_cop = _cop(b, "heating", on), _cop(b, "cooling", on)
    heat, cold = heating_cop * heating, cooling_cop * cooling
    moved = heat - cold + b.heat_fed()

    capacity = b.each(lambda x: [x.thermal.nodes.get(node, 0.0) for node in NODES])
    carry, gain = b.each(lambda x: _discretise(x.thermal, b.step))
    weather = np.einsum("nma,stma->nsta", gain, b.each(lambda x: _heat_in(b.site, x.thermal)))
    unbidden = on * b.each(lambda x: _by_weather(b.site, x.fan_heat)) + _error(b, "heat_error")
    weather = weather + gain[:, 0, None, None] * unbidden

    if b.site.timeline.open_ended and (both := may_cool & may_heat).any():
        cycle = both * (1 / heating_cop + 1 / cooling_cop)
        _keep_to_season(b, cycle * heat, cycle * cold, unbidden)

    def implied_bounds() -> tuple[Array, Array]:
        # The heat at an inlet may have no bounds yet, and zero times infinity is no number.
        least, most = np.clip(b.draft.extremes([moved])[0], -1e9, 1e9)
        coldest, hottest = (gain[:, 0, None, None] * heat + weather for heat in (least, most))
        return _air(b, carry, coldest), _air(b, carry, hottest)

    walls = [b.variable(node, -np.inf, where=capacity[1] > 0) for node in NODES[1:]]
    low, high = _limits(b)
    temperatures = [felt_temperature(b, "air", low, high, implied_bounds), *walls]
    before = [previous(temperatures[n], b.start(node)) for n, node in enumerate(NODES)]
    for n, node in enumerate(NODES):
        after = sum((carry[n, m] * before[m] for m in range(3)), gain[n, 0] * moved + weather[n])
        meaning = f"The temperature of the {node.replace('_', ' ')} after one step, exactly."
        b.constrain(f"{node}_heat", temperatures[n] == after, meaning, capacity[n] > 0)

    if any(zone.spec.drive_limits for zone in b.fleet):
        _limit_drive(b, temperatures[0], _air(b, carry, weather))
    if any(zone.spec.max_ramp for zone in b.fleet):
        idle = _air(b, carry, weather)
        drift = np.diff(idle, axis=1, prepend=np.broadcast_to(b.start("air"), idle[:, :1].shape))
        _limit_ramp(b, "cooling", cold, drift, carry, gain)
        _limit_ramp(b, "heating", heat, -drift, carry, gain)

    initial = b.each(lambda x: [x.start().get(node, 0.0) for node in NODES])
    gained = sum(
        (capacity[n] * (b.when_due(temperatures[n]) - initial[n]) for n in range(3)), Terms(0)
    )
    keeps = b.each(lambda x: x.final == "initial")
    for name, left, applies in (("warmer", gained, cools), ("colder", -gained, heats)):
        excess = b.breach(name, Rank.TARGET, where=keeps & applies, dims=ONCE)
        meaning = f"By its stored heat, the building ends no {name} than it began."
        b.constrain(f"no_{name}", left <= excess, meaning, keeps & applies, ONCE)
    fans = b.each(lambda x: _ventilation(b.site, x)) + _error(b, "power_error")
    return Contribution(flows=_flows(b, (cooling, heating), on * fans.clip(min=0)))


def _flows(b: FleetBuilder[Hvac], sides: tuple[Terms, Terms], fans: Array) -> dict[str, Terms]:
    """Each side draws from its bus if it has one, and else draws electricity."""
    flows, piped = {ELECTRICITY: Terms(fans)}, b.each(lambda x: [bool(x.supply(a)) for a in COILS])
    for port, drawn, on_a_bus in zip(COILS.values(), sides, piped, strict=True):
        flows[ELECTRICITY] += drawn * ~on_a_bus
        flows |= {port: drawn * on_a_bus} if on_a_bus.any() else {}
    return flows


def _keep_to_season(b: FleetBuilder[Hvac], heat: Terms, cold: Terms, unbidden: Array) -> None:
    """A running site gains nothing at a negative price by working against the zone's season.

    So its plant does not alternate, and yet does either where comfort needs it. `heat` and `cold`
    are given as the kW that it takes to make them and to undo them.
    """
    prices = b.site.prices
    paid = -np.minimum(np.minimum(prices.buy, prices.sell), prices.real_time).clip(max=0)
    if paid.any():
        gain = (b.each(lambda x: _steady_gain(b.site, x)) + unbidden).mean(axis=TIME, keepdims=True)
        against = (gain > 0) * heat + (gain <= 0) * cold
        b.draft.hedges.append(_FORFEIT * b.step * paid[..., None] * against)


def _steady_gain(site: Site, unit: Hvac) -> Array:
    """The kW that reach air which is held in the middle of its limits."""
    ao, _, aw, wo = _paths(unit.thermal)
    inward = aw / (aw + wo) if aw else 0.0
    losses = ao + unit.thermal.to_ground[0] + inward * wo
    return np.asarray(_heat_in(site, unit.thermal) @ [1, 1, inward] - losses * np.mean(unit.limits))


def _limit_drive(b: FleetBuilder[Hvac], air: Terms, idle: Array) -> None:
    given = b.each(lambda x: x.drive_limits is not None)
    (coldest, hottest), (low, high) = b.each(lambda x: x.drive_limits or x.limits), _limits(b)
    floor = np.minimum(np.minimum(coldest, high.min(axis=0)), idle)
    ceiling = np.maximum(np.maximum(hottest, low.max(axis=0)), idle)
    meaning = "The plant drives the air no {} than its limit, or than it would drift."
    b.constrain("driven_down", floor <= air, meaning.format("lower"), given)
    b.constrain("driven_up", air <= ceiling, meaning.format("higher"), given)


def _limit_ramp(
    b: FleetBuilder[Hvac], action: str, heat: Terms, against: Array, carry: Array, gain: Array
) -> None:
    """`against` is how far the air of an idle building would move the other way in each step."""
    limited = b.each(lambda x: x.max_ramp is not None and x.does(action))
    exists = b.each(lambda x: [node in x.thermal.nodes for node in NODES]) & limited
    effects = [b.variable(f"{action}_of_{node}", where=exists[n]) for n, node in enumerate(NODES)]
    before = [previous(effect, 0.0) for effect in effects]
    for n, node in enumerate(NODES):
        after = sum((carry[n, m] * before[m] for m in range(3)), gain[n, 0] * heat)
        meaning = f"By how much all {action} so far has moved the {node.replace('_', ' ')}."
        b.constrain(f"{action}_moves_{node}", effects[n] == after, meaning, exists[n])
    most = b.step * b.each(lambda x: x.max_ramp or 0.0) + against.clip(min=0)
    meaning = f"Beyond making up for the drift, {action} moves the air no faster than its ramp."
    b.constrain(f"{action}_ramp", effects[0] - before[0] <= most, meaning, limited)


def _error(b: FleetBuilder[Hvac], name: str) -> Array:
    hours = b.step * np.arange(len(b.site.timeline))
    return np.asarray(np.exp(-hours / ERROR_HOURS)[:, None] * b.start(name))


def _air(b: FleetBuilder[Hvac], carry: Array, rises: Array) -> Array:
    """The air's temperature if each step adds `rises`, by node, scenario, time and asset."""
    nodes = np.array([np.broadcast_to(b.start(node), b.fleet.shape)[:, 0] for node in NODES])
    air = np.empty(b.fleet.shape)
    for t in range(len(b.site.timeline)):
        nodes = np.einsum("nma,msa->nsa", carry, nodes) + rises[:, :, t]
        air[:, t] = nodes[0]
    return air


def _limits(b: FleetBuilder[Hvac]) -> Array:
    occupied = b.each(lambda x: x.air_limits(occupied=True))[:, None]
    empty = b.each(lambda x: x.air_limits(occupied=False))[:, None]
    return np.where(b.fleet.comfort_hours, occupied, empty)


def _cop(b: FleetBuilder[Hvac], action: str, on: np.ndarray) -> Array:
    share = np.where(on, 1, b.each(lambda x: x.after_hours))
    return np.asarray(share * b.each(lambda x: _by_weather(b.site, x.cop_when(action))))


def _by_weather(site: Site, given: float | Curve) -> Array:
    outdoor = site.values(site.spec.weather.temperature)
    return given.at(outdoor) if isinstance(given, Curve) else np.full_like(outdoor, given)


def _ventilation(site: Site, unit: Hvac) -> Array:
    fans, drying = _by_weather(site, unit.fan_power), unit.drying_power
    return fans + drying.at(site.values(site.spec.weather.dew_point)) if drying else fans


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
    ag, _ = thermal.to_ground
    flows = np.array([[-ao - ai - aw - ag, ai, aw], [ai, -ai, 0], [aw, 0, -aw - wo]])
    capacity = np.array([thermal.nodes.get(node, 1.0) for node in NODES])
    system = np.zeros((6, 6))
    system[:3] = np.hstack([flows, np.eye(3)]) / capacity[:, None]
    return np.stack(np.hsplit(expm(system * step)[:3], 2))


def _heat_in(site: Site, thermal: Thermal) -> Array:
    """The kW that weather, ground and people bring to each node, by scenario, time and node."""
    ao, _, _, wo = _paths(thermal)
    outdoor = site.values(site.spec.weather.temperature)
    sun = thermal.window_area * site.values(site.spec.weather.irradiance)
    to_wall = thermal.solar_to_inner_wall if "inner_wall" in thermal.nodes else 0.0
    ag, ground = thermal.to_ground
    air = ao * outdoor + ag * ground + (1 - to_wall) * sun + site.values(thermal.gains)
    return np.stack([air, to_wall * sun, wo * outdoor], axis=-1)
