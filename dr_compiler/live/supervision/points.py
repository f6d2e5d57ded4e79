"""The spec's points, each with its device and the way between its unit and drc's."""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Unit, parse_unit
from dr_compiler.spec.sections.links.equipment import BasePoint, EquipmentLink, Use


class FieldDevice(NamedTuple):
    driver: str
    name: str
    location: str


@dataclass(frozen=True)
class FieldPoint:
    use: Use
    device: FieldDevice
    unit: Unit
    stale: dt.timedelta

    @property
    def label(self) -> str | None:
        """Its asset. None for the site's own points."""
        return self.use.label

    @property
    def spec(self) -> BasePoint:
        return self.use.point

    @property
    def is_total(self) -> bool:
        """Whether it is a running total, whose rate is what counts."""
        return self.use.is_rate and self.unit.dimension.per_hour is not self.unit.dimension

    @property
    def size(self) -> float:
        """Of one unit of its number, in drc's unit."""
        return abs(self.spec.scale) * self.unit.scale

    @property
    def name(self) -> str:
        return f"{self.spec.location} on '{self.device.name}'"

    def __str__(self) -> str:
        return f"{self.name} ({self.use.subject})"

    def from_device(self, number: float) -> float:
        return number * self.spec.scale * self.unit.scale + self.unit.offset

    def for_device(self, value: float) -> float:
        return (value - self.unit.offset) / self.unit.scale / self.spec.scale + 0.0

    def agree(self, one: float | None, other: float | None, tolerance: float) -> bool:
        """Whether two of its numbers are no further apart than that, in drc's unit."""
        if one is None or other is None:
            return one is other
        return math.isclose(*map(self.from_device, (one, other)), rel_tol=1e-6, abs_tol=tolerance)


def points_of(spec: Spec, uses: Callable[[EquipmentLink], Iterable[Use]]) -> list[FieldPoint]:
    """Over all links."""
    return [
        FieldPoint(
            use,
            FieldDevice(driver, name := link.device_of(use.point), link.devices[name].location),
            parse_unit(use.point.unit, spec.currency),
            dt.timedelta(hours=link.stale),
        )
        for driver, link in spec.links.equipment().items()
        for use in uses(link)
    ]


def hours(span: dt.timedelta) -> float:
    return span / dt.timedelta(hours=1)
