"""What the local controllers are told."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.scenarios.site import Member, Site
from dr_compiler.spec.assets import Asset
from dr_compiler.spec.thermal_assets import Hvac, WaterHeater

_WARM_UP_HOURS = 2.0


@dataclass(frozen=True, eq=False)
class Orders:
    """By asset label, with arrays over the site's steps."""

    bands: Mapping[str, Array]
    """For a room or a tank, the lowest and the highest temperature that its thermostat allows."""
    set_points: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """In kW, by name. An asset that has none, or NaN, follows its rule."""
    limits_import: bool = False
    """Whether rooms and tanks give way when the import would pass the grid's limit."""

    def of(self, labels: list[str], name: str, step: int, default: float = np.nan) -> Array:
        given = (self.set_points.get(label, {}).get(name) for label in labels)
        values = np.array([np.nan if each is None else each[step] for each in given])
        return np.where(np.isnan(values), default, values)


def rule_orders(site: Site) -> Orders:
    """Each thermostat at the cheapest setting that gives full comfort."""
    bands = {}
    for member in site.members:
        if isinstance(unit := member.spec, Hvac):
            occupied = comfort_band(site, member, unit.limits)
            empty = unit.setback_limits or occupied
            bands[member.label] = np.where(_occupied_soon(site)[:, None], occupied, empty).T
        elif isinstance(unit, WaterHeater):
            low, high = comfort_band(site, member, unit.limits)
            low = low if unit.comfort else float(np.clip(unit.initial, low, high))
            bands[member.label] = np.tile([[low], [high]], len(site.timeline))
    return Orders(bands)


def comfort_band(site: Site, member: Member[Asset], limits: tuple[float, float]) -> Array:
    curve = site.curve(member)
    return np.clip(curve.best if curve else limits, *limits)


def _occupied_soon(site: Site) -> np.ndarray:
    minutes, hours = site.timeline.minutes, site.spec.comfort.hours
    leads = np.arange(0, 60 * _WARM_UP_HOURS + 1, 60 * site.timeline.step).astype(int)
    return np.asarray(np.any([hours.holds((minutes + lead) % 1440) for lead in leads], axis=0))
