"""What a driver will need and when they will leave, from past sessions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Sessions
from dr_compiler.forecast.clock import Clock
from dr_compiler.live.charging.memory import Basis, ChargingSession, PastSession
from dr_compiler.site import Site
from dr_compiler.spec.equipment.visits import VisitingAsset

_ENOUGH, _RECENT, _MOST_ALIKE = 3, 500, 30
_USUAL_HOURS, _USUAL_KWH = 4, 10.0
_DAY = 24 * HOUR


def expect(
    session: ChargingSession,
    asset: str,
    past: Sequence[PastSession],
    logged: Sessions | None,
    site: Site | None,
) -> None:
    """Fills in what nobody has set. `logged` is the asset's series of sessions, if it has one."""
    own = [x[2:] for x in past if session.driver and x.driver == session.driver]
    others: Any = [x[2:] for x in past if x.asset == asset]
    if logged is not None and len(logged.arrivals) >= len(others):
        others = np.c_[logged.arrivals, logged.departures, logged.energy]
    basis: Basis = "driver" if len(own) >= _ENOUGH else "site"
    rows = np.array(own if basis == "driver" else others, float).reshape(-1, 3)[-_RECENT:]
    departure, energy = _by_spec(session.arrival, asset, site)
    departure_from: Basis = "spec"
    energy_from: Basis = "spec"
    if len(rows) >= _ENOUGH:
        rows = _alike(rows, session.arrival, site.timeline.clock if site else None)
        # To leave early with too little costs a driver more than cheap hours save the site.
        stay = np.quantile(rows[:, 1] - rows[:, 0], 0.25)
        departure, departure_from = session.arrival + round(stay), basis
        if np.isfinite(rows[:, 2]).any():
            energy, energy_from = float(np.nanmedian(rows[:, 2])), basis
    if session.departure_from != "set":
        session.departure, session.departure_from = departure, departure_from
    if session.energy_from != "set":
        session.energy, session.energy_from = energy, energy_from


def _alike(rows: Array, arrival: int, clock: Clock | None) -> Array:
    """Those that began nearest to this time of day, the latest first."""

    def of_day(time: float) -> float:
        local = clock.local(int(time)).utcoffset() if clock else None
        return time + (local.total_seconds() if local else 0)

    rows = rows[::-1]
    apart = (np.array([of_day(x) for x in rows[:, 0]]) - of_day(arrival)) % _DAY
    hours = np.minimum(apart, _DAY - apart) // HOUR
    near = np.argsort(hours, kind="stable")
    return rows[near[: np.clip((hours < 2).sum(), _ENOUGH, _MOST_ALIKE)]]


def _by_spec(arrival: int, asset: str, site: Site | None) -> tuple[int, float]:
    """The end of the spec's stay that is under way, and the need that the spec states."""
    departure = arrival + _USUAL_HOURS * HOUR
    if site is None or not (cars := [x for x in site.members if x.declared == asset]):
        return departure, _USUAL_KWH
    start, spec = int(site.timeline.edges[0]), cars[0].spec
    assert isinstance(spec, VisitingAsset)
    hour = (arrival - start) / HOUR
    stays = (stay for stay in cars[0].stays[0] if stay.arrival - 1 <= hour < stay.departure)
    if not isinstance(spec.parked, str) and (stay := next(stays, None)):
        departure = start + round(HOUR * stay.departure)
    fresh = spec.stay_as_read(0, 24, None, None)
    kwh = fresh.capacity * (fresh.wanted - fresh.initial) / getattr(spec, "efficiency", 1.0)
    return departure, kwh if kwh > 0 else _USUAL_KWH
