"""What a zone's thermometer and meter tell of the states that no sensor shows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac.physics import cop, fan_power, is_on, temperatures
from dr_compiler.assets.hvac.spec import COILS, ERRORS, Conductances, Hvac, Thermal
from dr_compiler.control.local.controller import BiasUpdate
from dr_compiler.control.local.response import Response
from dr_compiler.site.site import Fleet

_LEARNING_HOURS = 6.0
"""The time in which 1 - 1/e of a lasting error is learned."""
_FAR, _LITTLE = 0.5, 0.1
"""Model and meter disagree from this share of the larger on, unless that is this of the rating."""


def heat_taken(fleet: Fleet[Hvac], courses: Sequence[Mapping[str, Array]], step: int) -> Array:
    """The kW that must have gone into the air before `step`, for it to take its course."""
    air = np.stack([course["air"] for course in courses], axis=-1)
    response = Response(fleet, lambda zones, heat: temperatures(zones, heat)["air"])
    heat = np.zeros(fleet.shape)
    for t in range(step):
        heat[:, t] = response.heat_for(t, air[t + 1])
        response.add(t, heat[:, t])
    return heat


def walls_follow(thermal: Thermal, hours: float) -> dict[str, float]:
    """Each wall's share in a residual of the air that grows by a factor of e in these hours."""
    if not isinstance(u := thermal.conductance, Conductances):
        return {}
    paths = {
        "inner_wall": (u.air_inner_wall, 0.0),
        "outer_wall": (u.air_outer_wall, u.outer_wall_outdoor),
    }
    return {
        wall: to_air / (to_air + to_outdoors + thermal.nodes[wall] / hours)
        for wall, (to_air, to_outdoors) in paths.items()
    }


def learn(
    fleet: Fleet[Hvac], courses: Sequence[Mapping[str, Array]], steps: slice, metered: Array
) -> BiasUpdate:
    """A meter cannot tell an error in heat from one in power. While fans run, it is laid to them,
    as far as that leaves them any power, and else to the heat."""
    site, unlearned = fleet.site, dict.fromkeys(ERRORS, 0.0)
    plain = replace(fleet, members=tuple(replace(m, start={**m.start, **unlearned}) for m in fleet))
    heat_error, power_error = (np.array([c[name][steps.stop] for c in courses]) for name in ERRORS)
    heat, fans = heat_taken(plain, courses, steps.stop)[0, steps], fan_power(plain)[0, steps]
    on = fleet.each(lambda x: is_on(site, x))[steps]
    cools, heats = fleet.each(lambda x: (x.does("cooling"), x.does("heating")))
    cops = fleet.each(lambda x: (cop(site, x, "cooling"), cop(site, x, "heating")))
    cooling, heating = cops[:, 0, steps]
    per_kw = np.where(cools & ~(heats & (heat > heat_error)), -cooling, heating)
    # The meter sees nothing of what a bus gives.
    seen = np.where(per_kw < 0, *fleet.each(lambda x: [x.supply(side) is None for side in COILS]))
    expected = on * (fans + power_error).clip(min=0) + seen * (heat - heat_error) / per_kw
    hours = site.timeline.step * len(heat)
    update = -np.expm1(-hours / _LEARNING_HOURS) * np.nan_to_num(metered - expected.mean(axis=0))

    has_fans = (fans > 0).all(axis=0)
    of_fans = has_fans * np.maximum(update, np.minimum(-fans.mean(axis=0) - power_error, 0))
    of_heat = (of_fans - update) * (seen * per_kw)[-1]
    modelled = (fans + seen * (heat / per_kw).clip(min=0)).mean(axis=0)
    little = _LITTLE * fleet.each(lambda x: x.max_power)
    far = np.abs(metered - modelled) > np.maximum(_FAR * np.fmax(metered, modelled), little)
    errors = {"heat_error": heat_error + of_heat, "power_error": power_error + of_fans}
    return BiasUpdate(errors, np.where(far, modelled, np.nan))
