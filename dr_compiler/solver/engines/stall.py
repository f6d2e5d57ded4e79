"""When a search has stopped closing its gap. Work is counted, so the clock changes no plan."""

import math
from enum import Enum

_CLOSING = 0.9
"""A gap is closing for as long as it keeps shrinking to this share of what it was."""


class Effort(Enum):
    """How long a search may go without closing its gap: in nonzeros times steps, and least steps.

    A step is a node of the search tree, or a round of cuts or heuristics.
    """

    THOROUGH = 5_000_000, 50
    BRIEF = 300_000, 8

    def patience(self, nonzeros: int) -> int:
        """In steps."""
        work, least = self.value
        return max(work // max(nonzeros, 1), least)


class StallWatch:
    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._gap, self._since = math.inf, 0
        self.stalled = False

    def observe(self, steps: int, value: float, bound: float) -> None:
        """A search without a solution, whose `value` is infinite, never stalls."""
        if not math.isfinite(value):
            self._since = steps
        elif value - bound < _CLOSING * self._gap:
            self._gap, self._since = value - bound, steps
        self.stalled |= steps - self._since > self._patience
