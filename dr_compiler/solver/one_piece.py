"""The whole program in a general solver."""

from dr_compiler.problems import NoPlanError
from dr_compiler.solver.breaches import allowing, least_breaches
from dr_compiler.solver.engine import Loader
from dr_compiler.solver.milp import LazyMilp
from dr_compiler.solver.program import Program
from dr_compiler.solver.quest import Quest


def solve_in_one_piece(quest: Quest, loader: Loader) -> None:
    quest.progress(f"Solving the model in one piece{quest.outlook}")
    if _optimise(quest, quest.program, loader):
        return
    quest.progress("Not all limits can be kept: finding the least breaches")
    narrowed, totals = least_breaches(quest.program, quest.deadline, loader)
    if not _optimise(quest, allowing(narrowed, totals), loader):
        raise NoPlanError(
            "The model has no optimum. If you added variables to it, give them bounds. "
            "Otherwise look for values in the spec that are extremely large or small."
        )


def _optimise(quest: Quest, program: Program, loader: Loader) -> bool:
    """False if the program has no solution."""
    milp = LazyMilp(program, loader)
    if (relaxed := milp.relax(quest.deadline)) is None:
        return False
    gap = quest.allowed_gap(relaxed)
    while True:
        search = milp.optimise(quest.deadline, gap, quest.x)
        if search.x is None or search.bound == float("inf"):
            return False
        quest.offer(search.x, search.bound)
        # The gap allowed depends on the plan's cost, which was not known before the search.
        if quest.proven or quest.allowed_gap(search.x) >= gap:
            return True
        quest.deadline.check()
        gap = quest.allowed_gap(search.x)
