"""The chargers' sessions as history, in the series that an asset's `parked` names."""

import numpy as np

from dr_compiler.data import splicing
from dr_compiler.data.records import Sessions
from dr_compiler.forecast.history import Records
from dr_compiler.live.charging.memory import PastSession
from dr_compiler.live.knowledge import Knowledge


def sessions_of(known: Knowledge, asset: str) -> Sessions | None:
    log = known.records.get(_series(known, asset))
    return log if isinstance(log, Sessions) else None


def with_session(known: Knowledge, session: PastSession, alike: int) -> Records:
    """What to add. It repeats those that arrived in the same second, which it would replace.

    `alike` counts the sessions of this arrival and energy. The series has that many already if
    drc was killed before it could answer the charger, which has now told the end again.
    """
    asset, _, arrival, departure, kwh = session
    if (log := sessions_of(known, asset)) is None:
        return {}
    same = log.arrivals == arrival
    kwh = np.nan if kwh is None else kwh
    if np.isclose(log.energy[same], kwh, equal_nan=True).sum() >= alike:
        return {}
    arrivals = np.append(log.arrivals[same], arrival)
    departures = np.append(log.departures[same], departure)
    energy = np.append(log.energy[same], kwh)
    return {_series(known, asset): splicing.sessions(arrivals, departures, energy)}


def _series(known: Knowledge, asset: str) -> str:
    parked = (getattr(x.asset, "parked", "") for x in known.spec.declared() if x.label == asset)
    return next((x for x in parked if isinstance(x, str)), "")
