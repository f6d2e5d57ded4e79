"""Solves that are one of many."""

from typing import Any

from dr_compiler.arrays import Array
from dr_compiler.model import compile_site
from dr_compiler.problems import NoPlanError
from dr_compiler.results.checked import AuditedPlan, solve_audited
from dr_compiler.site.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.workers.local import WorkerError


class Aborted(Exception):
    """The workers failed. No other solve would fare better, and nothing may be stored for it."""


def solve_site(
    planner: Planner,
    site: Site,
    bid: Array | None = None,
    deadline: Deadline | None = None,
    effort: Effort = Effort.THOROUGH,
    warm_start: WarmStart | None = None,
    **form: Any,
) -> AuditedPlan:
    """Ctrl-C ends the whole series, and not just this solve. `form` is for `compile_site`."""
    deadline = deadline or Deadline(planner.settings.time_limit)
    deadline.keeps_plan = False
    if warm_start is None:
        planner.expect(site)
    try:
        plan = solve_audited(planner, compile_site(site, **form), bid, deadline, effort, warm_start)
    except WorkerError as error:
        raise Aborted(error) from error
    except NoPlanError:
        if not deadline.interrupted:
            raise
    if deadline.interrupted:
        raise KeyboardInterrupt
    return plan
