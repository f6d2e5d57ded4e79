"""Which scenarios there are: their names, their probabilities and their days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.fast_forward import distance_table, fast_forward
from dr_compiler.forecast.history import Pool
from dr_compiler.forecast.sampling import Picks, all_combinations, latin_hypercube
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.phrases import counted
from dr_compiler.site.vehicles import occupancy
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.sections.uncertainty import History


@dataclass(frozen=True, eq=False)
class Selection:
    """The scenarios, and how they were made, in a sentence or two."""

    names: tuple[str, ...]
    probability: Array
    picks: Picks
    method: str


def select(spec: Spec, pools: Sequence[Pool], timeline: Timeline, reduce: bool) -> Selection:
    """The scenarios that the spec asks for. Without `reduce`, each history day once."""
    scenarios = spec.scenarios
    if scenarios and scenarios.probabilities:
        names, probability = zip(*scenarios.probabilities.items(), strict=True)
        method = f"The spec names {counted(len(names), 'scenario')}, each with its probability."
        return Selection(names, np.array(probability), np.zeros((len(names), 0), np.int64), method)
    if not (scenarios and scenarios.history and pools):
        method = "There is one scenario: the planned day's own data."
        return Selection(("planned",), np.ones(1), np.zeros((1, 0), np.int64), method)
    days, reduction = [len(pool.days) for pool in pools], scenarios.reduce
    source = _source(scenarios.history, days, timeline)
    if not reduce:
        picks = np.tile(np.arange(days[0])[:, None], len(pools))
        return from_history(pools, picks, f"{source} Each day is used once, for checking.")
    if reduction is None or reduction.to >= math.prod(days):
        return from_history(pools, all_combinations(days), f"{source} All are equally likely.")
    features = [_features(spec, pool, timeline) for pool in pools]
    # A hypercube needs as many days of each factor, which a new site may not have yet.
    if reduction.method == "latin_hypercube" and len(set(days)) == 1:
        picks = latin_hypercube([_levels(series) for series in features], reduction.to)
        method = f"A Latin hypercube keeps {reduction.to:,}, all equally likely."
        return from_history(pools, picks, f"{source} {method}")
    picks, weights = fast_forward([distance_table(series) for series in features], reduction.to)
    method = (
        f"Fast-forward selection keeps {reduction.to:,}, "
        "each with the probability of all those that are nearest to it."
    )
    return from_history(pools, picks, f"{source} {method}", weights)


def from_history(
    pools: Sequence[Pool], picks: Picks, method: str, probability: Array | None = None
) -> Selection:
    """The picks in the order of their days. They are equally likely unless `probability` says."""
    order = np.lexsort(picks.T[::-1])
    picks, count = picks[order], len(picks)
    if len(pools) == 1:
        names = tuple(pools[0].days[day].isoformat() for day in picks[:, 0])
    else:
        names = tuple(f"s{number + 1:0{len(str(count))}}" for number in range(count))
    weights = np.full(count, 1 / count) if probability is None else probability[order]
    return Selection(names, weights, picks, method)


def _source(history: History, days: Sequence[int], timeline: Timeline) -> str:
    length = int(timeline.day[timeline.due]) + 1
    taken = counted(max(days), "day" if length == 1 else f"{length}-day run")
    alike = "" if history.match == "any" else " of the same day type"
    text = f"Scenarios come from the latest {taken}{alike} before {timeline.dates[0]}"
    if len(days) == 1:
        return f"{text}."
    return f"{text}: {len(days)} independent factors give {math.prod(days):,} combinations."


def _features(spec: Spec, pool: Pool, timeline: Timeline) -> list[Array]:
    parked = (occupancy(spec, name, days, timeline) for name, days in pool.visits.items())
    return [*pool.series.values(), *parked]


def _levels(series: Sequence[Array]) -> Array:
    """How high each day is, over all of a factor's series."""
    return np.asarray(sum(values.mean(axis=1) / (values.std() or 1.0) for values in series))
