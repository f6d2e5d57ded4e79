"""Replays the assets, and adds up what they give and take."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.replay import RULES, Replay
from dr_compiler.site.plan import Plan
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset

Replays = Sequence[tuple[Fleet[Asset], Replay]]


def replay_assets(site: Site, plan: Plan, measured: Replays) -> Replays:
    fed = {member.label: np.zeros(site.shape) for member in site.members}
    replays = [*measured]
    for fleet in site.fleets(but=[label for each, _ in measured for label in each.labels]):
        heat = np.stack([fed[label] for label in fleet.labels], axis=-1)
        replay = RULES[fleet.kind](fleet, plan.controls.get(fleet.kind, {}), heat)
        replays.append((fleet, replay))
        for a, member in enumerate(fleet):
            if member.feeds is not None and replay.fed is not None:
                fed[member.feeds] += replay.fed[..., a]
    return replays


def imbalances(site: Site, replays: Replays) -> dict[str, Array]:
    """By each rule of balance, the kW by which it is broken."""
    heat, beyond_the_sun = np.zeros((2, *site.shape))
    for fleet, replay in replays:
        heat += 0 if replay.heat is None else replay.heat.sum(axis=-1)
        solar, solar_only = fleet.each(lambda x: (x.is_solar, x.solar_only))
        beyond_the_sun += (solar * replay.power + solar_only * replay.power.clip(min=0)).sum(
            axis=-1
        )
    return {
        "the heat made covers the heat loads": -heat,
        "charging from the panels alone": beyond_the_sun,
    }
