"""The states of charge below which local controllers do not take storage."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import with_heat
from dr_compiler.physics import Outcome
from dr_compiler.physics.backup import Island
from dr_compiler.physics.buses import Replayed
from dr_compiler.site.backup import StoragePool, backup_need
from dr_compiler.site.site import Site


def planned_floors(plan: Outcome) -> dict[str, Array]:
    """By label and time. None lies above the plan, which may have had to fall short."""
    if not plan.site.spec.keeps_energy:
        return {}
    floors = _floors(plan.site, plan.replays, as_planned=True)
    for fleet, replay in plan.replays:
        if storage := replay.backup and replay.backup.storage:
            for a, label in enumerate(fleet.labels):
                floors[label] = np.minimum(floors[label], storage.soc[0, :, a])
    return floors


def usual_floors(site: Site) -> dict[str, Array]:
    """With no plan, in the first scenario. The stores share the backup by their capacities."""
    if not site.spec.keeps_energy:
        return {}
    idle = [(fleet, with_heat(fleet, np.zeros(fleet.shape))) for fleet in site.fleets()]
    return _floors(site, idle, as_planned=False)


def _floors(site: Site, replays: Sequence[Replayed], *, as_planned: bool) -> dict[str, Array]:
    kept, floors = _kept(site, replays, as_planned=as_planned), {}
    for fleet, replay in replays:
        if x := replay.backup and replay.backup.storage:
            for a, label in enumerate(fleet.labels):
                kwh = kept.get(label, 0.0)
                soc = np.minimum(x.low[a] * (kwh > 0) + kwh / x.kwh[a], x.high[a])
                floors[label] = np.maximum(soc, x.reserve[0, :, a]) * ~site.islanded
    return floors


def _kept(site: Site, replays: Sequence[Replayed], *, as_planned: bool) -> dict[str, Array]:
    """The kWh that each store holds for the backup."""
    if site.spec.backup is None or not (x := Island.of(site, replays)).labels:
        return {}
    pool = StoragePool(x.power.sum(), x.charge_power.sum(), x.capacity.sum(), x.round_trip.min())
    need = backup_need(site.timeline, site.spec.backup.duration, x.lacking[:1], pool)
    useful = np.minimum(x.energy[0] if as_planned else x.capacity, need.hours_at_peak.T * x.power)
    kwh = need.energy.T * useful / useful.sum(axis=-1, keepdims=True).clip(min=1e-9)
    return dict(zip(x.labels, kwh.T, strict=True))
