"""The only way from a solver's answer to results leads through the audit."""

from contextlib import suppress
from dataclasses import dataclass

import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.physics import Outcome, failures, replay_plan
from dr_compiler.problems import NoPlanError
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.summary import Verdict
from dr_compiler.scenarios.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.planner import Planner, Solution


class AuditError(NoPlanError):
    """The solver's plan does not do what the solver says."""


@dataclass(frozen=True, eq=False)
class AuditedPlan:
    outcome: Outcome
    verdict: Verdict

    def results(self) -> xr.Dataset:
        return to_dataset(self.outcome, self.verdict)


def solve_audited(
    planner: Planner,
    compiled: Compiled,
    bid: Array | None = None,
    deadline: Deadline | None = None,
    effort: Effort = Effort.THOROUGH,
    warm_start: WarmStart | None = None,
) -> AuditedPlan:
    """If HiGHS gives up, or a plan fails the audit, a careful solve is tried before giving up."""
    deadline = deadline or Deadline(planner.settings.time_limit)

    def attempt(*, careful: bool) -> AuditedPlan:
        found = planner.solve(
            compiled,
            bid=bid,
            deadline=deadline,
            effort=effort,
            careful=careful,
            warm_start=warm_start,
        )
        return audit(compiled.site, found)

    try:
        return attempt(careful=False)
    except (AuditError, EngineError) as error:
        # What is wrong with a solver that the user chose, the user should hear.
        if isinstance(error, AuditError) or planner.settings.solver == "highs":
            planner.progress("That gave no sound plan: solving again with tighter tolerances")
            with suppress(NoPlanError):
                return attempt(careful=True)
        raise


def audit(site: Site, solution: Solution) -> AuditedPlan:
    """What the plan really does. The gap is from the objective as it is reported."""
    outcome, price = replay_plan(site, solution.plan), site.spec.comfort_price
    if found := failures(outcome, price, solution.bound):
        raise AuditError(
            "The solver's plan failed the audit, so it is not published. It does not keep:\n"
            + "\n".join(f"  - {failure}" for failure in found)
        )
    gap, status = max(outcome.objective(price) - solution.bound, 0.0), solution.status
    if status == "optimal" and gap > solution.allowed_gap:
        status = "stalled"
    return AuditedPlan(outcome, Verdict(price, status, gap, solution.method, solution.solver))
