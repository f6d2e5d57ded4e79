"""What a plan has each kind of asset do, and when."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from dr_compiler.arrays import Array, runs_of
from dr_compiler.control.local.controller import CONTROLLERS, Operation
from dr_compiler.physics import Outcome
from dr_compiler.site.site import Fleet, Site

_MOST_NAMED = 2
"""More assets of one type than this are spoken of together."""
_MOST_PERIODS = 3
"""For each day."""
_PAUSE_HOURS = 0.25
_NO_KW = 0.01
_MINOR = 0.1
"""Of an action's highest power."""
_MINOR_PERIOD = 0.2
"""Of the energy of its largest period."""
MOST_OF_IT = 0.9
"""Periods with less than this share of an action's energy are only its main ones."""


def actions(own: Outcome, usual: Outcome) -> Iterator[dict[str, Any]]:
    """As `summary.json` holds them."""
    replays = {fleet.kind: replay for fleet, replay in usual.replays}
    for fleet, replay in own.replays:
        if not fleet.members[0].spec.takes_orders:
            continue
        kind, controller = fleet.kind, CONTROLLERS[fleet.kind]
        planned = Operation(own.plan.controls.get(kind, {}), replay)
        ruled = Operation(usual.plan.controls.get(kind, {}), replays[kind])
        powers = controller.plan_actions(fleet, planned, ruled)
        for names, members in _groups(fleet):
            sums = {words: kw[..., members].sum(axis=-1) for words, kw in powers.items()}
            done = _done(own.site, sums)
            if not done and controller.at_rest:
                done = [{"words": controller.at_rest, "kwh": 0.0, "periods": []}]
            if done:
                yield {"type": kind, "assets": names, "does": done}


def _groups(fleet: Fleet[Any]) -> list[tuple[list[str], np.ndarray]]:
    declared = np.array([member.declared for member in fleet])
    if len(names := list(dict.fromkeys(declared.tolist()))) > _MOST_NAMED:
        return [(names, np.ones(len(declared), bool))]
    return [([name], declared == name) for name in names]


def _done(site: Site, powers: Mapping[str, Array]) -> list[dict[str, Any]]:
    """In the order of time. `powers` are by scenario and time."""
    found = []
    for words, whole in powers.items():
        power = whole[:, : site.timeline.reported]
        if (expected := site.probability @ power).max() > _NO_KW:
            is_likely = site.probability @ (power > _NO_KW) > 0.5 - 1e-9
            flagged = is_likely & (expected >= _MINOR * expected.max())
            periods = _periods(site, expected, _bridged(site, flagged, expected > _NO_KW))
            kwh = site.timeline.step * float(expected.sum())
            found.append({"words": words, "kwh": kwh, "periods": periods})
    return sorted(found, key=lambda each: [x["first_step"] for x in each["periods"]] or ["never"])


def _bridged(site: Site, flagged: np.ndarray, goes_on: np.ndarray) -> np.ndarray:
    """A short lull ends no period, unless the action stops in every scenario."""
    bridged = flagged.copy()
    for (_, end), (first, _) in pairwise(runs_of(flagged)):
        if site.timeline.step * (first - end) <= _PAUSE_HOURS + 1e-9:
            bridged[end:first] = goes_on[end:first].all()
    return bridged


def _periods(site: Site, power: Array, flagged: np.ndarray) -> Sequence[dict[str, Any]]:
    """The runs of flagged steps with the most energy, and minor ones until most of it is told."""
    starts, runs = site.timeline.starts, runs_of(flagged)
    kwh = {(first, end): site.timeline.step * float(power[first:end].sum()) for first, end in runs}
    largest = sorted(kwh, key=kwh.__getitem__, reverse=True)[
        : _MOST_PERIODS * site.spec.horizon.days
    ]
    told = np.cumsum([0, *map(kwh.__getitem__, largest)]) / (site.timeline.step * power.sum())
    kept = [
        run
        for run, before in zip(largest, told, strict=False)
        if kwh[run] >= _MINOR_PERIOD * kwh[largest[0]] or before < MOST_OF_IT
    ]
    return [
        {
            "first_step": starts[first].isoformat(),
            "last_step": starts[end - 1].isoformat(),
            "kwh": kwh[first, end],
        }
        for first, end in sorted(kept)
    ]
