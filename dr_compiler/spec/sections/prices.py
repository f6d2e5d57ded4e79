"""The price of gas, and the keys of prices that read a meter."""

from dr_compiler.spec.quantities.values import KeyPath, Schema, VaryingPrice

_METERED = ("peak_so_far", "expected_peak", "past_peak", "monthly_energy")


class Gas(Schema):
    """The gas supply."""

    price: VaryingPrice
    """The price per energy of gas."""


def reads_a_meter(keys: KeyPath) -> bool:
    """Whether a series under these keys is read for the days before the horizon alone."""
    return keys[0] == "tariff" and keys[-1] in _METERED
