"""What the assets' power does in the wiring: reactive power, loadings, voltages and losses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.power_flow import Flow, PowerFlow
from dr_compiler.physics.replay import Excess, Replay
from dr_compiler.site.circuits import carrying
from dr_compiler.site.network import Feeder, feeder_of
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset


@dataclass(frozen=True, eq=False)
class Wiring:
    """Arrays are by scenario and time, then by circuit."""

    feeder: Feeder
    flow: Flow
    reactive: Array
    """The kvar that all assets draw together."""

    @property
    def losses(self) -> np.ndarray:
        """Of all circuits together, as kW + j kvar."""
        return self.flow.losses.sum(axis=-1)

    @property
    def loading(self) -> Array:
        return loading(self.feeder, self.flow.power)

    def excesses(self) -> Iterator[Excess]:
        for c, circuit in enumerate(self.feeder.circuits):
            by = (np.abs(self.loading[..., c]) - circuit.limit)[..., None]
            yield Excess(Rank.LOAD, "is overloaded", by, circuit.unit, of=[circuit.name])
        if len(lines := np.flatnonzero(self.feeder.impedance)):
            names, (low, high) = [self.feeder.circuits[c].name for c in lines], self.feeder.limits
            voltage = self.flow.voltage[..., lines]
            for side, by in (("above", voltage - high), ("below", low - voltage)):
                yield Excess(Rank.TEMPERATURE, f"is {side} its voltage limit", by, "%", of=names)


def replay_wiring(
    site: Site, replays: Sequence[tuple[Fleet[Asset], Replay]], set_points: Mapping[str, Array]
) -> Wiring:
    feeder, total = feeder_of(site), np.zeros(site.shape)
    drawn = np.zeros((*site.shape, len(feeder.circuits)), complex)
    for fleet, replay in replays:
        kvar = reactive_power(fleet, replay.power, set_points)
        total += kvar.sum(axis=-1)
        if feeder.circuits:
            carries = carrying(feeder.circuits, fleet.labels).T
            drawn += replay.power @ carries + 1j * (kvar @ carries)
    if not feeder.circuits:
        return Wiring(feeder, Flow(drawn, drawn, drawn, drawn.real), total)
    return Wiring(feeder, PowerFlow(feeder).solve(drawn), total)


def reactive_power(fleet: Fleet[Asset], power: Array, set_points: Mapping[str, Array]) -> Array:
    """The kvar that each asset draws: by its power factor, and by its inverter's set point."""
    kvar = np.full(fleet.shape, power * fleet.each(lambda x: x.kvar_per_kw))
    for a, member in enumerate(fleet):
        if member.label in set_points:
            kvar[..., a] += set_points[member.label]
    return kvar


def beyond_inverters(fleet: Fleet[Asset], power: Array, set_points: Mapping[str, Array]) -> Array:
    """The kVA by which each asset passes its inverter. One with none can follow no command."""
    rating = fleet.each(lambda x: x.inverter_kva)
    ordered = reactive_power(fleet, 0 * power, set_points)
    return np.where(np.isfinite(rating), np.hypot(power, ordered) - rating, np.abs(ordered))


def loading(feeder: Feeder, power: np.ndarray) -> Array:
    """What each circuit's limit binds: its kVA, or else its kW with their sign."""
    return np.where([each.in_kva for each in feeder.circuits], np.abs(power), power.real)
