"""States that people feel.

A state whose comfort is priced is the sum of one variable for each segment of its curve, so
comfort needs no rows of its own. Where the curve is concave, minimising fills the segments in
order. A binary is needed only at a convex kink within the state's bounds.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import FleetBuilder
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import ABSENT, TIME, Terms, Values, previous
from dr_compiler.site.plan import Rank
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.quantities.values import Curve

ImpliedBounds = Callable[[], tuple[Array, Array]]
"""The lowest and the highest that a temperature can be in each step, whatever its limits."""

_TINY = 1e-9
_MARGIN, _FARTHEST = 0.01, 1e4
"""In K: a margin for rounding errors, and the bound that is assumed for a heat without a rating."""


def felt_state(
    b: FleetBuilder[Asset],
    name: str,
    low: Values,
    high: Values,
    hours: Values,
    where: Where = True,
    rises: Where = False,
) -> Terms:
    """A state between `low` and `high`, whose comfort counts for `hours` in each step.

    Where it `rises`, it is never below what it was one step earlier.
    """
    counted = _counted(b, hours)
    if not counted.any():
        return b.variable(name, low, high, where=where)

    curves = [b.site.curve(member) for member in b.fleet]
    felt = counted > 0
    above_low, level = along_curves(b, name, curves, (low, high), felt, rises)
    b.draft.discomfort.append(counted * (1 - level))
    return above_low + b.variable(name, low, high, where=where & ~felt) + felt * low


def along_curves(
    b: FleetBuilder[Asset],
    name: str,
    curves: list[Curve | None],
    bounds: tuple[Values, Values],
    where: Where,
    rises: Where = False,
) -> tuple[Terms, Terms]:
    """How far a state is above its lower bound, and the most that its curve gives there."""
    edges, slopes = _segments(curves)
    low, high = np.broadcast_to(bounds[0], b.fleet.shape), bounds[1]
    knots = [where * np.clip(edge, low, high) for edge in edges]
    lengths = [right - left for left, right in pairwise(knots)]
    segments = [
        b.variable(f"{name}_segment_{k}", 0, length, where=length > _TINY)
        for k, length in enumerate(lengths)
    ]
    for kink, past in _fill_in_order(b, name, segments, lengths, slopes).items():
        _stay_past(b, f"{name}_stays_past_kink_{kink}", past, rises)

    at_low = np.stack([_level(curve, low[..., a]) for a, curve in enumerate(curves)], axis=-1)
    level = sum((slope * part for slope, part in zip(slopes, segments, strict=True)), Terms(at_low))
    return sum(segments, Terms(0.0)), level


def felt_temperature(
    b: FleetBuilder[Asset], name: str, low: Values, high: Values, bounds: ImpliedBounds
) -> Terms:
    """A temperature within its limits, or beyond them in a breach."""
    hours = b.step * b.fleet.comfort_hours
    within, bounds = felt_state(b, name, low, high, hours), cache(bounds)
    above = _beyond(b, "above", 1, high, hours, lambda: bounds()[1])
    below = _beyond(b, "below", -1, low, hours, lambda: bounds()[0])
    return b.expose(name, within + above - below)


def _beyond(
    b: FleetBuilder[Asset],
    name: str,
    sign: int,
    limit: Values,
    hours: Values,
    farthest: Callable[[], Array],
) -> Terms:
    """How far a temperature is past a limit, in segments where its curve slopes on from there.

    Breaches are made least before comfort counts, so none opens until the limit is reached.
    """
    counted = _counted(b, hours)
    if not counted.any():
        return b.breach(name, Rank.TEMPERATURE, b.step)
    edges, slopes = _segments([b.site.curve(member) for member in b.fleet])
    edges, slopes = sign * edges[::sign], sign * slopes[::sign]
    start = np.broadcast_to(sign * limit, b.fleet.shape)
    ends = np.where(slopes != 0, edges[1:], -np.inf).max(axis=0)
    sloped = (counted > 0) & (ends > start + _TINY)
    rest = b.breach(name, Rank.TEMPERATURE, b.step, where=~sloped)
    if not sloped.any():
        return rest

    end = np.maximum(np.fmin(sign * farthest(), start + _FARTHEST), start) + _MARGIN
    lengths = [sloped * (far - near) for near, far in pairwise(e.clip(start, end) for e in edges)]
    segments = [
        b.breach(f"{name}_{k}", Rank.TEMPERATURE, b.step, most=length, where=length > _TINY)
        for k, length in enumerate(lengths)
    ]
    _fill_in_order(b, name, segments, lengths, slopes)
    b.draft.discomfort += [-counted * s * part for s, part in zip(slopes, segments, strict=True)]
    return sum(segments, rest)


def _counted(b: FleetBuilder[Asset], hours: Values) -> Array:
    """The weighted hours whose comfort is priced."""
    weights = np.array([member.weight for member in b.fleet])
    return np.asarray(weights * hours * bool(b.site.spec.comfort_price))


def _segments(curves: list[Curve | None]) -> tuple[Array, Array]:
    """The edges and slopes of each asset's segments, flat ends included, padded to one count."""
    count = max(len(curve.x) for curve in curves if curve) + 1
    edges = np.full((count + 1, len(curves)), np.inf)
    slopes = np.zeros((count, len(curves)))
    edges[0] = -np.inf
    for a, curve in enumerate(curves):
        if curve:
            edges[1 : len(curve.x) + 1, a] = curve.x
            slopes[1 : len(curve.x), a] = np.diff(curve.y) / np.diff(curve.x)
    return edges, slopes


def _fill_in_order(
    b: FleetBuilder[Asset], name: str, segments: list[Terms], lengths: list[Array], slopes: Array
) -> dict[int, Terms]:
    """Past a convex kink, the concave run before it is full; short of it, the next one is empty.

    Gives the switch of each such kink.
    """
    convex = np.diff(slopes, axis=0, prepend=slopes[:1]) > _TINY
    run, switches = np.cumsum(convex, axis=0), {}
    for kink in range(1, len(segments)):
        inside = convex[kink] & (lengths[kink] > _TINY) & (lengths[kink - 1] > _TINY)
        if not inside.any():
            continue
        past = switches[kink] = b.binary(f"{name}_past_kink_{kink}", inside)
        for k, (segment, length) in enumerate(zip(segments, lengths, strict=True)):
            adjacent = inside & (length > _TINY) & (run[k] == run[kink] - (k < kink))
            rule = segment >= length * past if k < kink else segment <= length * past
            meaning = "The curve's segments fill in order where it is not concave."
            b.constrain(f"{name}_order_{kink}_{k}", rule, meaning, adjacent)
    return switches


def _stay_past(b: FleetBuilder[Asset], name: str, past: Terms, rises: Where) -> None:
    """Every plan can keep this. It leaves a search only the step in which the kink is passed."""
    exists = past.arrays()[1][..., 0] != ABSENT
    where = rises & exists & np.roll(exists, 1, TIME)
    b.constrain(name, past >= previous(past, 0), "What only rises stays past a kink.", where)


def _level(curve: Curve | None, state: Array) -> Array:
    return np.ones_like(state) if curve is None else curve.at(state)
