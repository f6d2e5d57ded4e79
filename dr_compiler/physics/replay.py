"""What an audit rule gets and gives. All arrays are by scenario, time and asset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.registry import Parts
from dr_compiler.site.buses import ELECTRICITY, FEEDS, HEAT
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet


@dataclass(frozen=True, eq=False)
class Excess:
    """By how much a service limit is passed. Values below zero mean that it is kept."""

    rank: Rank
    what: str
    """Completes a sentence that starts with the asset: "is too warm"."""
    by: Array
    unit: Literal["kWh", "kW", "kVA", "K", "%", "kWh held"] = "kWh"
    """All but kWh add up over time. `kWh held` lasts over time, and its largest is reported."""
    final: bool = False
    """Whether it is a target for the horizon's end."""
    of: Sequence[str] = ("grid",)
    """For a limit that is no asset's, the names along the last axis of `by`."""
    claimed: bool = True
    """Whether the model knows it exactly, so that the audit holds a solver to what it claimed."""


@dataclass(frozen=True, eq=False)
class BackupStorage:
    """Its powers are kW at the meter. All but the first two are by asset alone."""

    soc: Array
    reserve: Array
    low: Array
    high: Array
    kwh: Array
    """What it gives from a state of charge of 1 down to 0."""
    power: Array
    charge_power: Array
    round_trip: Array


@dataclass(frozen=True, eq=False)
class BackupPart:
    """What assets would need and could give in an outage."""

    critical: Array | float = 0.0
    supply: Array | float = 0.0
    """The kW that they could give for as long as it lasts."""
    storage: BackupStorage | None = None


@dataclass(frozen=True, eq=False)
class Replay:
    """What the assets of one type really do under a plan's set points."""

    power: Array
    """The electricity drawn, in kW. Negative for what is delivered."""
    faults: Mapping[str, Array] = field(default_factory=dict)
    """For each rule that no plan may break, by how much it is broken."""
    excesses: Sequence[Excess] = ()
    costs: Mapping[str, Array] = field(default_factory=dict)
    """Money in each step apart from the electricity, by the part of the bill."""
    heat: Array | None = None
    fed: Array | None = None
    """These two write the flows at `HEAT` and `FEEDS`, with the opposite sign."""
    state: Array | None = None
    """The state that the report shows, at the end of each step. NaN while there is none."""
    state_unit: Literal["degC", "share", ""] = ""
    limits: tuple[Array, Array] | None = None
    """The lowest and highest that `state` should be."""
    felt: Array | None = None
    """The state that people feel, where that is not `state`. NaN where comfort does not count."""
    states: Mapping[str, Array] = field(default_factory=dict)
    """Every state, under the names of the schema's `start`."""
    deferred: Array | None = None
    """The electricity, in kWh, that it would take to restore the state at the start."""
    shortfall: Array | None = None
    """The kWh that were asked for, but that no plan could have delivered."""
    comfort_level: Array | None = None
    """Where it was measured, and does not follow from one state."""
    flows: Mapping[str, Array] = field(default_factory=dict)
    """By port, the kW drawn from the bus there. `power` is added, as that of electricity."""
    running: Array | None = None
    """For machines, how many run."""
    starts: Array | None = None
    """And how many start."""
    deferred_at: Mapping[str, Array] = field(default_factory=dict)
    """By port, the kWh of that bus's heat or cold that are deferred too."""
    backup: BackupPart | None = None

    def __post_init__(self) -> None:
        delivered = {HEAT: self.heat, FEEDS: self.fed}
        drawn = {port: -values for port, values in delivered.items() if values is not None}
        object.__setattr__(self, "flows", {**self.flows, **drawn, ELECTRICITY: self.power})


Rule = Callable[[Fleet[Any], Controls, Array], Replay]
"""Takes the assets, their set points, and the heat that other assets feed them."""

RULES: Parts[Rule] = Parts("physics")
audits = RULES.register


def outside(value: Array, low: Array | float, high: Array | float) -> Array:
    return np.maximum(low - value, value - high)


def when_due(fleet: Fleet[Any], values: Array) -> Array:
    """Keeps the values of the step at whose end `final` holds, and makes the others zero."""
    kept, step = np.zeros_like(values), fleet.site.timeline.due
    kept[:, step] = values[:, step]
    return kept


def leaky_store(start: Array, inflow: Array, rate: Array, step: float) -> Array:
    """The content after each step of a store that loses `rate` of it an hour."""
    effective = np.array([-np.expm1(-k * step) / k if k else step for k in rate])
    return decaying(start, effective * inflow, 1 - effective * rate)


def decaying(start: Array, pushes: Array, decay: Array) -> Array:
    """Levels by scenario, time and node, each `decay` times the one before plus its push."""
    levels, span = pushes.astype(float), 1
    levels[:, 0] += decay * start
    # Each pass doubles the span of steps that a level has taken in.
    while span < levels.shape[1]:
        levels[:, span:] += decay**span * levels[:, :-span]
        span *= 2
    return levels


def daily_use(fleet: Fleet[Any], power: Array, due: Array) -> tuple[Array, Array]:
    """The kWh used so far in each day, and in each day's last step what that is short of `due`.

    `due` is by scenario, day and asset.
    """
    timeline = fleet.site.timeline
    used, short = np.empty_like(power), np.zeros_like(power)
    for day in range(due.shape[1]):
        steps = np.flatnonzero(timeline.day == day)
        earlier = fleet.start("used") * (day == 0)
        used[:, steps] = earlier + timeline.step * power[:, steps].cumsum(axis=1)
        short[:, steps[-1]] = np.maximum(due[:, day], earlier) - used[:, steps[-1]]
    return used, short


def temperature_excesses(temperature: Array, low: Array, high: Array) -> list[Excess]:
    return [
        Excess(Rank.TEMPERATURE, "is above its temperature limit", temperature - high, "K"),
        Excess(Rank.TEMPERATURE, "is below its temperature limit", low - temperature, "K"),
    ]


def charge_excesses(soc: Array, capacity: Array, low: Array, high: Array) -> list[Excess]:
    return [
        Excess(
            Rank.TARGET, "is above its highest state of charge", capacity * (soc - high), "kWh held"
        ),
        Excess(
            Rank.TARGET, "is below its lowest state of charge", capacity * (low - soc), "kWh held"
        ),
    ]
