"""The type of the numbers that every stage passes on."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
