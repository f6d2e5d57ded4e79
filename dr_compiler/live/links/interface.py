"""What the service's loop and its links need of each other, whatever the protocols."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from dr_compiler.live.links.events import Event

Now = Callable[[], dt.datetime]
"""The service's clock. Its times have a zone."""


@dataclass(frozen=True)
class Host:
    """What the links need of the service."""

    now: Now
    control: bool
    """Without it, nothing is ever written or answered."""
    keep: Callable[[Sequence[Event]], None]
    """Stores all events in force and wakes the loop. The utility is answered once it returns."""
    is_handed_back: Callable[[], bool]


@dataclass(frozen=True)
class Mean:
    """A measurement over an interval, in drc's own `unit`, as a spec would write it."""

    start: dt.datetime
    end: dt.datetime
    value: float
    unit: str


@dataclass(frozen=True)
class Observation:
    """What the equipment shows. Means are over the time since the observation before."""

    state: Mapping[str, Any] = field(default_factory=dict)
    """Dispatch's state, with `assets` alone. Each has its own `time`."""
    series: Mapping[str, Mean] = field(default_factory=dict)
    """By the name of a file's series, whose history it extends."""
    meter: Mean | None = None
    """The site's net import."""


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
    """Whether the device has it. Never while drc only watches."""


class Links(Protocol):
    """Any thread may call these. None raises for a fault of the equipment: see `problems`."""

    def read(self) -> Observation:
        """Asks the equipment now. What does not answer is left out."""

    def write(self, answer: Mapping[str, Any]) -> None:
        """Carries out an answer of dispatch. It is released unless another follows in time."""

    def poll(self) -> None:
        """Reads and checks all points now. On the real clock, that happens by itself."""

    def release(self) -> None:
        """Hands all points back to the building's own controls, until the next `write`."""

    def commands(self) -> Sequence[Command]:
        """What the last answer asks of each point."""

    def events(self) -> Sequence[Event]:
        """Those that have not ended."""

    def problems(self) -> Sequence[str]:
        """What needs attention now, in whole sentences."""

    def close(self) -> None:
        """Releases all points, and ends all connections."""
