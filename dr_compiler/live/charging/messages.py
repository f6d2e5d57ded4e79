"""What passes between a charger's protocol and the rest. Times are seconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

IDLE_AMPS = 1.0
"""Up to this, a current is the meter's noise or a vehicle's standby."""


@dataclass(frozen=True)
class SampledValues:
    """None where the charger does not say. Nothing in it has been checked."""

    time: float | None
    kwh: float | None = None
    """The meter's running total."""
    kw: float | None = None
    amps: float | None = None
    """On the phase that carries most."""
    phases: int | None = None
    """How many carry current."""
    soc: float | None = None


@dataclass(frozen=True)
class TransactionNews:
    id: str | None
    """None for whichever transaction is under way at the connector."""
    connector: int | None
    time: float | None
    samples: Sequence[SampledValues] = ()
    tag: str | None = None
    begins: bool = False
    ends: bool = False


class CurrentLimit(NamedTuple):
    """A charging profile that lies over a connector's default until it expires."""

    amps: float
    until: int


class CompositeSchedule(NamedTuple):
    """The charger's own time, and the limit in force, as far as it tells them."""

    time: float | None = None
    amps: float | None = None


class Unanswered(BaseException):
    """A listener's, for a message that must get no answer. Any `Exception` would get an error."""


class ChargerLine(Protocol):
    """A connection. Each call raises `Silence`, or else returns whether the charger agrees."""

    version: str

    async def set_default(self, connector: int, amps: float) -> bool: ...

    async def set_limit(self, connector: int, limit: CurrentLimit, start: int) -> bool: ...

    async def clear_limit(self, connector: int) -> bool: ...

    async def schedule(self, connector: int) -> CompositeSchedule: ...

    async def hang_up(self) -> None: ...


class ChargerListener(Protocol):
    """Is told what the chargers say, each by its ID."""

    def is_awaited(self, name: str) -> bool:
        """Whether it may connect now. If not, it is told to try later."""

    def refused(self, name: str, why: str) -> None:
        """`why` follows the word "since"."""

    def unreadable(self, name: str, action: str) -> None:
        """A message lacks what drc needs of it, and is answered with an error."""

    def connected(self, name: str, line: ChargerLine) -> None:
        """It can be called from now on. An earlier line of that ID is of no more use."""

    def disconnected(self, name: str, line: ChargerLine) -> None: ...

    def booted(self, name: str) -> None: ...

    def status(self, name: str, connector: int, time: float | None, *, is_free: bool) -> None: ...

    async def transaction(self, name: str, news: TransactionNews) -> None:
        """The charger is answered once it returns. If it raises, the charger tries again."""
