"""The price of gas, and the keys of prices that read a meter."""

from dr_compiler.spec.quantities.values import KeyPath, Schema, VaryingPrice

_METERED = ("peak_so_far", "expected_peak", "past_peak", "monthly_energy", "system_load")


class Gas(Schema):
    """The gas supply."""

    price: VaryingPrice
    """The price per energy of gas."""


def is_the_power_systems(keys: KeyPath) -> bool:
    """Whether a series under these keys is metered on the whole power system, not at the site."""
    return keys[0] == "tariff" and keys[-1] == "system_load"


def reads_a_meter(keys: KeyPath) -> bool:
    """Whether a series under these keys is read for the days before the horizon alone."""
    if keys[0] == "programs":
        return keys[-1] == "meter"
    return keys[0] == "tariff" and keys[-1] in _METERED
