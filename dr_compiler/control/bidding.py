"""The plan on which a running site bids."""

from dr_compiler.control.guidance import valuing_stores
from dr_compiler.control.remainder import remainder
from dr_compiler.control.solving import solve_site
from dr_compiler.control.state import SiteState
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.scenarios import Site
from dr_compiler.solver.planner import Planner


def stated(site: Site) -> Site:
    """Over the spec's own horizon."""
    return remainder(site, 0, SiteState(), until=site.timeline.due + 1)


def solve_running(planner: Planner, site: Site) -> AuditedPlan:
    """The site runs on afterwards, so what its stores hold at the end has a worth."""
    return solve_site(planner, site, steering=valuing_stores(site))
