"""The choices that a user has in how a model is solved."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

from dr_compiler.problems import InputError, Place, Problem, did_you_mean

Method = Literal["auto", "decomposition", "one_piece"]
Progress = Callable[[str], None]
"""Is told, in a line of text, what a solve is doing."""

DISPATCH_SCENARIOS = 8
DISPATCH_SECONDS = 60.0


@dataclass(frozen=True)
class Settings:
    gap: float = 0.001
    """As a share of the money that changes hands. One cent is always allowed."""
    time_limit: float | None = None
    """Seconds for each solve."""
    jobs: int | None = None
    solver: str = "highs"
    method: Method = "auto"
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if problems := [Problem(Place(flag), *why) for flag, why in self._mistakes().items()]:
            raise InputError(*problems)

    @property
    def cores(self) -> int:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        return self.jobs or usable or os.cpu_count() or 1

    def _mistakes(self) -> dict[str, tuple[str, str]]:
        found, methods = {}, get_args(Method)
        if not 0 <= self.gap <= 1:
            found["--gap"] = (f"{self.gap:g} is no share of the cost.", "Write 0.001 or 0.1%.")
        if self.time_limit is not None and not 0 < self.time_limit <= math.inf:
            found["--time-limit"] = (f"{self.time_limit:g} is not above zero.", "Give seconds.")
        if self.jobs is not None and self.jobs < 1:
            found["--jobs"] = (f"{self.jobs} is below 1.", "Leave it out to use every core.")
        if self.method not in methods:
            fix = did_you_mean(self.method, methods, "methods")
            found["--method"] = (f"there is no method '{self.method}'.", fix)
        if self.solver != "highs" and (self.method == "decomposition" or self.scheduler):
            cause = f"'{self.solver}' can only solve the extensive form."
            found["--solver"] = (cause, "Leave out --solver, or --method and --scheduler.")
        if self.scheduler and self.method == "one_piece":
            cause = "the extensive form cannot be spread over a cluster."
            found["--scheduler"] = (cause, "Leave out --scheduler or --method.")
        return found
