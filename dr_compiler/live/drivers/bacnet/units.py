"""Holds the unit that an object states against the spec's."""

import math

from dr_compiler.spec.quantities.units import Unit, parse_unit

_UNITS = {
    "degrees-celsius": "degC",
    "degrees-fahrenheit": "degF",
    "degrees-kelvin": "K",
    "milliwatts": "milliwatt",
    "watts": "W",
    "kilowatts": "kW",
    "megawatts": "MW",
    "btus-per-hour": "Btu/h",
    "kilo-btus-per-hour": "kBtu/h",
    "horsepower": "hp",
    "tons-refrigeration": "refrigeration_ton",
    "watt-hours": "Wh",
    "kilowatt-hours": "kWh",
    "megawatt-hours": "MWh",
    "joules": "J",
    "kilojoules": "kJ",
    "megajoules": "MJ",
    "btus": "Btu",
    "kilo-btus": "kBtu",
    "mega-btus": "MMBtu",
    "therms": "therm",
    "ton-hours": "refrigeration_ton*h",
    "percent": "%",
    "percent-relative-humidity": "%",
    "watts-per-square-meter": "W/m^2",
    "watts-per-square-foot": "W/ft^2",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
}
"""By BACnet's names, those that a spec can write too."""


def contradicts(stated: str, own: Unit, scale: float) -> bool:
    """A `scale` may turn amperes into kW, but none turns reactive power into real power."""
    # A vendor's own unit is a bare number, and BACnet does not say which currency `currency1` is.
    if stated == "no-units" or stated.isdecimal() or stated.startswith("currency"):
        return False
    if abs(scale) != 1:
        return stated.endswith("reactive")
    if stated not in _UNITS:
        return True
    its = parse_unit(_UNITS[stated])
    same_size = (
        math.isclose(own.scale, its.scale, rel_tol=1e-3) and abs(own.offset - its.offset) < 1e-6
    )
    return own.dimension is not its.dimension or not same_size
