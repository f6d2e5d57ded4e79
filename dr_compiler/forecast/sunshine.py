"""How past sunshine would look in the horizon's season. The site's place is read off its data."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.past_days import PastDays

_LATITUDES = np.radians(np.arange(-66, 67, 3))[:, None]
_TILT, _YEAR, _SINCE_SOLSTICE = np.radians(23.44), 365.2422, 10.5
"""The earth's tilt, the days in a year, and those from a December solstice to 1 January 1970."""
_AIR = 1.15
"""A clear sky gives about this power of the sine of the sun's height."""
_TWILIGHT = 0.02
"""The share of an overhead sun that keeps the ratio of two dawns finite."""


def seasonal_factor(irradiance: Array, days: PastDays) -> Array:
    """For each past step, the clear sky at its time on the horizon's first day, over its own."""
    past, factor = irradiance[: days.first], np.ones(len(irradiance))
    time = days.edges[0] / (24 * HOUR) + (np.arange(days.first + days.day) + 0.5) / days.day
    if np.nansum(past) > 0:
        clear = (_clear_sky(past, time) + _TWILIGHT).reshape(-1, days.day)
        factor[: days.first] = (clear[-1] / clear[:-1]).ravel()
    return factor


def ceiling(irradiance: Array, forecast: Array, days: PastDays) -> Array:
    """The most that was measured of late, plus what the forecast exceeds its own most by.

    So a forecast that often overshoots is cut, and that of a first clear day after dull weeks not.
    """
    measured, foreseen = days.highest(irradiance), days.highest(forecast)
    brighter = forecast[days.first :] - np.where(np.isfinite(foreseen), foreseen, measured)
    return np.asarray(measured + np.fmax(brighter, 0))


def _clear_sky(past: Array, time: Array) -> Array:
    """At these days since 1970, for the latitude and the noon that fit the `past` ones best."""
    measured, seen = np.nan_to_num(past), slice(len(past))
    noon = np.angle(measured @ np.exp(2j * np.pi * time[seen]))
    declination = -_TILT * np.cos(2 * np.pi * (time + _SINCE_SOLSTICE) / _YEAR)
    turned = np.cos(declination) * np.cos(2 * np.pi * time - noon)
    height = np.sin(_LATITUDES) * np.sin(declination) + np.cos(_LATITUDES) * turned
    clear = height.clip(min=0) ** _AIR
    size = (clear[:, seen] ** 2 @ np.isfinite(past)).clip(min=1e-12)
    return np.asarray(clear[np.argmax((clear[:, seen] @ measured) ** 2 / size)])
