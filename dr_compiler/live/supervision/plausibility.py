"""The range outside which a reading cannot be true, whether it is polled or posted."""

import math
from typing import NamedTuple

from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import KeyPath, SeriesRef, series_in
from dr_compiler.spec.sections.prices import is_the_power_systems, reads_a_meter

_OVERLOAD = 2
"""A real import can pass a contract's limit, but no connection carries this many times that."""
_HEAT_PER_KW = 20
"""A site's heat, of any source, stays within this many times what its connection can carry."""
_ZONE_MARGIN = 15
"""In K. Controls that work leave no zone so far outside its widest limits."""


class Range(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)


_OF_SERIES = {
    Dimension.TEMPERATURE: Range(-70, 65),
    Dimension.IRRADIANCE: Range(-0.1, 2),
    Dimension.FRACTION: Range(-0.1, 2),
}
_OF_STATES = {Dimension.FRACTION: Range(0, 1), Dimension.TEMPERATURE: Range(-60, 150)}


def meter_bound(spec: Spec) -> float:
    """The most kW that the site's meter can show, either way."""
    storage = sum(
        power_range(each.asset).high for each in spec.declared() if is_two_way(each.asset)
    )
    return _OVERLOAD * max(spec.grid.limit, spec.grid.most_sold) + storage


def series_bounds(spec: Spec, name: str) -> Range:
    """Of a measured series, in drc's own unit. Each of its uses narrows them."""
    uses = [_for_use(spec, keys, ref) for keys, ref in series_in(spec) if ref.series == name]
    lows, highs = zip(Range(), *uses, strict=True)
    return Range(max(lows), min(highs))


def reading_bounds(spec: Spec, asset: Asset, dimension: Dimension, key: str = "") -> Range:
    """Of one of an asset's own readings."""
    for reading in asset.state_readings().values():
        if reading.key == key and reading.count is not None:
            return Range(0, reading.count)
    if dimension is Dimension.POWER:
        most = meter_bound(spec) + generation(spec)
        return Range(-most, most)
    if asset.is_room and dimension is Dimension.TEMPERATURE:
        for limits in asset.orders(False, {}).values():
            return Range(limits.lowest - _ZONE_MARGIN, limits.highest + _ZONE_MARGIN)
    return _OF_STATES.get(dimension, Range())


def generation(spec: Spec) -> float:
    """The most kW that all the site's assets can deliver together."""
    return sum(each.asset.most_delivered for each in spec.declared())


def power_range(asset: Asset) -> Range:
    """The net power that it can be commanded. Both ends are zero if it takes no such command."""
    power = asset.orders(True, {}).get("power")
    return Range(0, 0) if power is None else Range(power.lowest, power.highest)


def fastest_soc_rate(asset: Asset) -> float:
    """The most by which an hour at its commands' limits changes its state of charge."""
    orders = asset.orders(True, {})
    signed = [orders[name] for name in ("power", "rate") if name in orders]
    kw = (kw for each in signed for kw in (each.lowest, each.highest))
    return max((abs(asset.soc_rate(each) or 0) for each in kw), default=0.0)


def is_two_way(asset: Asset) -> bool:
    return power_range(asset).low < 0


def _for_use(spec: Spec, keys: KeyPath, ref: SeriesRef) -> Range:
    if ref.dimension is Dimension.POWER and keys[-1] == "output":
        used = _OF_SERIES[Dimension.FRACTION]
    elif ref.dimension is not Dimension.POWER:
        used = _OF_SERIES.get(ref.dimension, Range())
    elif is_the_power_systems(keys):
        used = Range()
    elif reads_a_meter(keys):
        used = Range(-meter_bound(spec), meter_bound(spec))
    else:
        is_load = any(each.asset.fixed_draw() is ref for each in spec.declared())
        most = (meter_bound(spec) + generation(spec)) * (1 if is_load else _HEAT_PER_KW)
        used = Range(-most, most)
    return Range(*sorted((x - ref.offset) / ref.scale for x in used)) if ref.scale else Range()
