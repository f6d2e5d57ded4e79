"""The units in which people read figures. Files always hold drc's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

Values = TypeVar("Values", float, np.ndarray)
UnitSystem = Literal["si", "us"]

STORED_AS = "report_units"
"""The key under which results remember the spec's `units`, so that `drc report` keeps them."""

_KBTU = 3600 / 1055.05585262
"""In a kWh."""


@dataclass(frozen=True)
class ShownUnit:
    """Called with values in drc's own unit, it gives them in this one."""

    name: str
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Values) -> Values:
        return self.scale * values + self.offset

    def __str__(self) -> str:
        return self.name


_UNITS = {
    "degC": ("°C", ShownUnit("°F", 1.8, 32)),
    "K": ("K", ShownUnit("°F", 1.8)),
    "K h": ("K h", ShownUnit("°F h", 1.8)),
    "kW/K": ("kW/K", ShownUnit("kBtu/h/°F", _KBTU / 1.8)),
    "kWh/K": ("kWh/K", ShownUnit("kBtu/°F", _KBTU / 1.8)),
    "m^2": ("m^2", ShownUnit("ft^2", 0.3048**-2)),
    "kg": ("kg", ShownUnit("lb", 1 / 0.45359237)),
    "kW of heat": ("kW", ShownUnit("kBtu/h", _KBTU)),
    "kWh of heat": ("kWh", ShownUnit("kBtu", _KBTU)),
    "kW of cold": ("kW", ShownUnit("tons", _KBTU / 12)),
    "kWh of cold": ("kWh", ShownUnit("ton-hours", _KBTU / 12)),
    "kWh of fuel": ("kWh", ShownUnit("therms", _KBTU / 100)),
}

_FIGURE = r"(?<![\w.,])-?\d[\d,]*(?:\.\d+)?"
_IN_DESCRIPTIONS = {
    "degC": _UNITS["degC"][1],
    "°C": _UNITS["degC"][1],
    "K more": ShownUnit("°F more", 1.8),
    "kW for each K": ShownUnit("kW for each °F", 1 / 1.8),
}


def shown_unit(unit: str, system: UnitSystem) -> ShownUnit:
    """`K` is a difference of temperatures. Electricity, and any unit not listed, stays as it is."""
    metric, customary = _UNITS.get(unit, (unit, ShownUnit(unit)))
    return customary if system == "us" else ShownUnit(metric)


def described_in(description: str, system: UnitSystem) -> str:
    """drc's own description of a series, with its temperatures in that system."""

    def converted(found: re.Match[str]) -> str:
        unit = _IN_DESCRIPTIONS[found[2]]
        figures = (unit(float(each.replace(",", ""))) for each in found[1].split(" to "))
        return f"{' to '.join(f'{round(each, 2):g}' for each in figures)} {unit}"

    pattern = rf"({_FIGURE}(?: to {_FIGURE})?) ({'|'.join(_IN_DESCRIPTIONS)})\b"
    return re.sub(pattern, converted, description) if system == "us" else description


def system_of(stored: Mapping[str, Any]) -> UnitSystem:
    return "us" if stored.get(STORED_AS) == "us" else "si"
