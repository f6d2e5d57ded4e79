"""The ways to put a plant behind the service: in memory, or over a real driver on loopback.

Each is a module here with a class `Wired`, and is named as its driver.
"""

from importlib import import_module
from pkgutil import iter_modules

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import Site

IN_MEMORY = "memory"
DRIVERS = [module.name for module in iter_modules(__path__) if module.name != IN_MEMORY]


class Wiring:
    """A device that shows the plant's values, and gives it what drc writes."""

    def __init__(self, site: Site, plant: Plant) -> None:
        self.site, self.plant = site, plant

    def links(self) -> dict:
        """The spec's section of that name."""
        raise NotImplementedError

    def settle(self) -> None:
        """Returns once the plant has all that drc has written."""

    def show(self) -> None:
        """The plant has advanced. Returns once drc can read its new values."""

    def close(self) -> None:
        raise NotImplementedError


def wired(driver: str, site: Site, plant: Plant) -> Wiring:
    return import_module(f"{__name__}.{driver}").Wired(site, plant)
