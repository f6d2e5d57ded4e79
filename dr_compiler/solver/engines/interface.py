"""What drc asks of a general solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from dr_compiler.arrays import Array, Flags
from dr_compiler.problems import NoPlanError
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.program import Indices, Program


class EngineError(NoPlanError):
    """A solver gave up or broke down, where another way may still find a plan."""


@dataclass(frozen=True, eq=False)
class Search:
    """How far a search got. The bound is infinite if there is no solution."""

    x: Array | None
    bound: float
    stalled: bool = False
    """Whether it ended because its gap had stopped closing."""


class Engine(Protocol):
    """One program, loaded in a solver."""

    def set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None: ...

    def solve(self, deadline: Deadline) -> Array | None:
        """The relaxation's optimum, or None if it has none."""

    def duals(self) -> tuple[Array, Array] | None:
        """Of the last solve's columns and rows, if the solver tells them."""

    def search(
        self, integer: Flags, deadline: Deadline, gap: float, start: Array | None, effort: Effort
    ) -> Search:
        """Branch and bound, until the absolute gap is closed or stalls, or the deadline passes.

        A gap that has rounded to below zero counts as zero.
        """


Loader = Callable[[Program], Engine]
