"""How sure a mean is."""

import numpy as np
from scipy.special import stdtrit

from dr_compiler.arrays import Array


def mean_with_interval(samples: Array, *, in_spells: bool = False) -> dict[str, float | None]:
    """The mean, with Student's 95 % interval if there are at least two samples.

    With `in_spells` they are in order of time, and count for fewer where each is like the last.
    """
    mean = float(np.mean(samples))
    if len(samples) < 2:
        return {"mean": mean, "low": None, "high": None}
    count = _effective_count(samples) if in_spells else len(samples)
    half = float(stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / np.sqrt(count))
    return {"mean": mean, "low": mean - half, "high": mean + half}


def _effective_count(samples: Array) -> float:
    """As many independent samples as would say as much, by the likeness of neighbours."""
    count, residuals = len(samples), samples - samples.mean()
    if not (spread := residuals @ residuals):
        return count
    likeness = residuals[1:] @ residuals[:-1] / spread
    # Taking out the samples' own mean hides about this much of it.
    likeness = float(np.clip(likeness + (1 + 3 * likeness) / count, 0, 0.95))
    return max(count * (1 - likeness) / (1 + likeness), 2.0)
