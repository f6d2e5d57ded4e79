"""Divides what equal batteries do together among them. Their sum, and so the cost, stays."""

from collections.abc import Hashable

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.physics import most_power, replay_batteries
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.physics.replay import leaky_store
from dr_compiler.physics.sharing import shares
from dr_compiler.site.circuits import circuits_of
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet

_NEGLIGIBLE = 1e-6
"""As a share of a battery's capacity."""


@shares("battery")
def share_among_equals(fleet: Fleet[Battery], controls: Controls) -> Controls:
    if len(fleet) == 1:
        return controls
    shared = {name: values.copy() for name, values in controls.items()}
    for group in _equals(fleet):
        equals = Fleet(fleet.site, fleet.kind, tuple(fleet.members[a] for a in group))
        planned = {name: values[..., group] for name, values in controls.items()}
        for name, values in _shared(equals, planned).items():
            shared[name][..., group] = values
    return shared


def _equals(fleet: Fleet[Battery]) -> list[list[int]]:
    """Those on the same circuits and meter that differ in nothing but their state."""
    circuits, groups = circuits_of(fleet.site), dict[Hashable, list[int]]()
    apart = any(stream.meters_buildings for stream in fleet.site.streams)
    for a, member in enumerate(fleet):
        keys = tuple(value for key, value in member.spec if key != "initial")
        place = tuple(member.label in circuit.members for circuit in circuits)
        groups.setdefault((keys, place, apart and member.building), []).append(a)
    return [group for group in groups.values() if len(group) > 1]


def _shared(equals: Fleet[Battery], planned: Controls) -> Controls:
    """In each scenario, the first way that does all that was planned and breaks nothing more."""
    battery, power = equals.members[0].spec, planned["charge"] - planned["discharge"]
    least = _NEGLIGIBLE * battery.capacity
    uneven = np.ptp(power, axis=-1).max(axis=1) > least
    # Stores whose states are level last longest in an outage.
    for levelling in (True,) if equals.site.spec.backup else (False, True):
        if not uneven.any():
            break
        split = _split(equals, power.sum(axis=-1), levelling=levelling)
        way = {"charge": split.clip(min=0), "discharge": (-split).clip(min=0)}
        whole = np.abs((split - power).sum(axis=-1)).max(axis=1) <= least
        sound = uneven & whole & (_harm(equals, way) <= _harm(equals, planned) + least).all(axis=0)
        planned = {name: np.where(sound[:, None, None], way[name], planned[name]) for name in way}
        uneven &= ~sound
    return planned


def _harm(equals: Fleet[Battery], controls: Controls) -> Array:
    """By rule and scenario, how far it is broken. The last is the energy that the group lacks."""
    replay = replay_batteries(equals, controls, np.zeros(equals.shape))
    amounts = [*replay.faults.values(), *(excess.by for excess in replay.excesses)]
    lacking = -equals.members[0].spec.capacity * replay.states["soc"][:, -1].sum(axis=-1)
    return np.array([*(each.clip(min=0).sum(axis=(1, 2)) for each in amounts), lacking])


def _split(equals: Fleet[Battery], total: Array, *, levelling: bool) -> Array:
    """Equal powers as far as each can, or else the powers that bring their states together."""
    battery, step = equals.members[0].spec, equals.site.timeline.step
    soc, power = np.tile(equals.start("soc"), (len(total), 1)), np.zeros(equals.shape)
    leak, (low, high) = np.array([battery.self_discharge]), battery.soc
    kept, per_kw = leaky_store(np.array([1, 0]), np.array([[[0, 1]]]), leak, step).ravel()
    for t in range(total.shape[1]):
        soc, (most_in, most_out) = kept * soc, most_power(equals, soc)
        if not total[:, t].any():
            continue
        charging = total[:, t, None] > 0
        rate = per_kw * np.where(charging, battery.soc_rate(1), battery.soc_rate(-1))
        room = (np.where(charging, high, low) - soc) / rate
        rating = np.where(charging, most_in, most_out).clip(max=battery.inverter_kva)
        each = _fill(np.abs(total[:, t]), room.clip(0, rating), -room * levelling)
        power[:, t], soc = np.where(charging, each, -each), soc + rate * each
    return power


def _fill(total: Array, most: Array, bottom: Array) -> Array:
    """Water-filling: each takes what lies between its bottom and one level, up to its most."""
    levels = np.sort(np.hstack([bottom, bottom + most]))
    held = (levels[..., None] - bottom[:, None]).clip(0, most[:, None]).sum(axis=-1)
    passed = ((total[:, None] - held[:, :-1]) / np.diff(held).clip(min=1e-12)).clip(0, 1)
    level = levels[:, 0] + (passed * np.diff(levels)).sum(axis=1)
    return np.asarray((level[:, None] - bottom).clip(0, most))
