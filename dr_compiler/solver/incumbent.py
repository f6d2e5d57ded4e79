"""The best solution and bound that any method has found so far, and how near they must come."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.program import Indices
from dr_compiler.solver.settings import Progress

CENT = 0.01

AllowedGap = Callable[[float], float]
"""The gap that is allowed, given a solution's objective."""


@dataclass(eq=False)
class Incumbent:
    cost: Array
    """Each column's part in the objective."""
    money: Array
    """Its part in the expected cost."""
    step: Indices
    share: float
    """The gap that is allowed, as a share of the money that changes hands."""
    deadline: Deadline
    progress: Progress
    effort: Effort
    x: Array | None = None
    bound: float = -np.inf
    least_breaches: bool = True
    """False if the search for them stalled. The bound then holds for breaches no greater."""
    stalled: bool = False
    centre: Array | None = None
    """The relaxation's optimum as an interior point, which is at a bound only where it must be."""
    tied: Flags | bool = True
    """Without a `centre`, the columns that the relaxation's duals press on no bound."""
    allowance: AllowedGap | None = None
    """In place of `share`."""
    penalty: Array | None = None
    """What is added to `cost` to keep breaches small. It allows no wider gap."""

    @property
    def gap(self) -> float:
        return np.inf if self.x is None else max(self._value(self.x) - self.bound, 0.0)

    @property
    def proven(self) -> bool:
        return self.x is not None and self.gap <= self.allowed_gap(self.x)

    @property
    def finished(self) -> bool:
        """Whether no method need go on."""
        return self.proven or (self.x is not None and self.stalled)

    @property
    def outlook(self) -> str:
        """Ends a line of progress before a search that may be long."""
        if self.x is None or not self.deadline.keeps_plan:
            return ""
        return f". Ctrl-C keeps a plan within {self.gap:,.2f} of the best"

    def has_plan(self) -> bool:
        return self.x is not None

    def allowed_gap(self, x: Array) -> float:
        """Earnings in one step cancel no cost in another."""
        if self.allowance:
            return max(CENT, self.allowance(float(self.cost @ x)))
        by_step = np.bincount(self.step, self.money * x)
        return max(CENT, self.share * float(np.abs(by_step).sum()))

    def offer(self, x: Array | None, bound: float = -np.inf) -> None:
        """Keeps a solution if it is the best one, and a bound if it is the highest."""
        if x is not None and (self.x is None or self._value(x) < self._value(self.x)):
            self.x = x
        self.bound = max(self.bound, bound)

    def _value(self, x: Array) -> float:
        return float(self.cost @ x + (0 if self.penalty is None else self.penalty @ x))
