"""The whole program in a general solver."""

from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.incumbent import Incumbent
from dr_compiler.solver.methods.breaches import allowing, least_breaches
from dr_compiler.solver.methods.plain import NewMilp
from dr_compiler.solver.program import Array, Program

_BREACH = 1e-3


def solve_extensive_form(incumbent: Incumbent, program: Program, new_milp: NewMilp) -> None:
    incumbent.progress(f"Solving the extensive form{incumbent.outlook}")
    start = incumbent.x
    breached = start is not None and (start[program.columns["rank"] > 0] > _BREACH).any()
    if not breached and _optimise(incumbent, program, new_milp, start):
        return
    incumbent.progress("Not all limits can be kept: finding the least breaches")
    least = least_breaches(program, incumbent.deadline, incumbent.effort, new_milp)
    incumbent.least_breaches &= least.proven
    # Where the breaches were hard to find, so would be another solution within them.
    start = least.x if start is None and not least.proven else start
    if not _optimise(incumbent, allowing(least.program, least.totals), new_milp, start):
        raise EngineError(
            "The model has no optimum. If you added variables to it, give them bounds. "
            "Otherwise look for values in the spec that are extremely large or small."
        )


def _optimise(
    incumbent: Incumbent, program: Program, new_milp: NewMilp, start: Array | None
) -> bool:
    """False if the program has no solution."""
    milp = new_milp(program)
    if (relaxed := milp.relax(incumbent.deadline)) is None:
        return False
    incumbent.centre, incumbent.tied = None, milp.tied()
    gap = incumbent.allowed_gap(relaxed)
    while True:
        search = milp.optimise(incumbent.deadline, gap, start, incumbent.effort, incumbent.offer)
        if search.x is None or search.bound == float("inf"):
            return False
        incumbent.offer(search.x, search.bound)
        incumbent.stalled = search.stalled
        # The gap allowed depends on the plan's cost, which was not known before the search.
        if incumbent.finished or incumbent.allowed_gap(search.x) >= gap:
            return True
        incumbent.deadline.check()
        gap, start = incumbent.allowed_gap(search.x), incumbent.x
