"""The chance that the critical loads last, from an outage at each hour of a period."""

from typing import Any

import numpy as np

from dr_compiler.physics import Outcome
from dr_compiler.physics.backup import LONGEST_HOURS, Island


def survival(outcome: Outcome) -> dict[str, Any]:
    """For `bill.json`, where the site has critical loads."""
    site = outcome.site
    if not site.spec.has_critical_loads:
        return {}
    every = max(round(1 / site.timeline.step), 1)
    lasts = Island.of(site, outcome.replays).hours_lasting(slice(every - 1, None, every))[0]
    hours = np.arange(LONGEST_HOURS) + 1
    figures = {
        "duration_hours": site.spec.backup.duration if site.spec.backup else None,
        "outages": len(lasts),
        "least_hours": float(lasts.min()),
        "median_hours": float(np.median(lasts)),
        "hours": hours.tolist(),
        "chance": (lasts >= hours[:, None]).mean(axis=1).tolist(),
    }
    return {"backup": figures}
