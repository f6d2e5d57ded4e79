"""Assets that come and go: all that the stages know of a vehicle."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, PlainValidator, ValidationInfo

from dr_compiler.spec.equipment.assets import ComfortAsset
from dr_compiler.spec.quantities.values import Context, Window, Written
from dr_compiler.spec.quantities.week import Hours, Week, parse_hours


@dataclass(frozen=True)
class Visit:
    """A session in hours from the horizon's start. It may begin before it and end after it."""

    arrival: float
    departure: float
    day: int
    """The local day on which it begins, counted from the planned day."""
    energy: float = math.nan
    guessed: bool = False
    """Whether `energy` is the other sessions' mean, for want of its own."""


Visits = tuple[Visit, ...]


@dataclass(frozen=True)
class Stay:
    """A vehicle's time on site. Times are hours from the horizon's start, cut to the horizon.

    One vehicle's stays are in order, and no two of them touch the same step.
    """

    arrival: float
    departure: float
    capacity: float
    """The battery's size in kWh. For a vehicle known only by its need, what that need stores."""
    initial: float
    """The state of charge on arrival, from 0 to 1."""
    wanted: float
    """The state of charge that the driver asks for."""
    target: float
    """`wanted`, or the most that the stay allows if that is less."""


def _parked(value: object, info: ValidationInfo) -> Hours | str:
    if isinstance(value, str) and (value in Context.of(info).series or ":" not in value):
        return value
    return parse_hours(value)


class VisitingAsset(ComfortAsset):
    """An asset that is on site only during its stays, and has a charge to gain in each."""

    count: Annotated[int, Field(ge=0, strict=True)] = 1
    """How many such vehicles there are."""
    parked: Annotated[
        Window | Week | str, PlainValidator(_parked), Written("a window, a week or a name")
    ]
    """A stay in each window, or the name of a series of sessions."""

    @property
    @abstractmethod
    def there_at_start(self) -> bool:
        """Whether a visit that began before the horizon goes on in it."""

    @property
    @abstractmethod
    def known_by(self) -> str:
        """The key by which a state file gives its charge: `soc` or `need`."""

    @abstractmethod
    def stay(self, visit: Visit, arrival: float, departure: float) -> Stay:
        """For the part of a visit that lies between these hours."""

    @abstractmethod
    def stay_as_read(
        self, now: float, departure: float, soc: float | None, need: float | None
    ) -> Stay:
        """For one that a state file says is present."""

    @abstractmethod
    def reachable(
        self, arrival: float, departure: float, capacity: float, initial: float, wanted: float
    ) -> Stay:
        """The stay whose target is as near to `wanted` as its charger allows."""

    def least_soc(self, target: float, hours: float, capacity: float) -> float:
        """The state of charge from which it just reaches the target in so many hours."""
        return max(target - self.reachable(0, hours, capacity, 0.0, 1.0).target, 0.0)

    @abstractmethod
    def check_visits(self, label: str, visits: Visits) -> Iterator[tuple[str, str, str | None]]:
        """For each finding its key, its text and, if the spec is refused for it, the fix."""
