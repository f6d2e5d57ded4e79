"""An hour's payment as a curve of its reduction, and such curves in the model."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.streams.programs.hours import MARGIN, EventHours

_BY_HOUR, _BY_PIECE = ("scenario", "interval"), ("scenario", "interval", "piece")
_TINY = 1e-9


class Payment(NamedTuple):
    """Linear between its points and flat beyond them. Two at the same kW make a jump."""

    kw: Array
    money: Array

    def at(self, kw: Array | float) -> Array:
        return np.asarray(np.interp(kw, self.kw, self.money))

    def within(self, low: float, high: float) -> "Payment":
        kept = (low < self.kw) & (self.kw <= high)
        kw, money = np.r_[low, self.kw[kept]], np.r_[self.at(low), self.money[kept]]
        return Payment(np.r_[kw, high], np.r_[money, self.at(high)])

    def since(self, low: float) -> "Payment":
        return self.within(min(low, self.kw[-1]), self.kw[-1])

    def worth_trying(self, low: float, high: float) -> "Payment":
        """A concave one goes on falling to `low`, so that it needs no binary. It is flat instead,
        if it does not rise before `high`."""
        if len(self.kw) < 2 or high <= self.kw[0]:
            return Payment(np.array([low]), self.money[:1])
        if low >= self.kw[0]:
            return self.since(low)
        slope = (self.money[1] - self.money[0]) / (self.kw[1] - self.kw[0])
        least = self.money[0] - slope * (self.kw[0] - low)
        return Payment(np.r_[low, self.kw[1:]], np.r_[least, self.money[1:]])


def hourly_payment(event: EventHours, hour: int, ramp: float = 0.0) -> Payment:
    """Each jump becomes a `ramp` that is so many nominations wide."""
    rules, baseline = event.rules, float(event.kw[hour])
    energy = Payment(np.array([0, baseline]), np.array([0, baseline * event.means.hours[hour]]))
    share, factor = np.array(rules.pays).T
    share = np.maximum.accumulate(share + ramp * (np.diff(share, prepend=-np.inf) == 0))
    capacity = Payment((rules.nomination or 0.0) * share, event.worth[hour] * factor)
    kw = np.r_[capacity.kw, energy.kw]
    money = np.r_[capacity.money, capacity.at(energy.kw)] + rules.energy_price * energy.at(kw)
    order = np.lexsort((money, kw))
    return Payment(kw[order], money[order])


def expected_payment(payment: Payment, errors: Array, probability: Array) -> Payment:
    """Where the reduction falls short by these errors. From where it first rises it is the least
    concave curve above the true one."""
    rises = np.diff(payment.money) > _TINY
    bends = payment.kw[np.r_[rises, False] | np.r_[False, rises]] if rises.any() else payment.kw
    kw = np.unique((bends[:, None] + errors).round(6))
    hull: list[tuple[float, float]] = []
    for point in zip(kw, payment.at(kw[:, None] - errors) @ probability, strict=True):
        while len(hull) > 1 and _slope(*hull[-2:]) <= _slope(hull[-1], point) + _TINY:
            hull.pop()
        hull.append(point)
    return Payment(*np.array(hull).T)


def _slope(one: tuple[float, float], other: tuple[float, float]) -> float:
    return (other[1] - one[1]) / (other[0] - one[0])


class _Piece(NamedTuple):
    width: float
    slope: float
    jump: float = 0.0
    """At its start."""
    gated: bool = False
    """Whether it pays better than the one before, so that a plan would fill it out of turn."""


def _pieces(payment: Payment) -> list[_Piece]:
    pieces, jump = list[_Piece](), 0.0
    for one, other in pairwise(zip(*payment, strict=True)):
        if other[0] - one[0] <= _TINY:
            jump += other[1] - one[1]
            continue
        slope = _slope(one, other)
        gated = jump > _TINY or (bool(pieces) and slope > pieces[-1].slope + _TINY)
        pieces.append(_Piece(other[0] - one[0], slope, jump, gated))
        jump = 0.0
    return [*pieces, _Piece(0.0, 0.0, jump, jump > _TINY)]


class Earnings(NamedTuple):
    """By scenario and hour."""

    money: Terms
    at_the_edge: Terms
    """The part of it that comes of a jump, and that the least error would lose."""


def add_earnings(
    b: Builder, name: str, reduction: Terms, payments: Sequence[Payment], nominations: Array
) -> Earnings:
    """Each payment starts at the least reduction that its hour can have."""
    by_hour = [_pieces(payment) for payment in payments]
    count = max(map(len, by_hour))
    padded = np.array([[*own, *[_Piece(0, 0)] * (count - len(own))] for own in by_hour], float)
    width, slope, jump, gated = np.moveaxis(padded, -1, 0)
    b.indexes |= {"interval": pd.RangeIndex(len(payments)), "piece": pd.RangeIndex(count)}
    least, base = np.array([(x.kw[0], x.money[0]) for x in payments]).T[..., None]
    filled = b.variable(f"{name}_piece", 0, width, where=width > 0, dims=_BY_PIECE)
    meaning = "An hour is paid for no more than its reduction from the baseline."
    paid_for = least + filled.sum(ASSET) <= reduction
    b.constrain(name, paid_for, meaning, width.any(axis=1, keepdims=True), _BY_HOUR)
    money = base + (slope * filled).sum(ASSET)
    if not gated.any():
        return Earnings(money, Terms(0.0))

    reached = b.variable(f"{name}_band", 0, 1, where=gated > 0, dims=_BY_PIECE, integer=True)
    band = gated.cumsum(axis=1)
    own, following = (_of_band(reached, band, gated, later) for later in (0, 1))
    opened, full = (width > 0) & (band > 0), (width > 0) & (band < band[:, -1:])
    meaning = "A band of the payment counts only once it is reached."
    b.constrain(f"{name}_opened", filled <= width * own, meaning, opened, _BY_PIECE)
    meaning = "It is reached when the one below is full."
    b.constrain(f"{name}_full", filled >= width * following, meaning, full, _BY_PIECE)

    near = b.variable(f"{name}_edge", 0, 1, where=jump > _TINY, dims=_BY_PIECE)
    past = filled.combine(np.triu(np.ones((count, count))), ASSET)
    clear = past >= MARGIN * nominations[:, None] * (reached - near)
    b.constrain(f"{name}_margin", clear, "It stays clear of a jump.", jump > _TINY, _BY_PIECE)
    return Earnings(money + (jump * reached).sum(ASSET), (jump * near).sum(ASSET))


def _of_band(reached: Terms, band: Array, gated: Array, later: int) -> Terms:
    """For each piece, whether the band is reached that lies so many above its own."""
    starts = (
        (k, (gated[:, [k]] > 0) & (band[:, [k]] == band + later)) for k in range(band.shape[1])
    )
    return sum((reached.take([k], ASSET) * is_it for k, is_it in starts if is_it.any()), Terms(0.0))
