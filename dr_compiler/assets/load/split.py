"""Takes the HVAC out of a whole-building meter, so that a plan does not count it twice."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.spec import COILS, Hvac
from dr_compiler.assets.load.signature import (
    Conditions,
    Flags,
    Ramp,
    Signature,
    fit_signature,
    weekly_means,
)
from dr_compiler.assets.load.spec import Load
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted, figure
from dr_compiler.site.derived import Derived, hvac_part
from dr_compiler.site.first_days import GoodFor, Shortage
from dr_compiler.site.sense import Evidence
from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef, Varying
from dr_compiler.spec.quantities.week import MINUTES, SUNDAY, open_minutes

_DAYS_TRIED = (56, 182, 364)
"""Recent days are most like the planned one, but only more may show the HVAC idle."""
_FEWEST_DAYS, _ENOUGH_DAYS = 14, 28
_LEAST_EXPLAINED, _MOST_CUT = 0.5, 0.05
_ODD = 4
"""How many times the usual residual from the weekly pattern leaves a day out of the fit."""


@dataclass(frozen=True, eq=False)
class _MeasuredPast:
    """What was measured before the planned day."""

    evidence: Evidence

    def means(self, value: Varying | None, starts: Instants, ends: Instants) -> Array:
        """NaN where a file has no value, and zero for what is in no file."""
        if not isinstance(value, SeriesRef):
            return np.zeros(len(starts))
        record = self.evidence.records.get(value.series)
        if not isinstance(record, Measurements):
            return np.zeros(len(starts))
        trace = Trace.of(record, int(self.evidence.site.timeline.edges[0]))
        return value.applied(trace.means(starts, ends))

    def conditions(self, starts: Instants, ends: Instants) -> Conditions:
        site = self.evidence.site
        return Conditions(
            _hour_of_week((starts + ends) // 2, site.timeline),
            self.means(site.spec.weather.temperature, starts, ends),
            self.means(site.spec.weather.irradiance, starts, ends),
        )


@dataclass(frozen=True, eq=False)
class _Fit:
    signature: Signature
    days: int
    """How many days' worth of readings it rests on."""
    usual: Array
    """The HVAC's mean power in each hour of the week."""

    def caveats(self) -> Iterator[str]:
        signature = self.signature
        if self.days < _ENOUGH_DAYS:
            yield f"It rests on only {counted(self.days, 'day')}."
        if not signature.ramps:
            yield "The meter does not follow the weather, so nothing is taken out."
        elif signature.explained < _LEAST_EXPLAINED:
            share = f"{100 * signature.explained:.0f} %"
            yield f"The weather explains only {share} of how the meter varies from week to week."
        if not all(ramp.seen_idle for ramp in signature.ramps):
            yield (
                "The data never show the HVAC idle, so what it draws even in the mildest of that "
                "weather stays in the load, and counts twice."
            )


def split_meter(evidence: Evidence, load: Declared[Load], findings: Findings) -> Derived | None:
    """The load less its HVAC, or None if the data are refused."""
    site, meter, keys = evidence.site, load.asset.power, (*load.path, "includes")
    assert isinstance(meter, SeriesRef)
    past, zones = _MeasuredPast(evidence), load.asset.included(site.spec, load)
    if (fit := _fit(past, meter, zones)) is None:
        need = (
            f"to take the HVAC out of '{meter.series}', drc needs {_FEWEST_DAYS} days of it and of "
            f"the outdoor temperature in the year before {site.timeline.dates[0]}."
        )
        if findings.falls_back:
            text = f"Series '{meter.series}' is too short: {need}"
            findings.notices.append(Shortage(text, None, meter.series, GoodFor.NOTHING))
        else:
            fix = "Add earlier data to their files, or use a meter without the HVAC."
            findings.refuse(keys, need, fix)
        return None
    fitted, guessed = _on_horizon(fit, past, meter)
    whole, rating = site.values(meter), sum(max(map(x.asset.rating, COILS)) for x in zones)
    part = np.minimum(fitted, whole.clip(0, rating))
    caveats = list(fit.caveats())
    if guessed:
        caveats.append("Where the weather is missing, the hour's usual part is taken out.")
    if (fitted - part).sum() > _MOST_CUT * fitted.sum():
        caveats.append("The fitted part passes the meter or the HVAC's `max_power`, and is cut.")
    if caveats:
        opening = f"The split of '{load.label}' into HVAC and other load is uncertain."
        findings.note(keys, " ".join([opening, *caveats]))
    rest = SeriesRef(f"{load.label}, less its HVAC", Dimension.POWER)
    return Derived(
        load.asset.model_copy(update={"power": rest}),
        {rest.series: whole - part, hvac_part(load.label): part},
        {hvac_part(load.label): _described(fit, meter)},
    )


def _fit(past: _MeasuredPast, meter: SeriesRef, zones: Sequence[Declared[Hvac]]) -> _Fit | None:
    """On the fewest days that leave no caveat, or else on those that leave the fewest."""
    site = past.evidence.site
    ends = site.timeline.edges[0] - HOUR * np.arange(24 * _DAYS_TRIED[-1])
    readings, conditions = past.means(meter, ends - HOUR, ends), past.conditions(ends - HOUR, ends)
    whole = np.isfinite(readings + conditions.temperature)
    if np.isnan(conditions.sun[whole]).sum() > 0.1 * whole.sum():
        conditions.sun[:] = 0
    whole &= np.isfinite(conditions.sun)
    if whole.sum() < 24 * _FEWEST_DAYS - 1:  # A clock change may take an hour.
        return None
    actions = {1: "cooling", -1: "heating"}
    signs = [sign for sign in actions if any(zone.asset.does(actions[sign]) for zone in zones)]

    def fit_on(rows: Flags) -> _Fit:
        seen = conditions.where(rows)
        signature = fit_signature(readings[rows], seen, signs, _open_hours(site, zones))
        usual = weekly_means(signature.power(seen), seen.hour)
        return _Fit(signature, round(rows.sum() / 24), usual)

    fits = []
    for count in sorted({min(24 * days, whole.sum()) for days in _DAYS_TRIED}):
        rows = whole & (whole.cumsum() <= count)
        fits.append(fit_on(rows))
        rest = readings[rows] - fits[-1].signature.power(conditions.where(rows))
        if (odd := _on_odd_days(rest, conditions.hour[rows], np.flatnonzero(rows) // 24)).any():
            rows[rows] = ~odd
            fits[-1] = fit_on(rows)
        if not any(fits[-1].caveats()):
            break
    return min(fits, key=lambda fit: (not fit.signature.ramps, len(list(fit.caveats()))))


def _on_odd_days(rest: Array, hour: NDArray[np.int64], day: NDArray[np.int64]) -> Flags:
    """Days such as an unlisted holiday, whose other load lies far from its weekly pattern."""
    residual = (rest - pd.Series(rest).groupby(hour).transform("median")).abs()
    of_day = residual.groupby(day).transform("mean").to_numpy()
    return np.asarray(of_day > _ODD * max(np.median(of_day), 0.01 * np.abs(rest).mean()))


def _hour_of_week(instants: Instants, timeline: Timeline) -> NDArray[np.int64]:
    """A holiday counts as a Sunday."""
    local = pd.to_datetime(instants, unit="s", utc=True).tz_convert(timeline.clock.zone)
    day, dates = pd.factorize(local.tz_localize(None).normalize())
    kinds = [SUNDAY if date in timeline.holidays else date.weekday() for date in dates.date]
    return np.asarray(24 * np.array(kinds)[day] + local.hour)


def _open_hours(site: Site, zones: Sequence[Declared[Hvac]]) -> Flags:
    week = (SUNDAY, *range(7))
    minutes = [open_minutes(site.spec.comfort_hours(zone.building), week) for zone in zones]
    return np.asarray(np.any(minutes, axis=0)[MINUTES + 30 :: 60])


def _on_horizon(fit: _Fit, past: _MeasuredPast, meter: SeriesRef) -> tuple[Array, bool]:
    """The HVAC's part by scenario and time, and whether any of the weather was missing.

    A reading holds the HVAC of its own day's weather, whatever weather its scenario has.
    """
    site = past.evidence.site
    timeline, pieces = site.timeline, math.ceil(site.timeline.step)
    days = next((f.days for f in site.provenance.factors if meter.series in f.series), None)
    if days is None or meter.series in site.spec.forecasts:
        starts, ends = _in_pieces(timeline.edges[:-1], timeline.edges[1:], pieces)
        hour = np.tile(_hour_of_week((starts + ends) // 2, timeline), len(site.scenarios))
        weather = site.spec.weather.temperature, site.spec.weather.irradiance
        conditions = Conditions(hour, *(site.values(each).repeat(pieces) for each in weather))
        taken = np.arange(len(site.scenarios))
    else:
        distinct, taken = np.unique(days, return_inverse=True)
        spans = np.hstack([timeline.spans_from(dt.date.fromisoformat(day)) for day in distinct])
        conditions = past.conditions(*_in_pieces(spans[0], spans[1], pieces))
    power = fit.signature.power(conditions)
    filled = np.where(np.isnan(power), fit.usual[conditions.hour], power)
    by_step = filled.reshape(-1, len(timeline), pieces).mean(axis=2)
    return by_step[taken], bool(np.isnan(power).any())


def _in_pieces(starts: Instants, ends: Instants, pieces: int) -> tuple[Instants, Instants]:
    edges = starts[:, None] + (ends - starts)[:, None] * np.arange(pieces + 1) // pieces
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _described(fit: _Fit, meter: SeriesRef) -> str:
    signature = fit.signature
    times = ["at all hours"] if len(signature.regimes) == 1 else ["when open", "when closed"]
    lines = [
        f"{when} {' and '.join(map(_ramp_in_words, regime.ramps)) or 'nothing'}"
        for when, regime in zip(times, signature.regimes, strict=True)
    ]
    sun = f" Sun of 1,000 W/m² counts as {signature.sun:g} K more." * bool(signature.sun)
    return (
        f"The part of '{meter.series}' that follows the weather, fitted on "
        f"{counted(fit.days, 'day')} before the planned one: {', and '.join(lines)}.{sun} That "
        f"explains {100 * signature.explained:.0f} % of how the meter varies from week to week."
    )


def _ramp_in_words(ramp: Ramp) -> str:
    side = "above" if ramp.sign > 0 else "below"
    return f"{figure(ramp.slope)} kW for each K {side} {ramp.balance:.1f} °C"
