"""The load that has no point of its own: the meter's mean, less those of all other assets."""

import datetime as dt
from dataclasses import replace
from typing import Any, NamedTuple

from dr_compiler.live.balance import MeterBalance
from dr_compiler.live.supervision.observation import Mean, Observation
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.quantities.values import SeriesRef

_STANDBY = 0.05
"""Panels that seem to draw more than this share of their capacity have the wrong sign."""


class ResidualLoad(NamedTuple):
    mean: Mean | None
    lacking: list[str]
    """What had no reading that can be trusted, each as a message names it."""


def residual_load(spec: Spec, balance: MeterBalance, seen: Observation) -> ResidualLoad | None:
    """None if the meter has no new mean."""
    if (meter := seen.meter) is None:
        return None
    slack = dt.timedelta(hours=min(link.stale for link in spec.links.equipment().values()))
    terms = {x.label: _power(x, seen, meter, slack) for x in balance.others}
    lacking = [repr(label) for label, kw in terms.items() if kw is None]
    if lacking := ["the meter"] * bool(seen.distrust or None in seen.doubted) + lacking:
        return ResidualLoad(None, lacking)
    kw, load = meter.value - sum(filter(None, terms.values())), balance.load
    return ResidualLoad(replace(meter, value=(kw - load.offset) / load.scale), [])


def _power(
    each: Declared[Any], seen: Observation, meter: Mean, slack: dt.timedelta
) -> float | None:
    draw = each.asset.fixed_draw()
    if draw is not None and not isinstance(draw, SeriesRef):
        return float(draw)
    mean = seen.series.get(draw.series) if draw else seen.powers.get(each.label)
    if mean is None or each.label in seen.doubted or not _coincide(mean, meter, slack):
        return None
    if each.asset.is_solar and mean.value > _STANDBY * each.asset.most_delivered:
        return None
    return draw.scale * mean.value + draw.offset if draw else mean.value


def _coincide(one: Mean, other: Mean, slack: dt.timedelta) -> bool:
    """Devices that send by themselves do so at their own times."""
    overlap = max(one.start, other.start) < min(one.end, other.end)
    return overlap and max(abs(one.start - other.start), abs(one.end - other.end)) <= slack
