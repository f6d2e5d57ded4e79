"""The circuits' limits in kVA, their voltages and their losses, by LinDistFlow.

The flows are those of a network without losses. What that leaves out comes from the AC flow of an
earlier plan, through `correct`. So the losses are given numbers, which no plan can raise at will.
"""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder, Draft
from dr_compiler.model.formulation import Formulation
from dr_compiler.model.reactive import add_reactive_power, apparent
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.circuits import carrying
from dr_compiler.site.network import Feeder, feeder_of, has_reactive_power, is_ac
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Site

_PIECES = 6
"""Of the parabola of a circuit's losses, each way."""
_LARGE = 600
_NEAR = 0.7
"""A limit that the linear flow cannot come this near to is left out."""
_LOSS_RESERVE = 3.0
"""The most that true losses are taken to be, over those at the supply's voltage."""
_UNBOUNDED = 1e3
"""Times the grid's limit: more than any circuit carries."""


@dataclass(frozen=True, eq=False)
class NetworkTerms:
    """What the network adds at the grid connection, by scenario and time."""

    losses: Terms
    most_losses: Array | float
    reactive: Terms
    """All reactive power that the site draws."""
    most_reactive: Array | float


@dataclass(frozen=True, eq=False)
class Correction:
    """What the linear model takes from an AC flow. Arrays are by scenario, time and circuit."""

    losses: np.ndarray
    """Of all circuits together, as kW + j kvar."""
    imports: tuple[Array, Array]
    loadings: tuple[Array, Array]
    voltages: tuple[Array, Array]
    """These three are the lowest and the highest that the linear quantity may be."""


def add_network(draft: Draft) -> NetworkTerms:
    if not is_ac(draft.site.spec):
        return NetworkTerms(Terms(0.0), 0.0, Terms(0.0), 0.0)
    draws = add_reactive_power(draft)
    feeder, site = feeder_of(draft.site), Builder(draft, "network")
    nothing = Terms(np.zeros((*draft.site.shape, 1)))
    reactive = sum((draw.reactive.sum(ASSET) for draw in draws), nothing)
    most_reactive = _largest(site, reactive)
    if not feeder.circuits:
        return NetworkTerms(nothing, 0.0, reactive, most_reactive)

    b = Builder(draft, "network")
    b.along("circuit", [circuit.name for circuit in feeder.circuits])
    p = q = Terms(np.zeros((*draft.site.shape, len(feeder.circuits))))
    for draw in draws:
        if (carries := carrying(feeder.circuits, draw.labels)).any():
            p, q = p + draw.real.combine(carries, ASSET), q + draw.reactive.combine(carries, ASSET)
    squared = np.square(_largest(b, p)) + np.square(_largest(b, q))
    most = (_LOSS_RESERVE * 1e4 / feeder.supply**2 * squared * feeder.impedance).sum(-1)[..., None]
    if not feeder.has_impedance:
        _limit_loading(b, feeder, p, q)
        return NetworkTerms(nothing, 0.0, reactive, most_reactive)

    if not is_large(draft.site):
        buying, selling = _loss_prices(b)
        _price_losses(b, "kw", feeder, p, (buying, selling))
        _price_losses(b, "kvar", feeder, q, (buying, buying))
    _limit_loading(b, feeder, p, q)
    _limit_voltages(b, feeder, p, q)
    losses, reactive_losses = (site.variable(f"losses_{unit}", 0, 0) for unit in ("kw", "kvar"))
    return NetworkTerms(losses, most.real, reactive + reactive_losses, most_reactive + most.imag)


def correct(formulation: Formulation, correction: Correction) -> None:
    """It changes only bounds, so what a user added to the model stays."""
    losses = correction.losses
    formulation.rebound("network_losses_kw", losses.real, losses.real)
    formulation.rebound("network_losses_kvar", losses.imag, losses.imag)
    formulation.rebound("grid_import", *correction.imports)
    formulation.rebound("network_load", *correction.loadings)
    formulation.rebound("network_voltage", *correction.voltages)


def is_large(site: Site) -> bool:
    """Whether rows for every circuit in every step would slow its solve by much."""
    return len(site.spec.circuits) * site.shape[0] * site.shape[1] > _LARGE


def limited_here(feeder: Feeder) -> np.ndarray:
    """The circuits whose limit is not one on a plain sum of kW."""
    return np.array([each.in_kva for each in feeder.circuits], bool) | feeder.carries_losses


def _limit_loading(b: Builder, feeder: Feeder, p: Terms, q: Terms) -> None:
    limit = np.stack([circuit.limit for circuit in feeder.circuits], ASSET)
    in_kva = np.array([each.in_kva for each in feeder.circuits]) & has_reactive_power(b.site.spec)
    bound = np.hypot(_largest(b, p), in_kva * _largest(b, q))
    near = limited_here(feeder) & (bound > _NEAR * limit)
    size = p * ~in_kva + apparent(b, "load", p, q, bound, near & in_kva)
    loading = b.variable("load", -limit, limit, where=near)
    over = b.breach("load_over", Rank.LOAD, b.step, where=near)
    under = b.breach("load_under", Rank.LOAD, b.step, where=near & ~in_kva)
    meaning = "A circuit's kVA or kW, with the losses below it, are within its limit."
    b.constrain("load_limit", loading == size - over + under, meaning, near)


def _limit_voltages(b: Builder, feeder: Feeder, p: Terms, q: Terms) -> None:
    """Behind a circuit with no impedance, the voltage is that of the one before."""
    drop = p.combine(feeder.drop.real, ASSET) + q.combine(feeder.drop.imag, ASSET)
    [(least, most)], (low, high) = b.draft.extremes([drop]), feeder.limits
    sags, rises = most > _NEAR * (feeder.supply - low), -least > _NEAR * (high - feeder.supply)
    near = (feeder.impedance != 0) & (sags | rises)
    voltage = b.variable("voltage", low, high, where=near)
    above, below = (
        b.breach(n, Rank.TEMPERATURE, b.step, where=near) for n in ("voltage_high", "voltage_low")
    )
    meaning = "The voltage, in percent, falls along each circuit with its kW and kvar."
    b.constrain("voltage_drop", voltage == feeder.supply - drop - above + below, meaning, near)


def _price_losses(
    b: Builder, unit: str, feeder: Feeder, flow: Terms, prices: tuple[Array, Array]
) -> None:
    """Splits the flow into pieces that each add more to the losses, for the plan to weigh."""
    far = _UNBOUNDED * b.site.spec.grid.limit
    least, most = (side.clip(-far, far) for side in b.draft.extremes([flow])[0])
    varies = (feeder.impedance.real > 0) & (most > least)
    start = np.clip(0, least, most)
    rating = np.stack([circuit.limit for circuit in feeder.circuits], ASSET)
    resistance = feeder.impedance.real * 1e4 / feeder.supply**2
    pieces = Terms(start)
    for way, sign, end, price in (("in", 1, most, prices[0]), ("out", -1, least, prices[1])):
        first, last = np.abs(start), np.abs(start) + sign * (end - start)
        usual = np.clip(np.minimum(rating, b.site.spec.grid.limit), first, last)
        # The flow lies most often near the low end of its range, so the pieces are finer there.
        edges = [first + (usual - first) * (n / _PIECES) ** 1.5 for n in range(_PIECES + 1)]
        for n, (low, high) in enumerate(zip(edges, [*edges[1:], last], strict=True)):
            exists = varies & (high - low > 1e-9)
            piece = b.variable(f"{unit}_{way}_{n}", 0, high - low, where=exists)
            b.draft.hedges.append(b.step * price * resistance * (low + high) * piece)
            pieces += sign * piece
    b.constrain(unit, flow == pieces, "A circuit's flow is the sum of its pieces.", varies)


def _loss_prices(b: Builder) -> tuple[Array, Array]:
    """What a kWh costs that is lost on its way in, and on its way out. Never less than nothing."""
    buying, selling = b.site.prices.buy[..., None], b.site.prices.sell[..., None]
    return buying.clip(min=0), np.minimum(buying, selling).clip(min=0)


def _largest(b: Builder, terms: Terms) -> Array:
    [(least, most)] = b.draft.extremes([terms])
    return np.maximum(most, -least).clip(max=_UNBOUNDED * b.site.spec.grid.limit)
