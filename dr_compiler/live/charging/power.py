"""The mean power of each asset's chargers, by their energy registers."""

import datetime as dt
from collections.abc import Mapping

from dr_compiler.data.records import HOUR
from dr_compiler.live.charging.memory import ChargingSession
from dr_compiler.live.charging.sessions import SessionBook
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Station
from dr_compiler.live.supervision.observation import Mean

_STALE_SECONDS = 300 + CLOCK_SECONDS
_STARTING_SECONDS = 30
"""For so long, a vehicle whose power has not been told yet is taken to draw nothing."""


class ChargingPower:
    """Since a register's last reading, its vehicle is taken to draw on as it did then.

    The next mean makes up for any error in that, so that the energy adds up.
    """

    def __init__(self, stations: Mapping[str, Station], book: SessionBook, now: int) -> None:
        self._stations, self._book = stations, book
        self._begin(now)

    def look(self) -> None:
        """Call it at each round, since a session or a doubt may not last until `take`."""
        self._doubted |= {name for name, x in self._stations.items() if self._was_away(x)}
        for session in (x for x in self._book if x not in self._gone):
            is_late = session not in self._kwh and (
                not session.is_whole or session.arrival < self._start - CLOCK_SECONDS
            )
            if is_late or session.count.doubted:
                self._doubted.add(session.charger)
            self._kwh.setdefault(session, 0.0)

    def take(self, now: int) -> dict[str, Mean]:
        """Since the last call. An asset is left out if any of its chargers is in doubt."""
        self.look()
        doubted = self._doubted | self._stale(now)
        doubted |= {x.charger for x in self._kwh if x.count.doubted or x.count.last is None}
        kwh = {x.spec.asset: 0.0 for x in self._stations.values()}
        for session, before in self._kwh.items():
            kwh[self._stations[session.charger].spec.asset] += _so_far(session, now) - before
        unknown = {self._stations[name].spec.asset for name in doubted}
        span = [dt.datetime.fromtimestamp(x, dt.UTC) for x in (self._start, now)]
        hours = (now - self._start) / HOUR
        self._begin(now)
        known = kwh.keys() - unknown if hours > 0 else ()
        return {asset: Mean(span[0], span[1], kwh[asset] / hours, "kW") for asset in known}

    def _begin(self, now: int) -> None:
        self._start, self._doubted = now, self._stale(now)
        self._epochs = {name: x.epoch for name, x in self._stations.items()}
        self._gone = {x for x in self._book if x.has_left}
        self._kwh = {x: _so_far(x, now) for x in self._book if not x.has_left}
        self.look()

    def _was_away(self, station: Station) -> bool:
        return station.line is None or station.epoch != self._epochs[station.name]

    def _stale(self, now: int) -> set[str]:
        return {x.charger for x in self._book if not x.has_left and _is_stale(x, now)}


def _is_stale(session: ChargingSession, now: int) -> bool:
    allowed = _STARTING_SECONDS if session.uptake.kw is None else _STALE_SECONDS
    return session.count.last is not None and now - session.count.last.time > allowed


def _so_far(session: ChargingSession, now: int) -> float:
    last, kw = session.count.last, session.uptake.kw
    if last is None or kw is None or session.has_left:
        return session.count.delivered
    return session.count.delivered + kw * (now - last.time) / HOUR
