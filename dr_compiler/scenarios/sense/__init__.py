"""Notices for what is valid but unlikely. They never change a value."""

from dr_compiler.scenarios.sense import assets, prices, readings
from dr_compiler.scenarios.sense.evidence import Evidence, Remarks

__all__ = ["Evidence", "remarks"]

_CHECKS = (
    prices.far_off,
    readings.outdoor_temperature,
    readings.sunshine,
    readings.stuck,
    readings.out_of_range,
    readings.missing_codes,
    readings.stretched,
    readings.unused,
    assets.loads,
    assets.temperatures,
    assets.time_constants,
    assets.heat_counted_twice,
)


def remarks(evidence: Evidence) -> Remarks:
    for check in _CHECKS:
        yield from check(evidence)
