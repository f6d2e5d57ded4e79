"""Wall temperatures, which nobody measures.

They follow from the air's course and the weather, whatever the unit did to bring it about.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.scenarios.site import Fleet, Site
from dr_compiler.studies.plant.response import Response, with_heat

WALLS = ("inner_wall", "outer_wall")


def estimate_walls(
    site: Site, courses: Mapping[str, Mapping[str, Array]], step: int, past: Mapping[str, Array]
) -> dict[str, dict[str, float]]:
    """Each room's walls when `step` starts. `courses` has its temperatures at each step's start."""
    rooms = [
        replace(room, start={node: values[0] for node, values in courses[room.label].items()})
        for room in site.members
        if WALLS[0] in room.start
    ]
    if not rooms or not step:
        return {}
    fleet = Fleet(_as_measured(site, step, past), "hvac", tuple(rooms))
    air = np.stack([courses[label]["air"] for label in fleet.labels], axis=-1)
    response, heat = Response(fleet), np.zeros(fleet.shape)
    for t in range(step):
        heat[:, t] = response.heat_for(t, air[t + 1])
        response.add(t, heat[:, t])
    states = with_heat(fleet, heat).states
    return {
        label: {wall: float(states[wall][0, step - 1, a]) for wall in WALLS}
        for a, label in enumerate(fleet.labels)
    }


def _as_measured(site: Site, step: int, past: Mapping[str, Array]) -> Site:
    """One scenario: what was measured, and otherwise the mean."""
    series = {name: site.probability[None] @ values for name, values in site.series.items()}
    for name, measured in past.items():
        series[name][0, :step] = np.where(np.isnan(measured), series[name][0, :step], measured)
    return replace(site, scenarios=("so far",), probability=np.ones(1), series=series)
