"""A general solver's own branch and bound, for when one of drc's heuristics has failed."""

import math
from collections.abc import Callable
from dataclasses import replace

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import Loader, Search
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.milp import LazyMilp, Offer
from dr_compiler.solver.program import Program


class PlainMilp:
    """As `LazyMilp`, with every integer enforced from the start."""

    def __init__(self, program: Program, loader: Loader) -> None:
        self._program, self._engine = program, loader(program)

    def relax(self, deadline: Deadline) -> Array | None:
        return self._engine.solve(deadline)

    def optimal_face(self, optimum: Array) -> Program:
        return self._program

    def tied(self) -> Flags | bool:
        return True

    def optimise(
        self,
        deadline: Deadline,
        gap: float,
        start: Array | None,
        effort: Effort,
        offer: Offer | None = None,
    ) -> Search:
        if not (integer := self._program.columns["integer"]).any():
            x = self.relax(deadline)
            return Search(x, math.inf if x is None else float(self._program.cost @ x))
        search = self._engine.search(integer, deadline, 0.9 * gap, start, effort)
        if search.x is not None:
            return search
        deadline.check()
        return replace(search, x=start)


NewMilp = Callable[[Program], LazyMilp | PlainMilp]
