"""What the readers return, whatever the file's format."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dr_compiler.problems import Notice
from dr_compiler.spec.quantities.units import Dimension

HOUR = 3600
"""In the seconds that instants count."""

Instants = NDArray[np.int64]
"""Seconds since 1970-01-01 00:00 UTC."""


@dataclass(frozen=True)
class Measurements:
    """One series from its files: intervals in time order that never overlap.

    A missing value has no interval. Values are in drc's own unit for `dimension`, and energy
    per interval has become power.
    """

    starts: Instants
    ends: Instants
    values: NDArray[np.float64]
    dimension: Dimension
    files: tuple[Path, ...]
    description: str
    """What drc understood, as text: column, unit, zone, interval, span, gaps, range."""
    notices: tuple[Notice, ...] = ()
    typical: bool = False
    """Whether it is a typical year, which fits whichever years it is read for."""
    imputed: tuple[tuple[int, int], ...] = ()
    """The start and end of each long gap that has been filled."""


@dataclass(frozen=True)
class Sessions:
    """Parking sessions, by arrival and then departure."""

    arrivals: Instants
    departures: Instants
    energy: NDArray[np.float64]
    """What each delivered in kWh, or NaN where the file does not say."""
    files: tuple[Path, ...]
    description: str
    notices: tuple[Notice, ...] = ()
