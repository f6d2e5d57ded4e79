"""Turns the heat and cold that a plan defers into the electricity that will make them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.replay import RULES, Replay
from dr_compiler.site.buses import BUS, buses_at, incidence
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.equipment.machines import Machine


def with_refills(fleet: Fleet[Asset], replay: Replay) -> Replay:
    """With `deferred_at` added to `deferred`."""
    if not replay.deferred_at:
        return replay
    deferred = np.zeros(fleet.shape) if replay.deferred is None else replay.deferred
    for port, kwh in replay.deferred_at.items():
        deferred = deferred + kwh * _electricity_per_kwh(fleet.site, buses_at(fleet, port))
    return replace(replay, deferred=deferred, deferred_at={})


def _electricity_per_kwh(site: Site, buses: Sequence[str | None]) -> Array:
    """On each bus, with all its machines at full load, as a mean over the horizon."""
    used, made = np.zeros((2, len(buses)))
    for fleet in site.fleets():
        if isinstance(machine := fleet.members[0].spec, Machine) and BUS in machine.ports():
            idle, links = np.zeros(fleet.shape), incidence(buses, fleet, BUS)
            most = cast("Fleet[Machine]", fleet).each(lambda x: x.most)
            power = RULES[fleet.kind](fleet, {machine.product: idle + most}, idle).power
            used += links @ (site.probability @ power.mean(axis=1))
            made += links @ most
    return used / np.where(made > 0, made, np.inf)
