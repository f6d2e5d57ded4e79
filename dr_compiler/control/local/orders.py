"""What the local controllers are told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dr_compiler.arrays import Array

SIDES = ("heating", "cooling")
"""Of a thermostat."""


@dataclass(frozen=True, eq=False)
class Orders:
    """By asset label, with arrays over the site's steps."""

    bands: Mapping[str, Array]
    """For an asset with a thermostat, the lowest and the highest temperature that it allows."""
    set_points: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """In kW, by name. An asset that has none, or NaN, follows its rule."""
    limits_import: bool = False
    """Whether load is shed for the grid's limit, and for every limit by shedding priority."""
    ceiling: Array | None = None
    """The import above which load is shed, where that costs no comfort: a month's peak."""
    thermostats: Mapping[str, Array] = field(default_factory=dict)
    """For equipment that takes no kW, the `SIDES` in °C. NaN for one that it does not have."""
    reactive: Mapping[str, Array] = field(default_factory=dict)
    """For an inverter, the kvar to draw. Negative to give some."""
    import_band: Array | None = None
    """The lowest and highest import. Assets keep to it where that costs no comfort and no sun."""
    floors: Mapping[str, Array] = field(default_factory=dict)
    """For storage, the state of charge that it keeps for an outage when each step ends."""
    knows_outage: bool = False
    """Whether the set points are those of a plan for an outage."""

    def of(self, labels: list[str], name: str, step: int, default: Array | float = np.nan) -> Array:
        """These assets' set points in one step, and `default` where there is none."""
        if not self.set_points:
            return np.zeros(len(labels)) + default
        given = (self.set_points.get(label, {}).get(name) for label in labels)
        values = np.array([np.nan if each is None else each[step] for each in given])
        return np.where(np.isnan(values), default, values)

    def one(self, label: str, name: str, step: int) -> float | None:
        """One asset's set point in one step, if it has one."""
        values = self.set_points.get(label, {}).get(name)
        return None if values is None or np.isnan(values[step]) else float(values[step])

    def after(self, steps: int) -> Self:
        """For what is left of the site when that many steps have passed."""
        return replace(
            self,
            bands={label: band[:, steps:] for label, band in self.bands.items()},
            set_points={
                label: {name: values[steps:] for name, values in named.items()}
                for label, named in self.set_points.items()
            },
            thermostats={label: sides[:, steps:] for label, sides in self.thermostats.items()},
            reactive={label: kvar[steps:] for label, kvar in self.reactive.items()},
            floors={label: soc[steps:] for label, soc in self.floors.items()},
            ceiling=None if self.ceiling is None else self.ceiling[steps:],
            import_band=None if self.import_band is None else self.import_band[:, steps:],
        )
