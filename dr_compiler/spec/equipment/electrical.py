"""Voltages, impedances, and the keys that give an asset reactive power.

These units stand only under keys that ask for them, so no reader takes kVA or kvarh for a load.
"""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from pydantic import PlainValidator, ValidationInfo

from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, SeriesRef, Written

PowerUnit = Literal["kW", "kVA", "kvar"]

_AC_UNIT = re.compile(r"(?<![^\W\d])(?P<prefix>[kKM]?)(?i:VA(?P<reactive>r?)(?P<hours>h?))\b")
_VOLTS = {"V": 1.0, "kV": 1e3, "KV": 1e3, "kv": 1e3}
_OHMS = {
    prefix + name: scale
    for prefix, scale in (("", 1.0), ("m", 1e-3), ("milli", 1e-3))
    for name in ("ohm", "ohms", "Ohm", "\u03a9", "\u2126")
}


class Apparent(float):
    """In kVA, or for each kVA."""


class Reactive(float):
    """In kvar or kvarh, or for each."""


_KINDS: dict[PowerUnit, type[float]] = {"kW": float, "kVA": Apparent, "kvar": Reactive}


def power_unit(value: object) -> PowerUnit:
    return next((unit for unit, kind in _KINDS.items() if type(value) is kind), "kW")


def as_real(value: object) -> tuple[object, PowerUnit]:
    """The quantity with watts in place of VA or var, and which of the three it was written in."""
    if not units.looks_like_quantity(value) or not (found := _AC_UNIT.search(str(value))):
        return value, "kW"
    watts = f"{found['prefix'].replace('K', 'k')}W{found['hours'].lower()}"
    return _AC_UNIT.sub(watts, str(value), count=1), "kvar" if found["reactive"] else "kVA"


@dataclass(frozen=True)
class AcMeasure(Measure):
    """A quantity that may be written in any of these kinds of power. Its type tells which."""

    kinds: tuple[PowerUnit, ...] = ("kW", "kVA", "kvar")

    def _validate(self, value: object, info: ValidationInfo) -> float | SeriesRef:
        real, unit = as_real(value)
        if unit not in self.kinds:
            hours = "h" * (self.dimension is Dimension.ENERGY_PRICE)
            allowed = " or ".join(kind + hours for kind in self.kinds)
            raise ValueError(f"'{value}' is in the wrong unit. Write it with {allowed}.")
        try:
            number = super()._validate(real, info)
        except ValueError as error:
            raise ValueError(str(error).replace(str(real), str(value))) from None
        return _KINDS[unit](number) if isinstance(number, float) else number


def _scaled(value: object, scales: dict[str, float], wanted: str, least: float) -> float:
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S+)\s*", str(value))
    if found is None or found[2] not in scales:
        raise ValueError(f"'{value}' is not {wanted}.")
    if not least <= (number := float(found[1]) * scales[found[2]]) <= 1e6:
        raise ValueError(f"{value} is out of range. Write {wanted}.")
    return number


Voltage = Annotated[
    float,
    PlainValidator(partial(_scaled, scales=_VOLTS, wanted="a voltage, such as 400 V", least=48)),
    Written("a voltage, such as `400 V`"),
]
Current = Annotated[
    float,
    PlainValidator(partial(_scaled, scales={"A": 1.0}, wanted="a current, such as 16 A", least=0)),
    Written("a current, such as `16 A`"),
]
Impedance = Annotated[
    float,
    PlainValidator(
        partial(_scaled, scales=_OHMS, wanted="an impedance, such as 0.08 ohm", least=0)
    ),
    Written("an impedance, such as `0.08 ohm`"),
]


class LaggingAsset(Asset):
    """An asset that draws reactive power along with its power."""

    power_factor: Annotated[float, Measure(Dimension.FRACTION, 0.1, 1)] = 1.0
    """Its kW over its kVA, lagging."""

    @property
    def kvar_per_kw(self) -> float:
        return math.tan(math.acos(self.power_factor))


class InverterAsset(Asset):
    """An asset whose inverter may give or take reactive power."""

    inverter: (
        Annotated[
            float,
            Written("an apparent power, such as `60 kVA`"),
            AcMeasure(Dimension.POWER, positive=True, kinds=("kVA",)),
        ]
        | None
    ) = None
    """Its inverter's rating. It bounds the power, and what is left can be reactive power."""

    @property
    def inverter_kva(self) -> float:
        return self.inverter or math.inf
