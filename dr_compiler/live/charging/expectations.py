"""What a driver will need and when they will leave, from past sessions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Sessions
from dr_compiler.forecast.clock import Clock
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.live.charging.memory import Basis, ChargingSession, PastSession
from dr_compiler.live.days import clock_of
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.quantities.week import Hours

_ENOUGH, _RECENT, _MOST_ALIKE = 3, 500, 30
_USUAL_HOURS, _USUAL_KWH = 4, 10.0
_DAY = 24 * HOUR


def expect(
    session: ChargingSession,
    asset: str,
    past: Sequence[PastSession],
    logged: Sessions | None,
    spec: Spec,
) -> None:
    """Fills in what nobody has set. `logged` is the asset's series of sessions, if it has one."""
    own = [x[2:] for x in past if session.driver and x.driver == session.driver]
    others: Any = [x[2:] for x in past if x.asset == asset]
    if logged is not None and len(logged.arrivals) >= len(others):
        others = np.c_[logged.arrivals, logged.departures, logged.energy]
    basis: Basis = "driver" if len(own) >= _ENOUGH else "site"
    rows = np.array(own if basis == "driver" else others, float).reshape(-1, 3)[-_RECENT:]
    departure, energy = _by_spec(session.arrival, asset, spec)
    departure_from: Basis = "spec"
    energy_from: Basis = "spec"
    if len(rows) >= _ENOUGH:
        rows = _alike(rows, session.arrival, clock_of(spec))
        # To leave early with too little costs a driver more than cheap hours save the site.
        stay = np.quantile(rows[:, 1] - rows[:, 0], 0.25)
        departure, departure_from = session.arrival + round(stay), basis
        if np.isfinite(rows[:, 2]).any():
            energy, energy_from = float(np.nanmedian(rows[:, 2])), basis
    if session.departure_from != "set":
        session.departure, session.departure_from = departure, departure_from
    if session.energy_from != "set":
        session.energy, session.energy_from = energy, energy_from


def _alike(rows: Array, arrival: int, clock: Clock) -> Array:
    """Those that began nearest to this time of day, the latest first."""

    def of_day(time: float) -> float:
        local = clock.local(int(time)).utcoffset()
        return time + (local.total_seconds() if local else 0)

    rows = rows[::-1]
    apart = (np.array([of_day(x) for x in rows[:, 0]]) - of_day(arrival)) % _DAY
    hours = np.minimum(apart, _DAY - apart) // HOUR
    near = np.argsort(hours, kind="stable")
    return rows[near[: np.clip((hours < 2).sum(), _ENOUGH, _MOST_ALIKE)]]


def _by_spec(arrival: int, asset: str, spec: Spec) -> tuple[int, float]:
    """The end of the spec's stay that is under way, and the need that the spec states."""
    ev = next(x.asset for x in spec.declared() if x.label == asset)
    assert isinstance(ev, VisitingAsset)
    closes = None if isinstance(ev.parked, str) else _closing(ev.parked, arrival, spec)
    fresh = ev.stay_as_read(0, 24, None, None)
    kwh = fresh.capacity * (fresh.wanted - fresh.initial) / getattr(ev, "efficiency", 1.0)
    return closes or arrival + _USUAL_HOURS * HOUR, kwh if kwh > 0 else _USUAL_KWH


def _closing(parked: Hours, arrival: int, spec: Spec) -> int | None:
    """Of the window that is open at the arrival, or opens within the hour."""
    clock, holidays = clock_of(spec), DayTypes.of(spec.holidays).holidays
    days = Timeline.starting(clock, clock.date(arrival), 1, 48).with_holidays(holidays)
    midnight = int(days.edges[0])
    hour = (arrival - midnight) / HOUR
    ends = (x.end for x in days.openings(parked) if x.start - 1 <= hour < x.end)
    return next((midnight + round(HOUR * end) for end in ends), None)
