"""The only way from a solver's answer to results leads through the audit."""

import xarray as xr

from dr_compiler.physics import Outcome, failures, replay_plan
from dr_compiler.problems import NoPlanError
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.summary import Verdict
from dr_compiler.scenarios.site import Site
from dr_compiler.solver.planner import Solution


def audit(site: Site, solution: Solution) -> Outcome:
    """What the plan really does. Raises `NoPlanError` if that is not what it should do."""
    outcome = replay_plan(site, solution.plan)
    if found := failures(outcome, site.spec.comfort_price, solution.bound):
        raise NoPlanError(
            "The solver's plan failed the audit, so it is not published. It does not keep:\n"
            + "\n".join(f"  - {failure}" for failure in found)
        )
    return outcome


def audited_results(site: Site, solution: Solution) -> xr.Dataset:
    verdict = Verdict(
        site.spec.comfort_price, solution.status, solution.gap, solution.method, solution.solver
    )
    return to_dataset(audit(site, solution), verdict)
