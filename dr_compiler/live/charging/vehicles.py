"""Sessions as the vehicles of dispatch's state, and its set points as the currents they want."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any

from dr_compiler.data.records import HOUR
from dr_compiler.live.charging.levelling import Leeway, levelled
from dr_compiler.live.charging.memory import ChargingSession
from dr_compiler.live.charging.metering import MARGIN_AMPS
from dr_compiler.live.charging.sharing import floored
from dr_compiler.live.charging.stations import Connector
from dr_compiler.site import Site
from dr_compiler.spec.sections.links.ocpp import LEAST_AMPS

Plugged = Mapping[Connector, ChargingSession]

_GRACE_SECONDS = 300
_TURN_SECONDS = 900
"""Where not all can have 6 A, one that charges keeps its turn for about this long."""
_MET_KWH = 0.05
_FURTHER, _LEAST_FURTHER_KWH = 0.25, 2.0


def need_of(session: ChargingSession) -> float:
    """The kWh still to deliver. A need that was only expected grows while the vehicle takes it."""
    left = session.energy - session.count.delivered
    if session.uptake.is_full:
        return 0.0
    if left > _MET_KWH or session.energy_from == "set":
        return max(left, 0.0)
    further = max(_FURTHER * session.energy, _LEAST_FURTHER_KWH)
    return further - (_MET_KWH - left) % further + _MET_KWH


def departure_of(session: ChargingSession, now: int) -> int:
    """One that has stayed longer may leave at any moment."""
    return session.departure if session.departure > now else now + _TURN_SECONDS


class VehiclePlan:
    """Which vehicle of the site each session is, and what the last dispatch asks of it."""

    def __init__(self) -> None:
        self._labels: dict[ChargingSession, str] = {}
        self._answer: Mapping[str, Any] | None = None
        self._start = self._end = self._counted = 0
        self._planned: dict[ChargingSession, float] = {}
        self._kw: dict[ChargingSession, float] = {}
        """The same set points, but more for one that leaves within the step."""
        self._owed: dict[ChargingSession, float] = {}
        """The kWh of this step that have not been offered yet."""

    def state(self, plugged: Plugged, site: Site, now: int) -> Iterator[dict[str, Any]]:
        """One beyond its asset's `count` is listed too, so that dispatch says so."""
        members = {x.label: x for x in site.members}
        kept = {x: self._labels[x] for x in plugged.values() if self._labels.get(x) in members}
        taken, self._labels = set(kept.values()), kept
        for connector, session in plugged.items():
            asset = connector.station.spec.asset
            own = [x for x in members.values() if x.declared == asset]
            if session not in kept and (free := [x.label for x in own if x.label not in taken]):
                taken.add(kept.setdefault(session, free[0]))
            if own:
                yield {"asset": kept.get(session, asset)} | _vehicle(session, own[0].spec, now)

    def follow(self, answer: Mapping[str, Any] | None, now: int) -> None:
        self._answer, self._counted = answer, now
        self._planned, self._kw, self._owed = {}, {}, {}
        if answer is None:
            return
        self._start = round(dt.datetime.fromisoformat(answer["time"]).timestamp())
        self._end = self._start + 60 * answer["minutes"]
        planned = {x["asset"]: x["controls_kw"].get("charge") for x in answer["set_points"]}
        for session, label in self._labels.items():
            if (kw := planned.get(label)) is not None:
                self._planned[session] = kw
                hours = max(min(leaves := departure_of(session, now), self._end) - now, 1) / HOUR
                # A set point is the mean of a whole step, and this one has only a part of it.
                kw = max(kw, need_of(session) / hours) if leaves <= self._end else kw
                self._kw[session], self._owed[session] = kw, kw * hours

    def answer(self, now: int) -> Mapping[str, Any] | None:
        """The last one, while it is in time."""
        in_time = self._start - _GRACE_SECONDS <= now <= self._end + _GRACE_SECONDS
        return self._answer if in_time else None

    def wanted(self, plugged: Plugged, now: int) -> dict[Connector, float]:
        """The amperes of each, with the first in line for 6 A first."""
        hours, self._counted = max(now - self._counted, 0) / HOUR, now
        asked, most, planned = {}, {}, {}
        for connector in sorted(plugged, key=lambda x: _place(x, plugged[x], now)):
            session = plugged[connector]
            per_amp = _kw_per_amp(connector, session)
            if session in self._owed:
                self._owed[session] -= hours * per_amp * connector.most_until(now)
            amps = max(self._asked(session, per_amp, now), self._pressing(connector, session, now))
            most[connector] = min(session.uptake.ceiling or math.inf, connector.station.rating)
            asked[connector] = min(amps, most[connector])
            if session in self._kw and self.answer(now) and need_of(session):
                amps_range = asked[connector], most[connector]
                planned[connector] = self._leeway(connector, session, *amps_range, now)
        # One that leaves earlier has fewer steps in which to make up for what it yields.
        by_departure = sorted(planned, key=lambda x: plugged[x].departure)
        total = sum(self._planned.get(session, 0.0) for session in plugged.values())
        for connector, kw in levelled({x: planned[x] for x in by_departure}, total).items():
            asked[connector] = kw / _kw_per_amp(connector, plugged[connector])
        return {x: min(round(amps, 1), floored(most[x])) for x, amps in asked.items()}

    def _leeway(
        self, connector: Connector, session: ChargingSession, amps: float, most: float, now: int
    ) -> Leeway:
        """One that could not make up for it later gets no less than it is asked to take."""
        per_amp = _kw_per_amp(connector, session)
        can_wait = need_of(session) <= self._later(connector, session, now)
        least = min(LEAST_AMPS if can_wait else max(amps, LEAST_AMPS), most)
        may_pause = can_wait and self._kw[session] < LEAST_AMPS * per_amp
        return Leeway(amps * per_amp, least * per_amp, most * per_amp, may_pause)

    def _later(self, connector: Connector, session: ChargingSession, now: int) -> float:
        """The kWh that it could take after this step."""
        resumes = max(self._end, now) + _GRACE_SECONDS
        return _fastest(connector, session) * max(departure_of(session, now) - resumes, 0) / HOUR

    def _pressing(self, connector: Connector, session: ChargingSession, now: int) -> float:
        """Dispatch counts on the full power, so a slower vehicle cannot always wait as planned."""
        rating = connector.station.rating
        is_slow = _fastest(connector, session) < rating * connector.kw_per_amp
        return (
            rating if is_slow and need_of(session) > self._later(connector, session, now) else 0.0
        )

    def _asked(self, session: ChargingSession, kw_per_amp: float, now: int) -> float:
        if session.uptake.is_full:
            return LEAST_AMPS  # It may wake up.
        if need_of(session) <= 0:
            return 0.0
        if self.answer(now) is None:
            return math.inf
        if session not in self._kw:
            hours = (departure_of(session, now) - now) / HOUR
            return max(need_of(session) / hours / kw_per_amp, LEAST_AMPS)
        if (amps := self._kw[session] / kw_per_amp) >= LEAST_AMPS:
            return amps
        # It gets the step's energy at 6 A, and then pauses.
        return LEAST_AMPS * (self._owed[session] > _MET_KWH)


def _kw_per_amp(connector: Connector, session: ChargingSession) -> float:
    spec = connector.station.spec
    return min(session.uptake.phases or spec.phases, spec.phases) * spec.voltage / 1000


def _fastest(connector: Connector, session: ChargingSession) -> float:
    """The most kW that the vehicle takes, as far as is known."""
    rating, ceiling = connector.station.rating, session.uptake.ceiling
    amps = min(ceiling - MARGIN_AMPS, rating) if ceiling else rating
    return amps * _kw_per_amp(connector, session)


def _place(connector: Connector, session: ChargingSession, now: int) -> tuple[bool, float, int]:
    """Whoever has had least goes first, and of those whoever came first."""
    turn = LEAST_AMPS * connector.kw_per_amp * _TURN_SECONDS / HOUR
    is_charging = connector.most_until(now) >= LEAST_AMPS
    is_idle = session.uptake.idle_since is not None
    return is_idle, session.count.delivered - turn * is_charging, session.arrival


def _vehicle(session: ChargingSession, ev: Any, now: int) -> dict[str, Any]:
    leaves, need = departure_of(session, now), need_of(session)
    told: dict[str, Any] = {"departure": dt.datetime.fromtimestamp(leaves, dt.UTC).isoformat()}
    if ev.known_by == "soc":
        gain, top = ev.efficiency / ev.capacity, ev.soc[1]
        soc, since = session.soc or (ev.initial, 0.0)
        soc = min(soc + gain * (session.count.delivered - since), 1.0)
        if session.uptake.is_full or (need <= 0 and session.energy_from == "set"):
            soc = max(soc, ev.departure_min)
        elif session.soc is None:
            # The spec's battery is a guess, and must not end the charging of a larger one.
            soc = max(min(soc, top - gain * need), 0.0)
            if session.energy_from == "set":
                # Nor may it ask for more than the driver does.
                soc = max(soc, ev.departure_min - gain * need)
        told["soc"] = f"{100 * soc:.3f} %"
    is_set = session.energy_from == session.departure_from == "set"
    return told | {"need": f"{need:.3f} kWh", "guessed": not is_set}
