"""How sure a mean is."""

import numpy as np
from scipy.special import stdtrit

from dr_compiler.arrays import Array


def mean_with_interval(samples: Array) -> dict[str, float | None]:
    """The mean, with Student's 95 % interval if there are at least two samples."""
    mean, count = float(np.mean(samples)), len(samples)
    if count < 2:
        return {"mean": mean, "low": None, "high": None}
    half = float(stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / np.sqrt(count))
    return {"mean": mean, "low": mean - half, "high": mean + half}
