"""States that people feel.

A state whose comfort is priced is the sum of one variable for each segment of its curve, so
comfort needs no rows of its own. Where the curve is concave, minimising fills the segments in
order. A binary is needed only at a convex kink within the state's reach.
"""

from itertools import pairwise

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import FleetBuilder
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import Terms, Values
from dr_compiler.scenarios.plan import Rank
from dr_compiler.spec.assets import Asset
from dr_compiler.spec.values import Curve

_TINY = 1e-9


def felt_state(
    b: FleetBuilder[Asset], name: str, low: Values, high: Values, hours: Values, where: Where = True
) -> Terms:
    """A state between `low` and `high`, whose comfort counts for `hours` in each step."""
    counted = np.array([member.weight for member in b.fleet]) * hours
    if not b.site.spec.comfort_price or not counted.any():
        return b.variable(name, low, high, where=where)

    curves = [b.site.curve(member) for member in b.fleet]
    edges, slopes = _segments(curves)
    felt, low = counted > 0, np.broadcast_to(low, b.fleet.shape)
    reach = [felt * np.clip(edge, low, high) for edge in edges]
    lengths = [right - left for left, right in pairwise(reach)]
    segments = [
        b.variable(f"{name}_segment_{k}", 0, length, where=length > _TINY)
        for k, length in enumerate(lengths)
    ]
    _fill_in_order(b, name, segments, lengths, slopes)

    at_low = np.stack([_level(curve, low[..., a]) for a, curve in enumerate(curves)], axis=-1)
    level = sum((slope * part for slope, part in zip(slopes, segments, strict=True)), Terms(at_low))
    b.draft.discomfort.append(counted * (1 - level))
    return sum(segments, b.variable(name, low, high, where=where & ~felt) + felt * low)


def felt_temperature(b: FleetBuilder[Asset], name: str, low: Values, high: Values) -> Terms:
    """A temperature within its limits. In a breach, the comfort priced is that at the limit."""
    within = felt_state(b, name, low, high, b.step * b.fleet.comfort_hours)
    above = b.breach("above", Rank.TEMPERATURE, b.step)
    below = b.breach("below", Rank.TEMPERATURE, b.step)
    return b.expose(name, within + above - below)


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
) -> None:
    """Past a convex kink, the concave run before it is full; short of it, the next one is empty."""
    convex = np.diff(slopes, axis=0, prepend=slopes[:1]) > _TINY
    run = np.cumsum(convex, axis=0)
    for kink in range(1, len(segments)):
        inside = convex[kink] & (lengths[kink] > _TINY) & (lengths[kink - 1] > _TINY)
        if not inside.any():
            continue
        past = b.binary(f"{name}_past_kink_{kink}", inside)
        for k, (segment, length) in enumerate(zip(segments, lengths, strict=True)):
            adjacent = inside & (length > _TINY) & (run[k] == run[kink] - (k < kink))
            rule = segment >= length * past if k < kink else segment <= length * past
            meaning = "The curve's segments fill in order where it is not concave."
            b.constrain(f"{name}_order_{kink}_{k}", rule, meaning, adjacent)


def _level(curve: Curve | None, state: Array) -> Array:
    return np.ones_like(state) if curve is None else curve.at(state)
