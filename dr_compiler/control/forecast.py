"""Corrects the scenarios' near future by what was last measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements
from dr_compiler.problems import InputError, Problem
from dr_compiler.scenarios.history import Records
from dr_compiler.scenarios.site import Site
from dr_compiler.scenarios.trace import Trace
from dr_compiler.scenarios.uses import from_files, on_horizon
from dr_compiler.spec import Spec
from dr_compiler.spec.units import Dimension

_MEMORY_HOURS = {Dimension.ENERGY_PRICE: 0.5, Dimension.TEMPERATURE: 6.0}
_USUAL_MEMORY_HOURS = 2.0
"""The time in which a departure from the usual fades to 1/e."""


def refuse_foresight(spec: Spec) -> None:
    """Without history, a measured series would be read for hours that have not yet come."""
    if spec.scenarios and spec.scenarios.history:
        return
    names = [
        name
        for name in from_files(spec, on_horizon(spec))
        if not getattr(spec.series[name], "known", False)
    ]
    fix = "Add `scenarios: {history: {days: 10}}`, or `known: true` if it is a forecast."
    cause = "series '{}' would be read for the planned day, which has not yet happened."
    if names:
        raise InputError(*(Problem(spec.place("series", n), cause.format(n), fix) for n in names))


def measured_so_far(site: Site, records: Records, step: int) -> dict[str, Array]:
    """Each series from history in the steps before this one. NaN where its file has no value."""
    edges, found = site.timeline.edges[: step + 1], {}
    for name in (name for factor in site.provenance.factors for name in factor.series):
        if isinstance(record := records[name], Measurements):
            found[name] = Trace.of(record, int(edges[-1])).means(edges[:-1], edges[1:])
    return found


def corrected(site: Site, records: Records, step: int, latest: Mapping[str, float]) -> Site:
    """From `step` on, each scenario fades in from the usual course shifted to the latest value."""
    series, ahead = (
        dict(site.series),
        site.timeline.step * np.arange(1, len(site.timeline) - step + 1),
    )
    for name, value in latest.items():
        record, values = records[name], site.series[name]
        assert isinstance(record, Measurements)
        usual = np.median(values, axis=0)
        shifted = usual[step:] + value - usual[max(step - 1, 0)]
        if record.dimension is Dimension.IRRADIANCE:
            shifted = np.where(usual[step:] > 0, shifted, 0)
        if record.dimension not in _MEMORY_HOURS:
            shifted = shifted.clip(min=min(values.min(), value, 0))
        trust = np.exp(-ahead / _MEMORY_HOURS.get(record.dimension, _USUAL_MEMORY_HOURS))
        series[name] = np.hstack(
            [values[:, :step], trust * shifted + (1 - trust) * values[:, step:]]
        )
    return replace(site, series=series)
