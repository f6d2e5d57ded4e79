"""The types of the numbers and flags that every stage passes on."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def runs_of(flags: Flags) -> list[list[int]]:
    """For each run of flagged steps, its first one and the one after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())
