"""The plan on which a running site bids, and the bid to which it is then held."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dr_compiler.arrays import Array
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.mpc.guidance import terminal_cost
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.control.mpc.storage_value import handover_worth
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.records import Instants
from dr_compiler.forecast.trace import Trace
from dr_compiler.model.mpc_terms import MpcTerms
from dr_compiler.physics import Outcome
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.site import Site, mean_site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner


def stated(site: Site) -> Site:
    """Over the spec's own horizon."""
    return remainder(site, 0, SiteState(), until=site.timeline.due + 1)


def solve_bid(planner: Planner, site: Site) -> AuditedPlan:
    """Over the spec's own horizon, of a site that runs on beyond it.

    A plan of the mean scenario over all of the site's hours says what storage should hand over.
    That bids about as well as planning those hours in every scenario, and is much quicker.
    """
    own, deadline = stated(site), Deadline(planner.settings.time_limit)
    mean = mean_site(site)
    longer = solve_site(planner, mean, None, deadline, Effort.BRIEF, mpc_terms=terminal_cost(mean))
    mpc_terms = MpcTerms(handover_worth(own, longer.outcome))
    return solve_site(planner, own, None, deadline, mpc_terms=mpc_terms)


def expected_outcome(scenarios: Site, first: Decision) -> Outcome:
    """What the day's first plan comes to in each scenario, if it is never revised."""
    if len(scenarios.scenarios) == 1:
        return first.outcome
    # Vehicles that have yet to come get no commands, but later plans will charge them as planned.
    controls = first.outcome.plan.controls
    planned = {
        label: {name: values[0, :, a] for name, values in controls.get(fleet.kind, {}).items()}
        for fleet, _ in first.outcome.replays
        for a, label in enumerate(fleet.labels)
    }
    orders = replace(first.orders, set_points={**planned, **first.orders.set_points})
    return run_by_rules(stated(scenarios), orders=orders)


def committed_bid(
    site: Site, kw: ArrayLike | None, edges: Instants | None = None, *, afterwards: float = np.nan
) -> Array | None:
    """A bid on all of the site's steps, or None without a market. NaN is not yet committed.

    It holds for the site's reported steps, or for steps of its own with these `edges`.
    """
    if kw is None or site.spec.bidding is None:
        return None
    steps = site.timeline.edges
    edges = steps[: site.timeline.reported + 1] if edges is None else edges
    values = np.asarray(kw, float)[: len(edges) - 1]
    bid = Trace(edges[:-1], edges[1:], values, filled=np.zeros(len(values), bool))
    return np.nan_to_num(bid.means(steps[:-1], steps[1:]), nan=afterwards)
