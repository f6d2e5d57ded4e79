"""What a vehicle has taken and takes now, from meter values that may be wrong, late or repeated."""

from dataclasses import dataclass
from typing import NamedTuple

from dr_compiler.data.records import HOUR
from dr_compiler.live.charging.messages import IDLE_AMPS, SampledValues
from dr_compiler.live.charging.stations import CLOCK_SECONDS, Connector
from dr_compiler.spec.sections.links.ocpp import LEAST_AMPS

MARGIN_AMPS = 2.0
"""So much more than it takes is offered to a vehicle."""

_HIGHEST_AC_AMPS = 80
_SETTLING_SECONDS = 60
"""So long a vehicle may take to follow a new limit."""
_FULL_SECONDS = 600
_READINGS_OVER = 2


class RegisterReading(NamedTuple):
    kwh: float
    time: float


@dataclass
class EnergyCount:
    """A register that jumps counts on from its new level once a second reading bears that out."""

    delivered: float = 0.0
    last: RegisterReading | None = None
    doubted: RegisterReading | None = None

    def take(self, new: RegisterReading, most_kw: float) -> float | None:
        """Returns the mean kW since the reading before, if both count."""
        last, doubted = self.last, self.doubted
        if last is None:
            self.last = new
            return None
        if new.time <= last.time and new.kwh <= last.kwh:
            return None
        if not _follows(new, last, most_kw):
            if not (doubted and new.kwh > doubted.kwh and _follows(new, doubted, most_kw)):
                self.doubted = new
                return None
            last = doubted
        self.delivered += new.kwh - last.kwh
        self.last, self.doubted = new, None
        seconds = new.time - last.time
        return (new.kwh - last.kwh) * HOUR / seconds if seconds >= 10 else None


@dataclass
class Uptake:
    """How a vehicle answers to the current that it is offered."""

    kw: float | None = None
    phases: int | None = None
    """How many it uses."""
    ceiling: float | None = None
    """The amperes that are worth offering to one that takes less than it may."""
    idle_since: float | None = None
    is_full: bool = False
    readings_over: int = 0

    def take(self, connector: Connector, sample: SampledValues, since: float, now: float) -> None:
        """`sample` is fresh, and holds for the time from `since`."""
        spec, highest = connector.station.spec, most_kw(connector)
        amps = sample.amps if 0 <= (sample.amps or 0) * spec.kw_per_amp <= highest else None
        kw = sample.kw if 0 <= (sample.kw or 0) <= highest else None
        self.phases = sample.phases or self.phases
        if kw is None and amps is not None:
            kw = amps * (self.phases or spec.phases) * spec.voltage / 1000
        if kw is None:
            return
        self.kw, least = kw, kw / spec.kw_per_amp if amps is None else amps
        if least > IDLE_AMPS:
            self.idle_since, self.is_full = None, False
        if since >= connector.changed + _SETTLING_SECONDS:
            # A power alone does not tell a low current from a vehicle that uses one phase.
            is_exact = amps is not None or spec.phases == 1
            self._compare(connector, least, now, is_exact=is_exact)

    def _compare(self, connector: Connector, amps: float, now: float, *, is_exact: bool) -> None:
        offered = connector.most_until(now)
        is_over = connector.has_default and amps > 1.1 * offered + IDLE_AMPS
        self.readings_over = (self.readings_over + 1) * is_over
        if self.readings_over >= _READINGS_OVER:
            connector.station.overdraws = True
        if offered < LEAST_AMPS:
            return
        if amps <= IDLE_AMPS:
            self.idle_since, self.ceiling = self.idle_since or now, LEAST_AMPS
            self.is_full = now - self.idle_since >= _FULL_SECONDS
        elif is_exact and amps < offered - MARGIN_AMPS:
            self.ceiling = max(round(amps + MARGIN_AMPS), LEAST_AMPS)
        elif not is_exact or amps >= (self.ceiling or 0) - IDLE_AMPS:
            self.ceiling = None


def most_kw(connector: Connector) -> float:
    """More cannot be true, even if the spec's rating is too low."""
    return max(2 * connector.station.rating, _HIGHEST_AC_AMPS) * connector.kw_per_amp


def _follows(new: RegisterReading, old: RegisterReading, kw: float) -> bool:
    return 0 <= new.kwh - old.kwh <= kw * (max(new.time - old.time, 0) + CLOCK_SECONDS) / HOUR
