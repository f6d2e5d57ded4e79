"""Minimises the move penalty over ties. Workers run it, so it imports nothing of the model."""

from dataclasses import dataclass

from dr_compiler.arrays import Array
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.mode_switching import ModeSwitches
from dr_compiler.solver.program import Program

_SEARCHED = 1_000
"""The most integers that are worth a search."""
_LEAST_GAIN = 1e-3


@dataclass(frozen=True, eq=False)
class TieBreak:
    program: Program
    start: Array
    count: int
    """How many of the columns are the plan's."""

    def solve(self, deadline: Deadline) -> Array:
        best, found = self.start, self._smoothest(deadline)
        if found is not None and self.program.cost @ (best - found) > _LEAST_GAIN:
            best = found
        return best[: self.count]

    def _smoothest(self, deadline: Deadline) -> Array | None:
        milp = LazyMilp(self.program, lean=False, near=self.start)
        relaxed = milp.relax(deadline)
        if relaxed is not None and milp.switches_in(relaxed):
            # Opposite flows at once would earn, with fewer moves, what mode switching earns.
            held = self.program.with_columns()
            held.columns["upper"][ModeSwitches(held).idle_in(self.start)] = 0
            milp = LazyMilp(held, lean=False, near=self.start)
            relaxed = milp.relax(deadline)
        if relaxed is None:
            return None
        if (found := milp.dive(relaxed, deadline)) is not None:
            return found
        switched = self.program.with_integers_at(self.start)
        found = LazyMilp(switched, lean=False, near=self.start).relax(deadline)
        if self.program.columns["integer"].sum() > _SEARCHED:
            return found
        start = self.start if found is None else found
        gap = 0.1 * float(self.program.cost @ (start - relaxed))
        return milp.optimise(deadline, gap, start, Effort.BRIEF).x
