"""How a plan runs zones otherwise than their thermostats would."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import Operation

_NOTABLE_SHARE = 0.05
"""Of a zone's highest power."""
_NOTABLE_K = 0.1


def departures(own: Operation, usual: Operation) -> Iterator[tuple[str, Array]]:
    """Pre-cooling leaves a zone colder than usual, and is followed by less cooling than usual.

    Power that only makes up for an earlier cut is no action of its own.
    """
    warmer = own.replay.states["air"] - usual.replay.states["air"]
    for control, verb, sign in (("cooling", "cool", -1), ("heating", "heat", 1)):
        planned, ruled = own.controls[control], usual.controls[control]
        highest = np.maximum(planned, ruled).max(axis=(0, 1))
        change = (planned - ruled) * (np.abs(planned - ruled) > _NOTABLE_SHARE * highest)
        less, more = (-change).clip(min=0), change.clip(min=0) * (sign * warmer > _NOTABLE_K)
        pays_back = less[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        yield f"pre-{verb} {{}}", more * pays_back
        yield f"{verb} {{}} more than usual", more * ~pays_back
        yield f"{verb} {{}} less than usual", less
