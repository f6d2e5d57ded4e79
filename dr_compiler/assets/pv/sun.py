"""What the sun lets panels give. It is data of the site, which the model and the audit share."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.pv.spec import Pv
from dr_compiler.site.site import Site

_UNKNOWN_TEMPERATURE = 20.0
_MOST_AT_NIGHT = 0.1


def output_share(site: Site, panels: Pv) -> Array:
    """The available power as a share of the capacity, by scenario and time.

    It follows the site's series as they are now, and so every update of their forecast.
    """
    if panels.output is not None:
        return site.values(panels.output).clip(0, 1)
    weather, location = site.spec.weather, site.spec.location
    irradiance = site.values(weather.irradiance).clip(min=0)
    if panels.tilt is not None and location is not None:
        from dr_compiler.assets.pv import pvwatts  # pvlib is an extra, and slow to import.

        plane = pvwatts.Plane(location, panels.tilt, panels.facing(location))
        irradiance = pvwatts.on_plane(plane, site.timeline, irradiance)
        if not panels.has_performance_ratio:
            known = weather.temperature is not None
            air = site.values(weather.temperature if known else _UNKNOWN_TEMPERATURE)
            return pvwatts.ac_share(irradiance, air, panels.losses)
    return (panels.performance_ratio * irradiance).clip(0, 1)


def doubts_of_location(site: Site) -> Iterator[str]:
    from dr_compiler.assets.pv import pvwatts

    assert site.spec.location is not None
    irradiance = site.probability @ site.values(site.spec.weather.irradiance).clip(min=0)
    dark = pvwatts.is_dark(site.spec.location, site.timeline)
    if np.sum(irradiance[dark]) > _MOST_AT_NIGHT * irradiance.sum():
        yield (
            f"{100 * irradiance[dark].sum() / irradiance.sum():.0f} % of the irradiance comes "
            "while the sun is down at this `location`. Check the time zone of its file, and the "
            "signs: south and west are negative."
        )
