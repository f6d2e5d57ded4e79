"""Makes sessions of what chargers tell of their transactions, also late or twice."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from dr_compiler.data.records import HOUR
from dr_compiler.live.charging.memory import ChargingSession, PastSession, StoredPast
from dr_compiler.live.charging.messages import SampledValues, TransactionNews
from dr_compiler.live.charging.metering import RegisterReading, most_kw
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Connector, Station

_LATEST_SECONDS = 30 * 24 * HOUR
"""A time that is longer ago comes from a clock that was never set."""
_SHORTEST_SECONDS = 60
_MOST_PAST, _MOST_ENDED, _MOST_OPEN = 5000, 50, 48
"""The last two are for each charger."""


class SessionBook:
    """`expect` fills in a session's need and departure."""

    def __init__(
        self,
        sessions: list[ChargingSession],
        past: StoredPast,
        expect: Callable[[ChargingSession], None],
    ) -> None:
        self.past, self._expect = past, expect
        self._open: dict[str, dict[str, ChargingSession]] = {}
        for session in sessions:
            self._open.setdefault(session.charger, {})[session.id] = session

    def __iter__(self) -> Iterator[ChargingSession]:
        return (session for own in self._open.values() for session in own.values())

    def at(self, connector: Connector) -> ChargingSession | None:
        """That of the vehicle which is there."""
        own = self._open.get(connector.station.name, {}).values()
        return next((x for x in own if x.connector == connector.number and not x.has_left), None)

    def vacate(self, connector: Connector, time: float | None, now: int) -> None:
        session = self.at(connector)
        if session and _corrected(time, connector.station, now) >= session.arrival:
            session.has_left = True

    def take(self, station: Station, news: TransactionNews, now: int) -> PastSession | None:
        """Returns the session that it ends, if all of that is known."""
        if news.id in self.past.ended.get(station.name, ()):
            return None
        time = _corrected(news.time, station, now)
        if (session := self._session(station, news, time)) is None:
            return None
        session.connector = session.connector or news.connector
        if news.begins and not session.is_whole:
            session.arrival, session.is_whole = min(time, session.arrival), True
        if news.tag and session.driver is None:
            session.driver = hashlib.sha256(ascii(news.tag.upper()).encode()).hexdigest()[:16]
            self._expect(session)
        if connector := station.connector(session.connector):
            for sample in news.samples:
                _meter(session, connector, sample, now)
            if not news.ends and news.id and (news.begins or time >= now - CLOCK_SECONDS):
                self._seat(session)
        return self._end(session, station, time) if news.ends else None

    def _session(
        self, station: Station, news: TransactionNews, time: int
    ) -> ChargingSession | None:
        own, connector = self._open.setdefault(station.name, {}), station.connector(news.connector)
        if news.id is None:
            return self.at(connector) if connector else None
        if news.id not in own:
            if connector is None and news.connector is not None:
                return None
            session = ChargingSession(station.name, news.id, news.connector, time, news.begins)
            if len(own) >= _MOST_OPEN:
                del own[min(own, key=lambda name: (not own[name].has_left, own[name].arrival))]
            own[news.id] = session
            self._expect(session)
            if not news.ends:
                self._seat(session)
        return own[news.id]

    def _seat(self, session: ChargingSession) -> None:
        """Of a connector's open sessions, only the one that began last can still be there."""
        own = [x for x in self._open[session.charger].values() if x.connector == session.connector]
        last = max(reversed(own), key=lambda x: x.arrival)
        for each in own if session.connector else ():
            each.has_left = each is not last or (each.has_left and each is not session)

    def _end(self, session: ChargingSession, station: Station, time: int) -> PastSession | None:
        del self._open[station.name][session.id]
        session.has_left = True
        ended = self.past.ended.setdefault(station.name, [])
        ended[:] = [*ended, session.id][-_MOST_ENDED:]
        is_metered = session.count.last is not None and session.count.doubted is None
        if not (session.is_whole and time - session.arrival >= _SHORTEST_SECONDS):
            return None
        kwh = round(session.count.delivered, 3) if is_metered or session.count.delivered else None
        past = PastSession(station.spec.asset, session.driver, session.arrival, time, kwh)
        self.past.sessions[:] = [*self.past.sessions, past][-_MOST_PAST:]
        return past


def _corrected(time: float | None, station: Station, now: int) -> int:
    """By drc's clock."""
    if time is None:
        return now
    time -= station.clock_error or 0
    return round(time) if now - _LATEST_SECONDS <= time <= now else now


def _meter(session: ChargingSession, connector: Connector, sample: SampledValues, now: int) -> None:
    count, time = session.count, _corrected(sample.time, connector.station, now)
    since, mean = float(time), None
    if sample.kwh is not None:
        before = count.last
        mean = count.take(RegisterReading(sample.kwh, time), most_kw(connector))
        if before and sample.kw is None and sample.amps is None:
            sample, since = replace(sample, kw=mean), before.time
    if time >= now - CLOCK_SECONDS:
        session.uptake.take(connector, sample, since, now)
        # An AC charger that cannot ask the vehicle often reports zero.
        if sample.soc is not None and 0 < sample.soc <= 1:
            session.soc = sample.soc, count.delivered
