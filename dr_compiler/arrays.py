"""The types of the numbers and flags that every stage passes on."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
