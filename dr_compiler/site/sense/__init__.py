"""Notices for what is valid but unlikely. They never change a value."""

from dr_compiler.site.sense import prices, readings, windows
from dr_compiler.site.sense.evidence import Evidence
from dr_compiler.spec.equipment.assets import Remarks

__all__ = ["Evidence", "remarks"]

_CHECKS = (
    prices.of_assets,
    readings.outdoor_temperature,
    readings.dew_point,
    readings.sunshine,
    readings.stuck,
    readings.out_of_range,
    readings.missing_codes,
    readings.stretched,
    readings.unused,
    windows.within_steps,
)


def remarks(evidence: Evidence) -> Remarks:
    for check in (*(stream.sense_check for stream in evidence.site.streams), *_CHECKS):
        yield from check(evidence)
    declared = list(evidence.site.spec.declared())
    for schema in dict.fromkeys(type(each.asset) for each in declared):
        yield from schema.sense_check(
            evidence.site, [d for d in declared if type(d.asset) is schema]
        )
