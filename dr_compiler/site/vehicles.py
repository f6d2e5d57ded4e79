"""Every vehicle's stays in every scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.phrases import counted, figure, listed
from dr_compiler.site.stays import Assignment, assign, make_stays
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.equipment.visits import Stay, Visit, VisitingAsset, Visits
from dr_compiler.spec.findings import Findings

Stays = tuple[tuple[Stay, ...], ...]
"""One vehicle's stays, by scenario."""

_LEAST_SHORTFALL = 1e-6


@dataclass(frozen=True, eq=False)
class Parking:
    """The visits of one series of sessions on each of its days, and each scenario's day."""

    visits: Sequence[Visits]
    day: NDArray[np.int64]


def _visitors(spec: Spec) -> Iterator[tuple[Declared, VisitingAsset]]:
    """The assets that come and go, by label."""
    for declared in sorted(spec.declared(), key=lambda declared: declared.label):
        if isinstance(declared.asset, VisitingAsset):
            yield declared, declared.asset


def _users(spec: Spec, series: str) -> list[VisitingAsset]:
    return [ev for _, ev in _visitors(spec) if ev.parked == series for _ in range(ev.count)]


def occupancy(spec: Spec, series: str, days: Sequence[Visits], timeline: Timeline) -> Array:
    """How many vehicles a series of sessions parks, by day and time."""
    users, edges = _users(spec, series), timeline.step * np.arange(len(timeline) + 1)
    parked = np.zeros((len(days), len(timeline)))
    for day, visits in enumerate(days):
        taken = assign(visits, users, timeline.step).taken
        times = np.array([(v.arrival, v.departure) for one in taken for v in one]).reshape(-1, 2)
        parked[day] = np.diff(np.clip(edges, times[:, :1], times[:, 1:]).sum(axis=0))
    return parked / timeline.step


def lay_stays(
    parking: Mapping[str, Parking], probability: Array, timeline: Timeline, findings: Findings
) -> dict[str, list[Stays]]:
    """For each asset that comes and goes, by its label, the stays of each of its vehicles."""
    spec = findings.spec
    assigned = {
        name: _assign_days(name, sessions, timeline, findings) for name, sessions in parking.items()
    }
    placed = dict.fromkeys(parking, 0)
    stays: dict[str, list[Stays]] = {}
    cut = []
    for declared, ev in _visitors(spec):
        if not isinstance(ev.parked, str):
            visits = tuple(Visit(*opening) for opening in timeline.openings(ev.parked))
            visits = tuple(v for v in visits if v.day >= 0 or ev.there_at_start)
            taken = {0: (visits,) * ev.count}
            days = [0] * len(probability)
        else:
            first = placed[ev.parked]
            placed[ev.parked] += ev.count
            taken = {d: a.taken[first : first + ev.count] for d, a in assigned[ev.parked].items()}
            days = parking[ev.parked].day.tolist()
        by_day = {d: [make_stays(ev, one, timeline) for one in taken[d]] for d in taken}
        stays[declared.label] = [tuple(by_day[d][n] for d in days) for n in range(ev.count)]
        all_visits = tuple(visit for each in taken.values() for one in each for visit in one)
        if any(visit.departure > timeline.hours for visit in all_visits):
            cut.append(declared)
        for key, text, fix in ev.check_visits(declared.label, all_visits):
            keys = (*declared.path, key)
            findings.refuse(keys, text, fix) if fix else findings.note(keys, text)
        _note_shortfall(declared, [by_day[d] for d in days], probability, findings)
    if cut:
        findings.note(
            (*cut[0].path, "parked"),
            f"Stays of {listed([repr(declared.label) for declared in cut])} last past the "
            "horizon's end and are cut there, so their charge is due by then. "
            "`horizon.look_ahead` plans further.",
        )
    return stays


def _assign_days(
    name: str, parking: Parking, timeline: Timeline, findings: Findings
) -> dict[int, Assignment]:
    users, days = _users(findings.spec, name), parking.day.tolist()
    assigned = {day: assign(parking.visits[day], users, timeline.step) for day in set(days)}
    if left := [assigned[day].left_over for day in days if assigned[day].left_over]:
        most = counted(max(left), "session")
        where = f"up to {most} in {len(left)} of {len(days)} scenarios" if len(days) > 1 else most
        findings.note(
            ("series", name),
            f"Series '{name}' has more sessions than its {counted(len(users), 'vehicle')} can "
            f"take. Left over, and not charged: {where}. Raise `count` to plan for them.",
        )
    return assigned


def _note_shortfall(
    declared: Declared,
    stays: Sequence[Sequence[Sequence[Stay]]],
    probability: Array,
    findings: Findings,
) -> None:
    """`stays` is by scenario and vehicle."""
    short = np.array(
        [sum((s.wanted - s.target) * s.capacity for one in all_ for s in one) for all_ in stays]
    )
    if short.max() < _LEAST_SHORTFALL:
        return
    amount = f"{figure(short.max())} kWh"
    if np.ptp(short) > _LEAST_SHORTFALL:
        amount = f"{figure(float(probability @ short))} kWh on average, and {amount} at most"
    findings.note(
        declared.path,
        f"A stay of '{declared.label}' is too short for its target state of charge, so "
        f"its target is the most that it can reach. The shortfall is {amount}.",
    )
