"""Replays a whole plan through plain physics, and adds up what comes of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.backup import Island
from dr_compiler.physics.bill import Settlement, metered, settle, settlements
from dr_compiler.physics.buses import Replayed, bus_excesses, replay_assets
from dr_compiler.physics.network import Wiring, replay_wiring
from dr_compiler.physics.replay import Excess, Replay, outside
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.circuits import SiteCircuit, export_limit
from dr_compiler.site.plan import PlanValues, Rank
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset

_TOLERANCE = 1e-3
_PRECISION = 1e-6
"""Of the plan's largest power. From 1 MW on, that is more than the fixed tolerance."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan does on a site. Arrays are by scenario and time, then by asset."""

    site: Site
    plan: PlanValues
    replays: tuple[tuple[Fleet[Asset], Replay], ...]
    net_import: Array
    costs: Mapping[str, Array]
    """Money in each step, by the part of the bill."""
    wiring: Wiring

    @cached_property
    def cost(self) -> Array:
        return np.sum(list(self.costs.values()), axis=0)

    @property
    def settlements(self) -> list[Settlement[Any]]:
        flows = self.net_import, self.plan.bid, self.reactive_import, self.replays
        return settlements(self.site, *flows)

    @property
    def tallies(self) -> dict[str, float]:
        """What the streams add up over the reported steps, as a mean over the scenarios."""
        steps, probability = slice(self.site.timeline.reported), self.site.probability
        found = (pair for each in self.settlements for pair in each.tallies().items())
        return {name: float(probability @ x[:, steps].sum(axis=1)) for name, x in found}

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """Those of the streams, each with its topic."""
        return [warning for each in self.settlements for warning in each.warnings()]

    @cached_property
    def shadow_cost(self) -> Array:
        """Money in each step that counts in the objective and in no bill."""
        total = np.zeros(self.site.shape) + self.site.fuel_premium * self.costs.get("gas", 0.0)
        if all(stream.billed for stream in self.site.streams):
            return total
        unbilled = (each for each in self.settlements if not each.stream.billed)
        return sum((cost for each in unbilled for cost in each.costs().values()), total)

    @cached_property
    def discomfort(self) -> Array:
        """Hours in each step."""
        total = np.zeros(self.site.shape)
        for fleet, replay in self.replays:
            if any(member.weight for member in fleet):
                level, hours = comfort(fleet, replay)
                total += np.nansum(hours * (1 - level), axis=-1)
        return total

    @cached_property
    def _largest_power(self) -> float:
        powers = [self.net_import, *(x for _, each in self.replays for x in each.flows.values())]
        return max(float(np.abs(power[np.isfinite(power)]).max(initial=0)) for power in powers)

    def tolerance(self, rank: Rank | None = None) -> float:
        """The error that a solver may make, in kW or kWh, or in K h for temperatures."""
        if rank is Rank.TEMPERATURE:
            return _TOLERANCE
        return max(_TOLERANCE, _PRECISION * self._largest_power)

    def objective(self, comfort_price: float) -> float:
        """Cost, blended with its worst part if the spec says so, plus what else has a price."""
        probability, risk = self.site.probability, self.site.spec.objective.risk
        cost = self.cost.sum(axis=1)
        money = float(probability @ cost)
        if risk is not None:
            money += risk.blend * (worst_mean(cost, probability, risk.cvar) - money)
        money += float(probability @ self.shadow_cost.sum(axis=1))
        return money + comfort_price * float(probability @ self.discomfort.sum(axis=1))

    @property
    def circuit_power(self) -> dict[SiteCircuit, Array]:
        """The net kW at each circuit's far end."""
        power = self.wiring.flow.power.real
        return {each: power[..., c] for c, each in enumerate(self.wiring.feeder.circuits)}

    @cached_property
    def reactive_import(self) -> Array:
        return self.wiring.reactive + self.wiring.losses.imag

    def metered(self, charge: PeakCharge) -> Array:
        return metered(charge, self.net_import, self.reactive_import)

    def import_at(self, charge: PeakCharge, level: float) -> Array:
        """The import at which the charge's meter would read `level`, with the kvar as they are."""
        if charge.unit == "kVA":
            return np.sqrt((level**2 - self.reactive_import**2).clip(min=0))
        return np.full(self.site.shape, level if charge.unit == "kW" else np.inf)

    def settled(self) -> "Outcome":
        """With the bill for its flows, and the assets' own costs."""
        costs = settle(self.site, self.net_import, self.plan.bid, self.reactive_import)
        for _, replay in self.replays:
            for part, cost in replay.costs.items():
                costs[part] = costs.get(part, 0) + cost.sum(axis=-1)
        return replace(self, costs=costs)

    def with_losses(self, losses: np.ndarray) -> "Outcome":
        """With the bill that it would have at these losses, given as kW + j kvar."""
        net_import = self.net_import + (losses - self.wiring.losses).real
        bill = settle(self.site, net_import, self.plan.bid, self.wiring.reactive + losses.imag)
        return replace(self, costs={**self.costs, **bill})

    @cached_property
    def backup_hours(self) -> Array:
        """How long the critical loads would last, if the grid failed as each step ends."""
        return Island.of(self.site, self.replays).hours_lasting()

    @cached_property
    def backup_shortfall(self) -> Excess | None:
        backup = self.site.spec.backup
        return Island.of(self.site, self.replays).shortfall(backup.duration) if backup else None

    def excesses(self) -> Iterator[tuple[Fleet[Asset] | None, Excess]]:
        """Every service limit, with its assets. Those of wiring and buses come with None."""
        for fleet, replay in self.replays:
            yield from ((fleet, excess) for excess in replay.excesses)
        if self.backup_shortfall:
            yield None, self.backup_shortfall
        unserved, site = self.plan.unserved, self.site
        over = outside(self.net_import, -export_limit(site), site.import_limit)
        for what, by in (
            ("leaves load unserved", unserved),
            ("cannot take all the power that is fed in", -unserved),
            ("is over its limit", over),
        ):
            yield None, Excess(Rank.LOAD, what, by[..., None], "kW")
        yield from ((None, excess) for excess in self.wiring.excesses())
        yield from ((None, excess) for excess in bus_excesses(site, self.replays))


def replay_plan(site: Site, plan: PlanValues, measured: Sequence[Replayed] = ()) -> Outcome:
    """What was `measured` of some assets takes the place of their replay."""
    return replay_flows(site, plan, measured).settled()


def replay_flows(site: Site, plan: PlanValues, measured: Sequence[Replayed] = ()) -> Outcome:
    """As `replay_plan`, with no costs yet."""
    replays = replay_assets(site, plan, measured)
    net_import = sum((replay.power.sum(axis=-1) for _, replay in replays), -plan.unserved)
    wiring = replay_wiring(site, replays, plan.reactive)
    return Outcome(site, plan, tuple(replays), net_import + wiring.losses.real, {}, wiring)


def comfort(fleet: Fleet[Asset], replay: Replay) -> tuple[Array, Array]:
    """Each asset's comfort level, NaN where it has none, and the weighted hours that it counts."""
    level = np.full(fleet.shape, np.nan)
    felt = replay.state if replay.felt is None else replay.felt
    if felt is None:
        return level, np.zeros(fleet.shape)
    for a, member in enumerate(fleet):
        if (curve := fleet.site.curve(member)) is not None:
            level[..., a] = np.interp(felt[..., a], curve.x, curve.y)
    level = level if replay.comfort_level is None else replay.comfort_level
    hours = fleet.site.timeline.step * fleet.comfort_hours
    return level, hours * np.array([member.weight for member in fleet]) * ~np.isnan(level)


def worst_mean(cost: Array, probability: Array, confidence: float) -> float:
    """The mean cost of the dearest scenarios that together have probability `1 - confidence`."""
    dearest = np.argsort(-cost)
    within = np.diff(np.minimum(probability[dearest].cumsum(), 1 - confidence), prepend=0)
    return float(within @ cost[dearest] / (1 - confidence))


def over_time(excess: Excess, step: float) -> Array:
    """An excess in the kWh or K h by which breaches are weighed, with rounding errors removed."""
    by = np.where(excess.by > 1e-5, excess.by, 0.0)
    return by if excess.unit == "kWh" else step * by
