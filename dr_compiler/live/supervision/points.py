"""The spec's points, each with its device and the way between its unit and drc's."""

import math
from dataclasses import dataclass
from typing import Self

from dr_compiler.spec import Spec
from dr_compiler.spec.links.bacnet import ObjectId, Point
from dr_compiler.spec.units import Dimension, Unit, parse_unit

_STATED_UNITS = {
    "degrees-celsius": "degC",
    "degrees-fahrenheit": "degF",
    "degrees-kelvin": "K",
    "watts": "W",
    "kilowatts": "kW",
    "megawatts": "MW",
    "watt-hours": "Wh",
    "kilowatt-hours": "kWh",
    "megawatt-hours": "MWh",
    "percent": "%",
    "watts-per-square-meter": "W/m^2",
}
"""BACnet's names for the units that are likely to be mistaken for each other."""


@dataclass(frozen=True)
class LinkedPoint:
    subject: str
    """What it stands for, such as `Office.hvac: temperature`."""
    device: str
    object: ObjectId
    unit_name: str = ""
    unit: Unit = Unit(Dimension.FRACTION)  # noqa: RUF009
    scale: float = 1.0

    @classmethod
    def of(cls, subject: str, point: Point, spec: Spec) -> Self:
        assert spec.links.bacnet is not None
        device, unit = spec.links.bacnet.device_of(point), parse_unit(point.unit, spec.currency)
        return cls(subject, device, point.object, point.unit, unit, point.scale)

    @property
    def name(self) -> str:
        return f"{self.object} on '{self.device}'"

    def __str__(self) -> str:
        return f"{self.name} ({self.subject})"

    def from_device(self, number: float) -> float:
        return number * self.scale * self.unit.scale + self.unit.offset

    def for_device(self, value: float) -> float:
        return (value - self.unit.offset) / self.unit.scale / self.scale + 0.0

    def agree(self, one: float | None, other: float | None, tolerance: float) -> bool:
        """Whether two of its numbers are no further apart than that, in drc's unit."""
        if one is None or other is None:
            return one is other
        return math.isclose(*map(self.from_device, (one, other)), rel_tol=1e-6, abs_tol=tolerance)

    def contradicts(self, stated: str | None) -> bool:
        """Whether the unit that the object states is surely not the spec's."""
        if stated not in _STATED_UNITS or abs(self.scale) != 1 or not self.unit_name:
            return False
        own, its = self.unit, parse_unit(_STATED_UNITS[stated])
        same_size = math.isclose(own.scale, its.scale) and abs(own.offset - its.offset) < 1e-6
        return own.dimension is not its.dimension or not same_size
