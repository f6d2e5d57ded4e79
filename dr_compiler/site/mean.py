"""The one scenario that is the mean of a site's scenarios."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site
from dr_compiler.site.stays import step_start
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.equipment.visits import Stay, VisitingAsset


def mean_site(site: Site) -> Site:
    """The site with one scenario, whose series are the probability-weighted means.

    Each asset that comes and goes has its mean number of stays on each day, rounded. They are the
    ones that occur most often, each with its mean times and charge over the scenarios that have it.
    """

    def mean(values: Array) -> Array:
        return np.average(values, axis=0, weights=site.probability)[None]

    stays = dict(_mean_stays(site))
    method = f"{site.provenance.method} One scenario stands for them: their mean."
    return replace(
        site,
        scenarios=("mean",),
        probability=np.ones(1),
        series={name: mean(values) for name, values in site.series.items()},
        members=tuple(
            replace(member, stays=(stays[member.label],)) if member.stays else member
            for member in site.members
        ),
        provenance=replace(site.provenance, method=method, factors=()),
    )


def _mean_stays(site: Site) -> Iterator[tuple[str, tuple[Stay, ...]]]:
    groups: dict[str, list[Member[Asset]]] = {}
    for member in site.members:
        groups.setdefault(member.declared, []).append(member)
    for members in groups.values():
        if not isinstance(ev := members[0].spec, VisitingAsset):
            continue
        by_visit = [_by_visit(member, site) for member in members]
        kept: list[list[Stay]] = [[] for _ in members]
        for visit in sorted({visit for visits in by_visit for visit in visits}):
            chances = np.array([sum(p for p, _ in visits.get(visit, ())) for visits in by_visit])
            likeliest = np.argsort(-chances.round(9), kind="stable")
            for vehicle in likeliest[: int(chances.sum() + 0.5 + 1e-9)]:
                weights, stays = zip(*by_visit[vehicle][visit], strict=True)
                kept[vehicle].append(_average(stays, weights))
        for member, own in zip(members, kept, strict=True):
            yield member.label, tuple(_apart(ev, own, site))


def _by_visit(member: Member[Asset], site: Site) -> dict[tuple[int, int], list[tuple[float, Stay]]]:
    """Its stays with their probabilities, by the day of arrival and their number on that day.

    The day is -1 for a stay that is already under way.
    """
    found: dict[tuple[int, int], list[tuple[float, Stay]]] = {}
    for probability, stays in zip(site.probability, member.stays, strict=True):
        earlier: Counter[int] = Counter()
        for stay in stays:
            step = min(int(stay.arrival / site.timeline.step), len(site.timeline) - 1)
            day = int(site.timeline.day[step]) if stay.arrival > 0 else -1
            found.setdefault((day, earlier[day]), []).append((probability, stay))
            earlier[day] += 1
    return found


def _average(stays: tuple[Stay, ...], weights: tuple[float, ...]) -> Stay:
    fields = np.array([list(vars(stay).values()) for stay in stays])
    # Means of differences leave exact what all scenarios agree on.
    return Stay(*(fields[0] + np.average(fields - fields[0], axis=0, weights=weights)).tolist())


def _apart(ev: VisitingAsset, stays: list[Stay], site: Site) -> Iterator[Stay]:
    ends = [*(step_start(stay.arrival, site.timeline.step) for stay in stays[1:]), np.inf]
    for stay, end in zip(stays, ends, strict=False):
        if (departure := min(stay.departure, end)) > stay.arrival:
            yield ev.reachable(stay.arrival, departure, stay.capacity, stay.initial, stay.wanted)
