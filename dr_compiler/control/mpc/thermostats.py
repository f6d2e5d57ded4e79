"""Turns a plan's kW into what a building's controls take: a thermostat's two set points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import ComfortAsset

_IDLE_KW, _SAME_K = 1e-4, 0.02


def setting_for_band(member: Member[Any], band: Array) -> Array:
    """A thermostat acts on the worst zone, so it is set outside the band by its margins."""
    below, above = member.spec.margins if isinstance(member.spec, ComfortAsset) else (0.0, 0.0)
    has = [name is not None for name in CONTROLLERS[member.spec.type].efforts(member)]
    return band + np.where(has, (-below, above), np.nan)[:, None]


def setting_for_plan(
    site: Site, member: Member[Any], band: Array, planned: Mapping[str, Array], course: Array
) -> Array:
    """A side that is at work holds the planned course. One that rests is set as under the rule,
    or to the edge of the `band` where the course is outside the rule's."""
    controller = CONTROLLERS[member.spec.type]
    rule = controller.rule_band(site, member)
    rule, sides = band if rule is None else rule, band.copy()
    for side, (name, outwards) in enumerate(zip(controller.efforts(member), (-1, 1), strict=True)):
        if name is not None:
            resting = np.where(outwards * (course - rule[side]) > _SAME_K, band[side], rule[side])
            sides[side] = np.where(planned[name] > _IDLE_KW, course, resting)
    return setting_for_band(member, sides)
