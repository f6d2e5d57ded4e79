"""What the local controllers are told."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dr_compiler.arrays import Array


@dataclass(frozen=True, eq=False)
class Orders:
    """By asset label, with arrays over the site's steps."""

    bands: Mapping[str, Array]
    """For an asset with a thermostat, the lowest and the highest temperature that it allows."""
    set_points: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """In kW, by name. An asset that has none, or NaN, follows its rule."""
    limits_import: bool = False
    """Whether assets give way to the grid's limit, and to every limit by the least sacrifice."""

    def of(self, labels: list[str], name: str, step: int, default: Array | float = np.nan) -> Array:
        """These assets' set points in one step, and `default` where there is none."""
        given = (self.set_points.get(label, {}).get(name) for label in labels)
        values = np.array([np.nan if each is None else each[step] for each in given])
        return np.where(np.isnan(values), default, values)
