"""What the links need of the service."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dr_compiler.data.events import Event
from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.live.charging.memory import PastSession
from dr_compiler.site import Site

Now = Callable[[], dt.datetime]
"""The service's clock. Its times have a zone."""


@dataclass(frozen=True)
class Host:
    now: Now
    control: bool
    """Without it, no point is written and no event is answered."""
    keep: Callable[[Sequence[Event]], None]
    """Stores all events in force and wakes the loop. The utility is answered once it returns."""
    is_handed_back: Callable[[], bool]
    recall: Callable[[str], object] = lambda name: None
    """What was remembered under this name, also before a restart, or None."""
    remember: Callable[[str, object], None] = lambda name, value: None
    """Stores plain JSON under a name. It may wait for the disk."""
    meter: Callable[[], Measurements | None] = lambda: None
    """The readings of the site's net import that have passed screening."""
    site: Callable[[], Site | None] = lambda: None
    """Today's, if it could be laid out."""
    wake: Callable[[], None] = lambda: None
    """Asks for a dispatch at once."""
    sessions: Callable[[str], Sessions | None] = lambda asset: None
    """The series that a vehicle asset's `parked` names."""
    log_session: Callable[[PastSession, int], None] = lambda session, alike: None
    """Adds it to that series, unless that has so many like it. It may wait for the disk."""
