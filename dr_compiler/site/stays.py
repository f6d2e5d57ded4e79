"""Which vehicle takes which visit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.equipment.visits import Stay, Visit, VisitingAsset, Visits

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Assignment:
    """The visits that each vehicle takes, and how many found none."""

    taken: tuple[Visits, ...]
    left_over: int = 0


def assign(visits: Visits, vehicles: Sequence[VisitingAsset], step: float) -> Assignment:
    """Each visit goes to the first vehicle that is free and has had none that day."""
    taken: list[list[Visit]] = [[] for _ in vehicles]
    left_over, day = 0, None
    waiting: list[int] = []
    for visit in visits:
        if max(visit.day, -1) != day:
            day = max(visit.day, -1)
            waiting = [n for n, ev in enumerate(vehicles) if day >= 0 or ev.there_at_start]
        free = (n for n in waiting if not taken[n] or not _touch(taken[n][-1], visit, step))
        if (vehicle := next(free, None)) is not None:
            waiting.remove(vehicle)
            taken[vehicle].append(visit)
        elif visit.day >= 0 or any(taken):
            left_over += 1
    return Assignment(tuple(map(tuple, taken)), left_over)


def step_start(hours: float, step: float) -> float:
    return step * math.floor(hours / step + _ROUNDING)


def _touch(earlier: Visit, later: Visit, step: float) -> bool:
    return earlier.departure > step_start(later.arrival, step) + _ROUNDING


def make_stays(ev: VisitingAsset, visits: Visits, timeline: Timeline) -> tuple[Stay, ...]:
    """One vehicle's stays. Each ends by the step in which the next begins."""
    ends = [*(step_start(visit.arrival, timeline.step) for visit in visits[1:]), timeline.hours]
    stays = (
        ev.stay(visit, max(visit.arrival, 0.0), min(visit.departure, end))
        for visit, end in zip(visits, ends, strict=False)
    )
    return tuple(stay for stay in stays if stay.departure > stay.arrival)
