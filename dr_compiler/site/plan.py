"""A plan for a site: what the solver decided, and what the audit then checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from dr_compiler.arrays import Array

Controls = Mapping[str, Array]
"""One asset type's set points by name, in kW, by scenario, time and asset."""


class Rank(IntEnum):
    """The order in which service limits are relaxed: the lowest first."""

    TARGET = 1
    TEMPERATURE = 2
    LOAD = 3
    CRITICAL = 4


@dataclass(frozen=True, eq=False)
class Claims:
    """What the solver says of its plan, for each scenario."""

    cost: Array
    discomfort: Array | None
    """None if the model left comfort out."""
    breach: Mapping[Rank, Array]
    losses: np.ndarray | None = None
    """What it took a network's losses to be, as kW + j kvar, by scenario and time."""
    overstates_cost: bool = False
    """Whether `cost` is only a ceiling, so that the solver's bound is none on the bill."""


@dataclass(frozen=True, eq=False)
class PlanValues:
    controls: Mapping[str, Controls]
    """By asset type."""
    bid: Array | None
    """By time, or by scenario and time if each scenario bids for itself. None without a market."""
    unserved: Array
    """Load that is not served, by scenario and time. Negative for power that has nowhere to go."""
    claims: Claims | None = None
    """None for a plan that no solver made, which may break any service limit."""
    reactive: Mapping[str, Array] = field(default_factory=dict)
    """By label, the kvar that each inverter draws, by scenario and time. Negative if it gives."""
    added: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """Where sizes are chosen, what is added to each rating, by its option's key."""


def side_by_side(plans: Sequence[PlanValues]) -> PlanValues:
    """One plan for the scenarios of all these, which share their bid and have no network."""
    claims = [plan.claims for plan in plans if plan.claims]
    # A scenario in which no vehicle comes may have no comfort to model.
    felt = [0 * each.cost if each.discomfort is None else each.discomfort for each in claims]
    joined = Claims(
        np.concatenate([each.cost for each in claims]),
        None if all(each.discomfort is None for each in claims) else np.concatenate(felt),
        {rank: np.concatenate([each.breach[rank] for each in claims]) for rank in Rank},
        overstates_cost=any(each.overstates_cost for each in claims),
    )
    controls = {
        kind: {name: np.concatenate([p.controls[kind][name] for p in plans]) for name in named}
        for kind, named in plans[0].controls.items()
    }
    return PlanValues(controls, plans[0].bid, np.concatenate([p.unserved for p in plans]), joined)
