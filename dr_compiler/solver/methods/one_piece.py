"""The whole program in a general solver."""

from dr_compiler.problems import NoPlanError
from dr_compiler.solver.engines.interface import Loader
from dr_compiler.solver.incumbent import Incumbent
from dr_compiler.solver.methods.breaches import allowing, least_breaches
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.program import Program


def solve_in_one_piece(incumbent: Incumbent, loader: Loader) -> None:
    incumbent.progress(f"Solving the model in one piece{incumbent.outlook}")
    if _optimise(incumbent, incumbent.program, loader):
        return
    incumbent.progress("Not all limits can be kept: finding the least breaches")
    narrowed, totals = least_breaches(incumbent.program, incumbent.deadline, loader)
    if not _optimise(incumbent, allowing(narrowed, totals), loader):
        raise NoPlanError(
            "The model has no optimum. If you added variables to it, give them bounds. "
            "Otherwise look for values in the spec that are extremely large or small."
        )


def _optimise(incumbent: Incumbent, program: Program, loader: Loader) -> bool:
    """False if the program has no solution."""
    milp = LazyMilp(program, loader)
    if (relaxed := milp.relax(incumbent.deadline)) is None:
        return False
    gap = incumbent.allowed_gap(relaxed)
    while True:
        search = milp.optimise(incumbent.deadline, gap, incumbent.x)
        if search.x is None or search.bound == float("inf"):
            return False
        incumbent.offer(search.x, search.bound)
        # The gap allowed depends on the plan's cost, which was not known before the search.
        if incumbent.proven or incumbent.allowed_gap(search.x) >= gap:
            return True
        incumbent.deadline.check()
        gap = incumbent.allowed_gap(search.x)
