"""A period's operation: business as usual, or the best. In a market the site bids its import."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dr_compiler.control.local.rules import rule_commands
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.physics import Outcome, failures
from dr_compiler.problems import NoPlanError
from dr_compiler.site import Site

if TYPE_CHECKING:
    from dr_compiler.results.checked import AuditedPlan
    from dr_compiler.solver.planner import Planner


def usual_operation(site: Site) -> Outcome:
    """Audited. Nothing is shed for the grid's limit, so a meter is billed as it read."""
    plant = Simulator(site)
    plant.run_rules(rule_commands(site))
    outcome = plant.outcome(None)
    if found := failures(outcome):
        lines = "".join(f"\n  - {failure}" for failure in found)
        raise NoPlanError(f"Business as usual failed the audit. It does not keep:{lines}")
    return bidding_its_import(site, outcome)


def best_operation(site: Site, planner: "Planner", **options: Any) -> "AuditedPlan":
    """With the whole period known. `options` are for `solve_site`."""
    from dr_compiler.control.mpc.solving import solve_site  # A plain bill loads no solver.

    return as_billed(site, solve_site(planner, without_bets(site), **options))


def as_billed(site: Site, plan: "AuditedPlan") -> "AuditedPlan":
    """On the site's own terms. Load that the plan leaves unserved is billed all the same,
    but in an outage, where no operation could have bought it."""
    found = plan.outcome
    billed = found.plan.unserved * ~site.islanded
    served = replace(found.plan, unserved=found.plan.unserved - billed)
    outcome = replace(found, plan=served, net_import=found.net_import + billed)
    site = replace(site, notices=found.site.notices)
    return replace(plan, outcome=bidding_its_import(site, outcome))


def without_bets(site: Site) -> Site:
    """On terms under which the best bid is the import. It is the site to optimise."""
    for stream in site.streams:
        site = stream.without_bets(site)
    return site


def bidding_its_import(site: Site, outcome: Outcome) -> Outcome:
    """The outcome's flows, settled on the terms of this site."""
    bid = outcome.net_import[0] if site.spec.bidding else None
    return replace(outcome, site=site, plan=replace(outcome.plan, bid=bid)).settled()
