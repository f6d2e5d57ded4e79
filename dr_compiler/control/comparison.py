"""A plan's results, with what it saves against business as usual and what it has assets do."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.control.actions import actions
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.storage_value import expected_settling_costs
from dr_compiler.model import Compiled
from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import comfort, over_time
from dr_compiler.physics.power_flow import CollapseError
from dr_compiler.results.checked import AuditedPlan, solve_explained
from dr_compiler.results.fallback import fallback_results
from dr_compiler.results.summary import summary_of
from dr_compiler.site.site import Site
from dr_compiler.solver.planner import NoPlanYetError, Planner


def solve_compared(planner: Planner, model: Compiled | Site) -> xr.Dataset:
    """There is no comparison if the plan is itself business as usual."""
    try:
        plan = solve_explained(planner, model)
    except NoPlanYetError as stop:
        return fallback_results(model, stop, run_by_rules)
    return compared(plan)


def compared(plan: AuditedPlan) -> xr.Dataset:
    """Its plain results, if the network cannot carry business as usual."""
    own, results = plan.outcome, plan.results()
    try:
        usual = run_by_rules(own.site)
    except CollapseError:
        return results
    more = {"business_as_usual": _figures(usual, own), "actions": list(actions(own, usual))}
    summary = json.dumps(summary_of(results) | more, allow_nan=False)
    imports = usual.net_import[:, : own.site.timeline.reported]
    return results.assign(usual_import=(("scenario", "time"), imports)).assign_attrs(
        summary=summary
    )


def _figures(usual: Outcome, own: Outcome) -> dict[str, Any]:
    probability, reported = usual.site.probability, slice(usual.site.timeline.reported)

    def expected(values: Array) -> float:
        return float(probability @ values[:, reported].reshape(len(probability), -1).sum(axis=1))

    def comforts() -> Iterator[tuple[float, float]]:
        for fleet, replay in usual.replays:
            level, hours = comfort(fleet, replay)
            yield expected(np.nan_to_num(level) * hours), expected(hours)

    felt, hours = np.sum([(0.0, 0.0), *comforts()], axis=0).tolist()
    settling = expected_settling_costs(own, usual)
    return {
        "expected_cost": expected(usual.cost),
        "cost_by_part": {part: expected(cost) for part, cost in usual.costs.items()},
        "settling_cost": sum(settling.values(), 0.0),
        "settling_cost_by_type": settling,
        "comfort_level": felt / hours if hours else None,
        **{f"expected_{name}": total for name, total in usual.tallies.items()},
        "has_breaches": _misses(usual, final=False),
        "misses_final": _misses(usual, final=True),
    }


def _misses(usual: Outcome, *, final: bool) -> bool:
    """A `final` state that it misses is no breach, since that is settled in money."""
    timeline = usual.site.timeline
    return any(
        (over_time(x, timeline.step)[:, : timeline.reported].sum(1) > usual.tolerance(x.rank)).any()
        for _, x in usual.excesses()
        if bool(x.final) == final
    )
