"""What machines take in for their output, and whether they keep their least load and run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.replay import Excess, Replay, outside
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.member import Member
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.machines import Machine
from dr_compiler.spec.quantities.values import Curve

_IDLE = 1e-5
"""The share of a rating that is a solver's rounding, and starts no machine."""
_MOMENT = 1e-6


@dataclass(frozen=True, eq=False)
class Conversion:
    """`output` and `input` are the kW of all of an asset's machines together."""

    fleet: Fleet[Machine]
    output: Array
    input: Array
    units: Array
    """How many machines run."""

    @property
    def starts(self) -> Array:
        before = np.broadcast_to(self.fleet.start("units").round(), self.units[:, :1].shape)
        return np.diff(self.units, axis=1, prepend=before).clip(min=0)

    def replay(
        self, flows: Mapping[str, Array], costs: Mapping[str, Array] | None = None
    ) -> Replay:
        """With these flows by port, and the cost of the starts added."""
        fleet, units, starts = self.fleet, self.units, self.starts
        (rating, price), count = fleet.each(lambda x: (x.rating, x.start_cost)), _available(fleet)
        least = rating * fleet.each(lambda x: x.min_load)
        runs, missing = _runs(fleet, units, starts)
        cut_short = Excess(
            Rank.TARGET, "stops before its shortest run ends", rating * missing * (count > 0), "kW"
        )
        return Replay(
            flows.get(ELECTRICITY, np.zeros(fleet.shape)),
            faults={
                f"{fleet.members[0].spec.product} within its rating": outside(
                    self.output, 0, count * rating
                ),
                "a whole number of machines": rating * np.abs(units - units.round()),
                "no more machines than there are": rating * (units - count),
                "off, or at its least load": least * units - self.output,
            },
            excesses=[cut_short] if runs else [],
            costs={**(costs or {}), **({"starts": price * starts} if price.any() else {})},
            states={"units": units, **runs},
            flows=flows,
            running=units,
            starts=starts,
        )


def _available(fleet: Fleet[Machine]) -> Array:
    """How many may run, by time and asset."""
    return np.where(fleet.site.islanded[:, None], *fleet.each(lambda x: (x.count, x.available)))


def convert(fleet: Fleet[Any], controls: Controls) -> Conversion:
    """At least as many machines run as the output needs, whatever the control `units` says."""
    output = controls[fleet.members[0].spec.product]
    rating, count = fleet.each(lambda x: (x.rating, x.count))
    needed = np.ceil(output / np.where(rating > 0, rating, np.inf) - _IDLE).clip(0, count)
    staged, curved = fleet.each(lambda x: (x.staged, x.part_load is not None))
    # Where fewer machines are never more efficient, all share the load.
    unstaged = np.where(curved, count * (needed > 0), needed)
    units = np.where(staged, np.maximum(controls.get("units", 0.0), needed), unstaged)
    return Conversion(fleet, output, intake(fleet, output, units, performance(fleet)), units)


def performance(fleet: Fleet[Any]) -> Array:
    """The output for each unit of input at full load, in each step's weather."""
    outdoors = fleet.site.values(fleet.site.spec.weather.temperature)

    def of(rated: float | Curve) -> Array:
        if isinstance(rated, Curve):
            return np.interp(outdoors, rated.x, rated.y)
        return np.full(outdoors.shape, rated)

    return fleet.each(lambda x: of(x.performance))


def intake(fleet: Fleet[Any], output: Array, units: Array, performance: Array) -> Array:
    """The input with which so many machines give that output, in equal shares."""
    taken = output / performance
    for a, member in enumerate(fleet):
        if (curve := member.spec.part_load) is not None:
            capacity = np.maximum(units[..., a], 1) * max(member.spec.rating, _MOMENT)
            loads = np.unique([0, *curve.x, 1])
            share = np.interp(output[..., a] / capacity, loads, loads / curve.at(loads))
            taken[..., a] = share * capacity / performance[..., a]
    return taken


def _runs(fleet: Fleet[Machine], units: Array, starts: Array) -> tuple[dict[str, Array], Array]:
    """The states of the hours run, and how many machines are off within their shortest run.

    The machine that has run longest is the first to stop.
    """
    states: dict[str, Array] = {}
    missing, step = np.zeros(fleet.shape), fleet.site.timeline.step
    for a, member in enumerate(fleet):
        if (min_run := member.spec.min_run) is None:
            continue
        ages = np.array([_ages(member, own, step) for own in starts[..., a]])
        young = (ages - step < min_run - _MOMENT).sum(axis=-1)
        missing[..., a] = young - units[..., a]
        for n, name in enumerate(member.spec.run_states):
            hours = np.where(units[..., a] > n + 0.5, np.nan_to_num(ages[..., n], posinf=0), 0)
            states.setdefault(name, np.zeros(fleet.shape))[..., a] = hours
    return states, missing


def _ages(member: Member[Machine], starts: Array, step: float) -> Array:
    """After each step, the hours since the latest start, the one before it, and so on.

    A machine that ran at first for an unknown time has done its shortest run.
    """
    machine, steps = member.spec, np.arange(len(starts))
    earlier = machine.run_states[: round(member.start.get("units", 0))]
    ran = sorted((member.start.get(name) or machine.min_run or 0 for name in earlier), reverse=True)
    new = np.nan_to_num(starts).round().clip(0, machine.count).astype(int)
    moments = np.concatenate([[-np.inf], -np.array(ran), step * np.repeat(steps, new)])
    latest = len(ran) + new.cumsum()
    which = (latest[:, None] - np.arange(machine.count + 1)).clip(min=0)
    return step * (steps[:, None] + 1) - moments[which]
