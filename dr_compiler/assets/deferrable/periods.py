"""When a deferrable load's energy is due."""

import math
from collections.abc import Iterator

import numpy as np

from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.site.member import Member
from dr_compiler.site.quotas import QuotaPeriod, daily_periods
from dr_compiler.site.site import Site


def periods(site: Site, load: Member[Deferrable]) -> list[QuotaPeriod]:
    return daily_periods(site, load) if load.spec.per == "day" else list(_windows(site, load))


def _windows(site: Site, load: Member[Deferrable]) -> Iterator[QuotaPeriod]:
    """A window that the horizon cuts is due as much as can be delivered by then."""
    timeline, spec = site.timeline, load.spec
    for opening in timeline.openings(spec.window):
        first, end = (math.ceil(at / timeline.step - 1e-9) for at in (opening.start, opening.end))
        steps = slice(max(first, 0), min(end, len(timeline)))
        if (hours := timeline.step * (steps.stop - steps.start)) <= 0:
            continue
        energy, earlier = site.values(spec.energy)[:, 0], load.start["delivered"] * (first < 0)
        if end > len(timeline):
            energy = np.minimum(energy, earlier + hours * spec.max_power)
        yield QuotaPeriod(steps, energy, earlier)
