"""What drc knows of each charger, and from that the most that each connector might draw."""

from dataclasses import dataclass, field

from dr_compiler.live.charging.messages import ChargerLine, CurrentLimit
from dr_compiler.spec.sections.links.ocpp import MOST_CONNECTORS, OcppCharger

CLOCK_SECONDS = 60
"""By so much a charger's clock may be off, and so a profile expire early or late."""


@dataclass(eq=False)
class Station:
    name: str
    spec: OcppCharger
    rating: float
    """Of each connector, in amperes."""
    connectors: dict[int, "Connector"] = field(default_factory=dict)
    line: ChargerLine | None = None
    epoch: int = 0
    """Counts its connections and reboots. An answer from an earlier one proves nothing."""
    is_on_time: bool = False
    clock_error: float | None = None
    """By how much its clock is ahead, if that is known."""
    seems_late: bool = False
    """Whether its last message bore a time that had long passed."""
    clock_check: float | None = None
    """When to ask for its time."""
    refusal: str | None = None
    """What became of the last profile, if it was not accepted."""
    retry: float = 0.0
    can_clear: bool = True
    """False once it has refused to clear a profile, on this connection."""
    overdraws: bool = False
    """Whether its meter has shown more than its profiles allow."""

    def connector(self, number: int | None) -> "Connector | None":
        """Adds one that is new. None for the charger as a whole, and for what cannot be one."""
        if number is None or not 1 <= number <= MOST_CONNECTORS:
            return None
        return self.connectors.setdefault(number, Connector(self, number))

    def is_callable(self, now: float) -> bool:
        return self.line is not None and now >= self.retry

    def is_obedient(self, now: float) -> bool:
        return self.is_callable(now) and not self.overdraws

    def connect(self, line: ChargerLine, now: float) -> None:
        self.line = line
        self._doubt(now)

    def reboot(self, now: float) -> None:
        """It may have lost its profiles and its time."""
        self.is_on_time, self.clock_error, self.overdraws = False, None, False
        for connector in self.connectors.values():
            connector.default = None
        self._doubt(now)

    def note_time(self, time: float | None, now: float) -> None:
        """One that is behind may only have been sent late, so the charger is asked."""
        if time is None:
            return
        self.seems_late = time < now - CLOCK_SECONDS
        if abs(time - now) <= CLOCK_SECONDS:
            self.set_clock(0.0, now)
        elif time > now:
            self.set_clock(time - now, now)
        elif self.clock_check is None:
            self.clock_check = now

    def set_clock(self, error: float | None, now: float) -> None:
        self.is_on_time = error is not None and abs(error) <= CLOCK_SECONDS
        self.clock_error = 0.0 if self.is_on_time else error
        self.clock_check = None if self.is_on_time else now + CLOCK_SECONDS

    def _doubt(self, now: float) -> None:
        self.epoch, self.retry, self.refusal, self.clock_check = self.epoch + 1, 0.0, None, now
        self.can_clear = True
        for connector in self.connectors.values():
            connector.has_default = False
            connector.may_hold(None)


@dataclass(eq=False)
class Connector:
    station: Station
    number: int
    default: float | None = None
    """The highest default that it may hold. None if it may hold none."""
    has_default: bool = False
    """Whether it has accepted just that one, on this connection."""
    limits: list[CurrentLimit | None] = field(default_factory=lambda: [None])
    """It holds one of these. There are several while a profile is not confirmed."""
    changed: float = 0.0
    """When the current that it offers last changed."""

    def __str__(self) -> str:
        return self.station.name + f"/{self.number}" * (len(self.station.connectors) > 1)

    @property
    def kw_per_amp(self) -> float:
        return self.station.spec.kw_per_amp

    @property
    def limit(self) -> CurrentLimit | None:
        """The one that it surely holds."""
        return self.limits[0] if len(self.limits) == 1 else None

    @property
    def fallback(self) -> float:
        """What it gives with no limit in force."""
        is_free = self.default is None or self.station.overdraws
        return self.station.rating if is_free else self.default or 0.0

    @property
    def least(self) -> float:
        """The lowest current that it may be offering."""
        return min(x.amps if x else self.fallback for x in self.limits)

    def is_steerable(self, now: float) -> bool:
        return self.station.is_obedient(now) and self.station.is_on_time

    def most_until(self, time: float) -> float:
        """The most that it might draw at any moment from now until then, if drc says no more."""
        station = self.station
        is_sure = station.line and station.is_on_time and not station.overdraws
        return max(
            x.amps
            if x and is_sure and x.until - CLOCK_SECONDS >= time
            else max(x.amps if x else 0.0, self.fallback)
            for x in self.limits
        )

    def most_after(self, time: float) -> float:
        """The same for all moments after that time."""
        lasting = (x.amps for x in self.limits if x and not self._is_over(x, time))
        return max([self.fallback, *lasting])

    def may_hold(self, limit: CurrentLimit | None) -> None:
        if limit not in self.limits:
            self.limits.append(limit)

    def expire(self, now: float) -> None:
        left = (None if x and self._is_over(x, now) else x for x in self.limits)
        if (limits := list(dict.fromkeys(left))) != self.limits:
            self.limits, self.changed = limits, now

    def _is_over(self, limit: CurrentLimit, time: float) -> bool:
        return self.station.is_on_time and limit.until + CLOCK_SECONDS <= time
