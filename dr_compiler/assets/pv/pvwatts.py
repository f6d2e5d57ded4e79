"""From the global horizontal irradiance to an inverter's output, by the steps of PVWatts."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import atmosphere, iam, inverter, irradiance, pvsystem, solarposition, temperature

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Location

_CLEARNESS = np.linspace(0.001, 1, 41)
"""The shares of the irradiance above the atmosphere for which a step's gain is tabulated."""
_BLOCK = 1024
"""How many steps are tabulated at once. The MPC asks for much the same ones again and again."""
_PIECE = HOUR // 3
"""The longest time for which the sun is taken to stand still."""
_ALBEDO = 0.2
_WIND = 3.0
"""In m/s."""
_OPEN_RACK = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
_PER_KELVIN = -0.0037
_DC_TO_AC = 1.2
_INVERTER_EFFICIENCY = 0.96

_passing = partial(iam.physical, n_ar=1.29)
"""The share of a beam that passes glass with an anti-reflective coat, by its angle."""


class Plane(NamedTuple):
    location: Location
    tilt: float
    azimuth: float


def on_plane(plane: Plane, timeline: Timeline, horizontal: Array) -> Array:
    """What passes the panels' glass. Both are means of a step in kW/m², by scenario and time."""
    above, gains = _tables(plane, timeline)
    possible = np.minimum(horizontal, above)
    level = np.interp(possible / above.clip(min=1e-9), _CLEARNESS, np.arange(len(_CLEARNESS)))
    lower, steps = level.astype(int).clip(max=len(_CLEARNESS) - 2), np.arange(len(timeline))
    gain = gains[steps, lower] + (level - lower) * (gains[steps, lower + 1] - gains[steps, lower])
    # Twilight, or an hour's mean in a step at dawn, has more than the sun's height can explain.
    return gain * possible + irradiance.isotropic(plane.tilt, horizontal - possible)


def ac_share(effective: Array, air: Array, losses: float) -> Array:
    """The output as a share of the panels' peak power."""
    cell = temperature.sapm_cell(1000 * effective, air, _WIND, **_OPEN_RACK)
    dc = (1 - losses) * pvsystem.pvwatts_dc(1000 * effective, cell, 1.0, _PER_KELVIN)
    rating = 1 / _DC_TO_AC / _INVERTER_EFFICIENCY
    return np.asarray(inverter.pvwatts(dc, rating, _INVERTER_EFFICIENCY))


def is_dark(location: Location, timeline: Timeline) -> Flags:
    return _tables(Plane(location, 0, 0), timeline)[0] == 0


def _tables(plane: Plane, timeline: Timeline) -> tuple[Array, Array]:
    seconds = round(HOUR * timeline.step)
    first, shift = divmod(int(timeline.edges[0]), seconds)
    numbers = range(first // _BLOCK, (first + len(timeline) - 1) // _BLOCK + 1)
    blocks = [_block(plane, number * _BLOCK * seconds + shift, seconds) for number in numbers]
    wanted = slice(first % _BLOCK, first % _BLOCK + len(timeline))
    above, gains = (np.concatenate(parts)[wanted] for parts in zip(*blocks, strict=True))
    return above, gains


@lru_cache(512)
def _block(plane: Plane, start: int, seconds: int) -> tuple[Array, Array]:
    """By step, the horizontal irradiance above the atmosphere in kW/m², and by clearness too,
    the irradiance on the plane over that on the ground. A step's clearness holds throughout it."""
    pieces = math.ceil(seconds / _PIECE)
    middles = start + seconds * (np.arange(_BLOCK * pieces) + 0.5) / pieces
    times = pd.to_datetime(middles, unit="s", utc=True)
    sun = solarposition.get_solarposition(times, plane.location.latitude, plane.location.longitude)
    zenith, azimuth = (sun[key].to_numpy()[:, None] for key in ("apparent_zenith", "azimuth"))
    day = times.day_of_year.to_numpy()[:, None]
    above = irradiance.get_extra_radiation(day) * np.cos(np.radians(zenith)).clip(min=0)
    up, passing = above[:, 0] > 0, np.zeros((len(times), len(_CLEARNESS)))
    passing[up] = _through_glass(plane, above[up] * _CLEARNESS, zenith[up], azimuth[up], day[up])
    above, passing = (x.reshape(_BLOCK, pieces, -1).mean(axis=1) for x in (above, passing))
    return above[:, 0] / 1000, passing / (above * _CLEARNESS).clip(min=1e-9)


def _through_glass(plane: Plane, ghi: Array, zenith: Array, azimuth: Array, day: Array) -> Array:
    """DISC splits the irradiance, in W/m², and Perez's model turns the sky's part to the plane."""
    dni = irradiance.disc(ghi, zenith, day)["dni"]
    dhi = (ghi - dni * np.cos(np.radians(zenith))).clip(min=1e-9)
    angles = plane.tilt, plane.azimuth
    incidence = irradiance.aoi(*angles, zenith, azimuth)
    beam = dni * np.cos(np.radians(incidence)).clip(min=0) * _passing(incidence)
    extra, airmass = irradiance.get_extra_radiation(day), atmosphere.get_relative_airmass(zenith)
    sky = irradiance.perez(*angles, dhi, dni, extra, zenith, azimuth, airmass)
    ground = irradiance.get_ground_diffuse(plane.tilt, ghi, _ALBEDO)
    sky_passes, ground_passes = _diffuse_passing(plane.tilt)
    return np.asarray(beam + sky_passes * sky + ground_passes * ground)


def _diffuse_passing(tilt: float) -> tuple[float, float]:
    """By Brandemuehl and Beckman's angles, at which a beam would lose as much by reflection."""
    sky = 59.7 - 0.1388 * tilt + 0.001497 * tilt**2
    ground = 90 - 0.5788 * tilt + 0.002693 * tilt**2
    return float(_passing(sky)), float(_passing(ground))
