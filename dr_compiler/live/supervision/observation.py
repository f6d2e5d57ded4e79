"""What the service learns of its equipment, whatever the protocol. Values are in drc's units."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dr_compiler.spec.quantities.units import Dimension


@dataclass(frozen=True)
class Mean:
    """A measurement over an interval, in drc's own `unit`, as a spec would write it."""

    start: dt.datetime
    end: dt.datetime
    value: float
    unit: str


@dataclass(frozen=True)
class Rejected:
    """A reading of the meter or of a series that cannot be true, and is in no mean."""

    series: str | None
    """None for the meter."""
    reading: Mean
    why: str
    """A whole sentence."""


@dataclass(frozen=True)
class Distrust:
    """The meter is faulty, so its means from `since` on cannot count, though they were given."""

    since: dt.datetime
    why: str
    """A whole sentence."""


@dataclass(frozen=True)
class Observation:
    """What the equipment shows. Means are over the time since the observation before."""

    state: Mapping[str, Any] = field(default_factory=dict)
    """Dispatch's state, with `assets` alone. Each has its own `time`."""
    series: Mapping[str, Mean] = field(default_factory=dict)
    """By the name of a file's series, whose history it extends."""
    meter: Mean | None = None
    """The site's net import."""
    rejected: Sequence[Rejected] = ()
    distrust: Distrust | None = None
    """It covers `meter` too."""
    vehicles: Sequence[Mapping[str, Any]] | None = None
    """Those at the linked chargers, as a state lists them."""
    powers: Mapping[str, Mean] = field(default_factory=dict)
    """By label, of the assets that have a `power` point or chargers."""
    doubted: frozenset[str | None] = frozenset()
    """The assets whose power was stale or looked false at any poll. None is the meter."""


@dataclass(frozen=True)
class PointReading:
    """The latest value that counts. A running total gives its rate."""

    label: str | None
    """Its asset. None for the meter and for a series."""
    key: str
    """A state's key such as `soc` or `power`, or `meter`, or the name of a series."""
    value: float | None
    dimension: Dimension
    time: dt.datetime | None
    """Both are None until the point has been read."""
    is_live: bool
    """False if it is stale or distrusted."""


@dataclass(frozen=True)
class Command:
    """A value for one point, in that point's own unit."""

    subject: str
    """Such as `Office.hvac: cooling`."""
    point: str
    value: float | None
    """None leaves the point to the building's own controls."""
    unit: str
    written: bool = False
    """Whether the device has it. Never while drc only monitors."""
