"""Chooses the next profile of each connector, so that the circuits hold if it is the last one.

Each connector has a default that never expires, and the defaults fit the circuits together. A
limit lies over it for a while. One above the default expires before those below it that made room
for it, and is sent only once they are confirmed. So the sum fits at every moment to come.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

from dr_compiler.live.charging.messages import CurrentLimit
from dr_compiler.live.charging.sharing import Budget, Capacity, floored, share
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Connector

_NOW, _ALWAYS = attrgetter("now"), attrgetter("always")
_LEAST_RISE_AMPS = 0.25
"""A smaller one waits for the limit's renewal, since a charger may keep its profiles in flash."""


@dataclass(frozen=True)
class ProfileChange:
    """A new default, or else a new limit. With neither, the limit is cleared."""

    connector: Connector
    default: float | None = None
    limit: CurrentLimit | None = None


class ProfileRound:
    """Decides at one moment. Each change that it yields is booked as possibly in force."""

    def __init__(
        self, connectors: Sequence[Connector], circuits: Sequence[Capacity], now: int, expiry: int
    ) -> None:
        self._all, self._circuits, self._now, self._expiry = connectors, circuits, now, expiry
        self._horizon = now + expiry + CLOCK_SECONDS
        """By then every limit above a default has expired."""
        self._soon = Budget(circuits, _NOW).less(connectors, self._most_soon)
        self._later = Budget(circuits, _ALWAYS).less(connectors, self._most_later)

    def steering(
        self, wanted: Mapping[Connector, float], free: Sequence[Connector]
    ) -> Iterator[ProfileChange]:
        """`wanted` has the connectors with a vehicle, in order of right. Only the `free` change."""
        defaults = self._defaults()
        currents = self._currents(wanted, defaults)
        # Room comes free bit by bit, and must not go to those that overtake one which waits for it.
        waiting = {x: n for n, x in enumerate(wanted) if x.least == 0}
        for connector in sorted(free, key=lambda x: waiting.get(x, len(wanted))):
            amps = currents.get(connector)
            if connector not in wanted and amps == defaults.get(connector) == connector.default:
                amps = None
            change = self._new_default(connector, defaults.get(connector))
            if change is None and amps is None:
                change = self._clearing(connector)
            elif change is None and amps is not None and connector.has_default:
                change = self._new_limit(connector, amps)
            yield from [change] if change else ()

    def releasing(self, free: Sequence[Connector]) -> Iterator[ProfileChange]:
        """Leaves the defaults alone in force."""
        is_any_raised = any(self._most_soon(x) > x.fallback for x in self._all)
        return filter(None, (self._clearing(x, regardless=not is_any_raised) for x in free))

    def overloaded(self) -> list[str]:
        """The circuits that those chargers alone might overload which drc cannot hold back."""
        stuck = [x for x in self._all if not x.is_steerable(self._now)]
        left = Budget(self._circuits, lambda x: max(x.now, x.always, 0)).less(
            stuck, self._most_soon
        )
        return [x.name for x, kw in zip(self._circuits, left.left, strict=True) if kw < -1e-3]

    def _most_soon(self, connector: Connector) -> float:
        return connector.most_until(self._horizon)

    def _most_later(self, connector: Connector) -> float:
        return connector.most_after(self._horizon)

    def _defaults(self) -> dict[Connector, float]:
        """Its share, or less while others may draw more. Whole amperes seldom need rewriting."""
        asked = {x: _highest_default(x) for x in self._all}
        shares = share(asked, Budget(self._circuits, _ALWAYS), per_amp=1)
        obedient = {x: shares[x] for x in self._all if x.station.is_obedient(self._now)}
        others = (x for x in self._all if x not in obedient)
        budget = Budget(self._circuits, _ALWAYS).less(others, self._most_later)
        return share(obedient, budget, per_amp=1)

    def _currents(
        self, wanted: Mapping[Connector, float], defaults: Mapping[Connector, float]
    ) -> dict[Connector, float]:
        """A connector with no vehicle keeps its default, unless a vehicle needs the room."""
        steerable = {x for x in self._all if x.is_steerable(self._now)}
        others = (x for x in self._all if x not in steerable)
        budget = Budget(self._circuits, _NOW).less(others, self._most_soon)
        currents = share({x: amps for x, amps in wanted.items() if x in steerable}, budget)
        for connector in (x for x in self._all if x in steerable and x not in wanted):
            fits = defaults[connector] <= budget.spare(connector)
            currents[connector] = defaults[connector] * fits
            budget.take(connector, currents[connector])
        return currents

    def _new_default(self, connector: Connector, amps: float | None) -> ProfileChange | None:
        if amps is None or (connector.has_default and amps == connector.default):
            return None
        if connector.default is not None and amps > connector.default:
            earlier, soon = connector.default, self._most_soon(connector)
            later, connector.default = self._most_later(connector), amps
            more_soon = self._most_soon(connector) - soon
            more_later = self._most_later(connector) - later
            if _fits(self._soon, connector, more_soon) and _fits(
                self._later, connector, more_later
            ):
                self._soon.take(connector, more_soon)
                self._later.take(connector, more_later)
            elif connector.has_default:
                connector.default = earlier
                return None
            else:
                connector.default = amps = earlier
        connector.has_default = False
        return ProfileChange(connector, default=amps)

    def _new_limit(self, connector: Connector, amps: float) -> ProfileChange | None:
        if amps - self._most_soon(connector) > self._soon.spare(connector) < 0:
            # The others may well draw what they are allowed, while this one gives its least.
            amps = min(amps, connector.least)
        held, is_raised = connector.limit, amps > connector.fallback
        if held and 0 <= amps - held.amps < _LEAST_RISE_AMPS:
            age = self._until(connector, held.amps) - held.until
            if 0 <= age < self._expiry / 2:
                return None
        until = self._until(connector, amps)
        more = amps - self._most_soon(connector)
        if (is_raised or more > 0) and more > self._soon.spare(connector):
            if not (held and amps < held.amps):
                return None
            # It is lowered all the same, for no longer than there was room for.
            until = min(until, held.until)
        self._soon.take(connector, max(more, 0))
        connector.may_hold(limit := CurrentLimit(amps, until))
        return ProfileChange(connector, limit=limit)

    def _until(self, connector: Connector, amps: float) -> int:
        return self._now + self._expiry * (1 if amps > connector.fallback else 2)

    def _clearing(self, connector: Connector, *, regardless: bool = False) -> ProfileChange | None:
        more = connector.fallback - self._most_soon(connector)
        fits = connector.fallback <= connector.least or more <= self._soon.spare(connector)
        if not any(connector.limits) or not (regardless or fits):
            return None
        limit = None
        if not connector.station.can_clear:
            if all(x.amps == connector.fallback for x in connector.limits if x):
                return None
            # It is written over with one that changes nothing, and soon expires.
            limit = CurrentLimit(connector.fallback, self._now + 2 * CLOCK_SECONDS)
        self._soon.take(connector, max(more, 0))
        connector.may_hold(limit)
        return ProfileChange(connector, limit=limit)


def _fits(budget: Budget, connector: Connector, more: float) -> bool:
    return more <= max(budget.spare(connector), 0)


def _highest_default(connector: Connector) -> float:
    station = connector.station
    given = station.spec.default_current
    return floored(station.rating if given is None else min(given, station.rating), per_amp=1)
