"""Keeps the vehicles' power together at the plan's, though none can take less than 6 A.

Otherwise it would swing within a step, and a battery would spend itself on the swings.
"""

from typing import NamedTuple, TypeVar

Key = TypeVar("Key")

_ROUNDING = 1e-6


class Leeway(NamedTuple):
    """The kW that one vehicle is asked to take, and those that it could take if it charges."""

    asked: float
    least: float
    most: float
    may_pause: bool


def levelled(vehicles: dict[Key, Leeway], total: float) -> dict[Key, float]:
    """The kW of each, as near to `total` as their leeway allows. The first gain, the last yield."""
    kw = {key: x.asked for key, x in vehicles.items() if x.asked}
    lowest = sum(vehicles[x].least for x in kw) - _ROUNDING
    highest = sum(vehicles[x].most for x in kw) + _ROUNDING
    for key, own in reversed(vehicles.items()):
        if key in kw and own.may_pause and lowest > total and highest - own.most >= total:
            lowest, highest = lowest - own.least, highest - own.most
            del kw[key]
    for key, own in vehicles.items():
        if key not in kw and highest < total and lowest + own.least <= total:
            lowest, highest, kw[key] = lowest + own.least, highest + own.most, own.least
    lacking = total - sum(kw.values())
    for key in (x for x in (vehicles if lacking > 0 else reversed(vehicles)) if x in kw):
        before = kw[key]
        kw[key] = min(max(before + lacking, vehicles[key].least), vehicles[key].most)
        lacking -= kw[key] - before
    return dict.fromkeys(vehicles, 0.0) | kw
