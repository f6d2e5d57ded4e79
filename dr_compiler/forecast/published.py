"""Series that name a forecast: it is read for the planned day, and history gives its errors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.data.records import Measurements
from dr_compiler.forecast.history import Pool, Records
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Dimension

_SIGNED = (Dimension.ENERGY_PRICE, Dimension.TEMPERATURE)
"""What may fall below zero though it never has."""


def with_forecasts(
    pool: Pool, planned: Pool, records: Records, forecasts: Mapping[str, str]
) -> Pool:
    """The pool holds the forecasts of its own days, and `planned` those of the planned one."""
    series = {name: v for name, v in pool.series.items() if name not in forecasts.values()}
    for name in series.keys() & forecasts.keys():
        record, forecast = records[name], planned.series[forecasts[name]]
        assert isinstance(record, Measurements)
        least = (
            -np.inf if record.dimension in _SIGNED else min(series[name].min(), forecast.min(), 0)
        )
        series[name] = (forecast + series[name] - pool.series[forecasts[name]]).clip(min=least)
    return replace(pool, series=series)


def check_forecasts(records: Records, findings: Findings) -> None:
    for name, forecast in findings.spec.forecasts.items():
        own, other = records.get(name), records.get(forecast)
        if not (isinstance(own, Measurements) and isinstance(other, Measurements)):
            continue
        if own.dimension is not other.dimension:
            findings.refuse(
                ("series", name, "forecast"),
                f"series '{name}' holds {own.dimension.noun}, and its forecast '{forecast}' "
                f"{other.dimension.noun}.",
                "Name another series, or give both a `unit` of one kind.",
            )
