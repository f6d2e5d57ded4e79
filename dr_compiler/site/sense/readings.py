"""Series that are unlikely to mean what the spec says."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted, figure
from dr_compiler.site.sense.evidence import Evidence, subject
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries

_MIDDAY = (10.0, 15.5)
"""Solar noon on the clock, in hours, from the eastern edge of a zone to the western in summer."""
_STUCK_HOURS, _STUCK_READINGS = 6, 6
_METERED = ("power", "peak_so_far", "temperature")
_NEVER_NEGATIVE = ("deviation_penalty", "draw", "energy", "limit", "demand_response")
_CODES = (-999, -9999, -99999, -999.9, -9999.9, -7999)


def outdoor_temperature(evidence: Evidence) -> Remarks:
    temperature = evidence.site.spec.weather.temperature
    if temperature is None:
        return
    values = evidence.sample(temperature)
    place, name = subject(("weather", "temperature"), temperature)
    if (high := values.max()) > 55 or np.median(values) > 42:
        meant = "kelvin: write K" if np.median(values) > 200 else "Fahrenheit: write degF"
        yield place, f"{name} puts it at {high:.0f} degC outdoors. It may be in {meant}."
    elif (low := values.min()) < -60:
        yield place, f"{name} puts it at {low:.0f} degC outdoors. Check its unit and its values."


def dew_point(evidence: Evidence) -> Remarks:
    weather = evidence.site.spec.weather
    if weather.dew_point is None or weather.temperature is None:
        return
    dew, air = (evidence.sample(each).mean() for each in (weather.dew_point, weather.temperature))
    if dew > air + 1:
        place, name = subject(("weather", "dew_point"), weather.dew_point)
        cause = f"{name} puts the dew point at {dew:.0f} degC, above the air's {air:.0f} degC."
        yield place, f"{cause} The two may be swapped, or this may be Fahrenheit or a humidity."


def sunshine(evidence: Evidence) -> Remarks:
    spec = evidence.site.spec
    irradiance = spec.weather.irradiance
    if irradiance is not None and (peak := evidence.sample(irradiance).max()) > 0:
        place, name = subject(("weather", "irradiance"), irradiance)
        if not 0.002 < peak < 2:
            reaches = f"{name} peaks at {figure(1000 * peak)} W/m²"
            yield place, f"{reaches}, and full sun is about 1,000 W/m². Check its unit."
    for keys, ref in series_in(spec):
        if ref.dimension is Dimension.IRRADIANCE or keys[-1] == "output":
            hour = _centre(*_by_hour(ref.series, evidence))
            if hour is not None and not _MIDDAY[0] <= hour <= _MIDDAY[1]:
                minute = 15 * round(4 * hour) % (24 * 60)
                yield (
                    ("series", ref.series),
                    f"The sunshine in series '{ref.series}' peaks near {minute // 60:02}:"
                    f"{minute % 60:02} local time, far from midday. Check the time zone: the "
                    "series' `timezone`, and the spec's.",
                )


def _by_hour(name: str, evidence: Evidence) -> tuple[Array, Array]:
    """Local clock times in hours, and how much the series holds at each."""
    timeline = evidence.site.timeline
    if trace := evidence.recent(name):
        middles = pd.to_datetime((trace.starts + trace.ends) // 2, unit="s", utc=True)
        local = middles.tz_convert(timeline.clock.zone)
        lengths = trace.ends - trace.starts
        return np.asarray(local.hour + local.minute / 60), trace.values * lengths
    values = evidence.site.series[name].sum(axis=0)
    return timeline.minutes / 60 + timeline.step / 2, values


def _centre(hours: Array, amounts: Array) -> float | None:
    """The mean time of day, taken round the clock. None if the amounts have no clear peak."""
    amounts = amounts.clip(min=0)
    pull = np.sum(amounts * np.exp(2j * math.pi * hours / 24))
    return float(np.angle(pull)) * 12 / math.pi % 24 if abs(pull) > 0.4 * amounts.sum() else None


def stuck(evidence: Evidence) -> Remarks:
    site = evidence.site
    for name in dict.fromkeys(r.series for keys, r in series_in(site.spec) if keys[-1] in _METERED):
        trace, (first, last) = evidence.recent(name), evidence.spans.get(name, (0, 0))
        runs = (
            [run for run in _flat_runs(trace) if run[1] > first and run[0] < last] if trace else []
        )
        if runs:
            start, end = max(runs, key=lambda run: run[1] - run[0])
            others = f", and {counted(len(runs) - 1, 'more time')}" if len(runs) > 1 else ""
            yield (
                ("series", name),
                f"Series '{name}' repeats one value for {(end - start) / HOUR:.0f} h from "
                f"{site.timeline.clock.shown(start)}{others}. Its meter may be stuck.",
            )


def _flat_runs(trace: Trace) -> Iterator[tuple[int, int]]:
    changes = (np.diff(trace.values) != 0) | (trace.starts[1:] > trace.ends[:-1])
    firsts = np.flatnonzero(np.append(True, changes))
    readings = np.diff(firsts, append=len(trace))
    starts, ends = trace.starts[firsts], trace.ends[firsts + readings - 1]
    # A schedule, a coarse meter or a machine that is off repeats itself for hours, and rightly.
    lively = (np.median(readings) == 1) & (trace.values[firsts] != 0)
    least = HOUR * np.where(lively, _STUCK_HOURS, 24)
    flat = (ends - starts >= least) & (readings >= _STUCK_READINGS)
    return zip(starts[flat].tolist(), ends[flat].tolist(), strict=True)


def out_of_range(evidence: Evidence) -> Remarks:
    """What a constant at the same key would be refused for."""
    for keys, ref in series_in(evidence.site.spec):
        if keys[-1] in _NEVER_NEGATIVE and evidence.site.values(ref).min() < 0:
            yield keys, f"Series '{ref.series}' falls below zero, which `{keys[-1]}` should not."
        if keys[-1] == "output" and ref.dimension is Dimension.POWER:
            if (most := evidence.sample(ref).max()) > 1.2:
                reaches = f"Series '{ref.series}' reaches {100 * most:,.0f} % of the panels'"
                yield keys, f"{reaches} capacity. Check its `unit`, or set `metered_capacity`."
        elif ref.dimension is Dimension.FRACTION and (most := evidence.sample(ref).max()) > 1.2:
            yield (
                ("series", ref.series, "unit"),
                f"Series '{ref.series}' reaches {100 * most:,.0f} %, and `{keys[-1]}` is a share "
                'of 100 % at most. If its values are per cent, write `unit: "%"`.',
            )


def missing_codes(evidence: Evidence) -> Remarks:
    """For series in the spec. The readers see to those in files."""
    for name, series in evidence.site.spec.series.items():
        if isinstance(series, DailySeries):
            numbers = [number for day in series.days for number in day.values()]
        elif isinstance(series, ValuesSeries):
            numbers = [number for values in series.lists for number in values]
        else:
            continue
        if code := next((number for number in numbers if number in _CODES), None):
            yield (
                ("series", name),
                f"Series '{name}' holds {code:g}, which often marks a missing value. "
                "drc takes it as it stands.",
            )


def stretched(evidence: Evidence) -> Remarks:
    """Values that were counted for a day of another length, and so miss their clock times."""
    spec, timeline = evidence.site.spec, evidence.site.timeline
    minutes = round(60 * timeline.reported * timeline.step)
    for name in series_in_use(spec):
        series = spec.series[name]
        for values in series.lists if isinstance(series, ValuesSeries) else ():
            each = minutes / len(values)
            on_grid = 60 % each == 0 or each % (60 if minutes % (24 * 60) else 15) == 0
            if len(set(values)) > 1 and not on_grid:
                yield (
                    ("series", name),
                    f"The {len(values)} values of series '{name}' span {minutes / 60:g} h, so "
                    f"each holds for {figure(each)} min and they drift off the clock. Give one "
                    "for each of those hours, or write them as `daily`, by clock time.",
                )


def unused(evidence: Evidence) -> Remarks:
    spec = evidence.site.spec
    used = set(series_in_use(spec))
    for name in spec.series:
        if name not in used:
            yield ("series", name), f"Series '{name}' is unused: nothing in the spec names it."
