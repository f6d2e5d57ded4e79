"""How long a plan's site could last in an outage, and what its backup costs."""

from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics import Outcome, replay_plan
from dr_compiler.physics.backup import longest_hours
from dr_compiler.results.limit_costs import of_scenarios, sample_of

_SAMPLE = 8
"""The most scenarios that are planned again without the backup."""


def backup_figures(outcome: Outcome, cost: float | None) -> dict[str, Any]:
    """For `summary.json`, where the site has critical loads."""
    site = outcome.site
    if not site.spec.has_critical_loads:
        return {}
    steps = slice(site.timeline.reported)
    hours = outcome.backup_hours[:, steps]
    # What an outage has used up says nothing of how ready the site was.
    least = np.where(site.islanded[steps] & ~site.islanded[steps].all(), np.inf, hours).min(axis=0)
    figures = {
        "duration_hours": site.spec.backup.duration if site.spec.backup else None,
        "least_hours": float(least.min()),
        "least_step": site.timeline.starts[int(least.round(2).argmin())].isoformat(),
        "mean_hours": float(site.probability @ hours.mean(axis=1)),
        "followed_hours": longest_hours(site),
        "cost": cost,
        "cost_is_estimate": len(site.scenarios) > _SAMPLE,
    }
    return {"backup": figures}


def to_compare(outcome: Outcome) -> tuple[Outcome, Array | None]:
    """The plan, or a sample of its scenarios with the bid that these must then keep."""
    site = outcome.site
    if len(site.scenarios) <= _SAMPLE:
        return outcome, None
    chosen, weight = sample_of(site.probability, 1 / (1 + outcome.backup_hours.mean(1)), _SAMPLE)
    few = replace(site.only(chosen.tolist()), probability=weight / weight.sum())
    return replay_plan(few, of_scenarios(outcome.plan, chosen)), outcome.plan.bid
