"""When the service limits cannot all be kept: how little they can be broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.problems import NoPlanError
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.plain import NewMilp
from dr_compiler.solver.program import Program

Totals = dict[int, float]
"""By rank, in kWh or K h."""
Minimise = Callable[[Program, Array | None], tuple[Array, Program, float]]
"""From a start, gives an optimum, the program with the bounds held that all optima meet, and a
bound on their value."""

_NONE = 1e-6
_GAP = 1e-4
_CONTRADICTION = (
    "No plan exists, even if every target, temperature limit and load is relaxed. "
    "A constraint added to the model contradicts a rating or another constraint."
)


@dataclass(frozen=True, eq=False)
class LeastBreaches:
    program: Program
    """With the bounds held that the totals leave no choice in.

    Without that its solutions lie in a sliver, where a solver makes little headway.
    """
    totals: Totals
    x: Array
    """A solution that keeps within the totals."""
    proven: bool = True
    """False if a search stalled, so that smaller totals may be possible."""


def least_breaches(
    program: Program,
    deadline: Deadline,
    effort: Effort,
    new_milp: NewMilp = LazyMilp,
    plan: Array | None = None,
) -> LeastBreaches:
    """In whole numbers, by a general solver."""
    stalls = []

    def minimise(limited: Program, start: Array | None) -> tuple[Array, Program, float]:
        milp = new_milp(limited)
        search = milp.optimise(deadline, _GAP, start, effort)
        stalls.append(search.stalled)
        deadline.check()
        if search.x is None:
            raise NoPlanError(_CONTRADICTION)
        return search.x, milp.optimal_face(search.x), search.bound

    least = rank_by_rank(program, minimise, plan)
    return replace(least, proven=not any(stalls))


def rank_by_rank(program: Program, minimise: Minimise, plan: Array | None) -> LeastBreaches:
    """Each rank's least total, given those of graver ranks. A rank that needs none is left out.

    A `plan` that keeps the gravest ranks spares the search for those.
    """
    totals: Totals = {}
    limited = program.with_breaches_open()
    x: Array | None = None
    for rank in ranks(program):
        weights = weights_of(program, rank)
        if (known := plan if x is None else x) is None or weights @ known > _NONE:
            x, face, bound = minimise(limited.with_columns(cost=weights), x)
            if (least := float(weights @ x)) > _NONE:
                # Within its tolerances x may beat the bound. No later search could do so again.
                totals[rank], limited = max(least, bound) * (1 + 1e-8) + 1e-5, face
        limited = _limited(limited, rank, totals)
    x = plan if x is None else x
    if x is None:
        raise NoPlanError(_CONTRADICTION)
    return LeastBreaches(_narrowed(program, limited, totals), totals, x)


def _narrowed(program: Program, limited: Program, totals: Totals) -> Program:
    lower, upper = limited.columns["lower"], limited.columns["upper"]
    most = np.where(np.isin(program.columns["rank"], list(totals)), upper, program.columns["most"])
    columns = program.with_columns(lower=lower, upper=upper, most=most).columns
    return Program(program.matrix, columns, limited.rows[: len(program.rows)])


def allowing(program: Program, totals: Totals) -> Program:
    """The program with its breaches open up to these totals."""
    program = program.with_breaches_open()
    for rank in ranks(program):
        program = _limited(program, rank, totals)
    return program


def priced_beyond(program: Program, totals: Totals, price: float) -> Program:
    """A relaxation of `allowing`, in which a total may be passed at a price.

    Unlike that, it has points strictly inside its bounds. It has one more column for each total.
    Each breach's `implied_bound` is what `allowing` lets it be.
    """
    beyond = np.where(np.isin(program.columns["rank"], list(totals)), 0, program.columns["weight"])
    program = program.with_breaches_open().with_columns(cost=program.cost + price * beyond)
    program.columns["implied_bound"][program.columns["rank"] > 0] = 0
    for rank, total in totals.items():
        weights = weights_of(program, rank)
        program.columns["implied_bound"][weights > 0] = total / weights[weights > 0]
        program = program.with_column(price).with_limit(np.append(weights, -1), total)
    return program


def ranks(program: Program) -> list[int]:
    """The gravest first."""
    return [int(rank) for rank in np.unique(program.columns["rank"])[::-1] if rank]


def weights_of(program: Program, rank: int) -> Array:
    return np.where(program.columns["rank"] == rank, program.columns["weight"], 0.0)


def _limited(program: Program, rank: int, totals: Totals) -> Program:
    if rank in totals:
        return program.with_limit(weights_of(program, rank), totals[rank])
    closed = program.columns["rank"] == rank
    return program.with_columns(upper=np.where(closed, 0, program.columns["upper"]))
