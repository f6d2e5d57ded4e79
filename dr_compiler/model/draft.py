"""The model while it is built, and what its parts hand in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.model.flows import OpenInlets, PortFlow
from dr_compiler.model.formulation import Formulation
from dr_compiler.model.layout import index_of
from dr_compiler.model.terms import Labels, Terms, Values
from dr_compiler.site.buses import ELECTRICITY, FEEDS, HEAT, SOLAR
from dr_compiler.site.forecast_errors import ImportErrors
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset


@dataclass(frozen=True, eq=False)
class Slack:
    """Variables that measure a breach. The model holds them at zero until the solver needs them."""

    labels: Labels
    rank: Rank
    most: Values
    weight: float
    """Turns their values into kWh, or K h for a temperature."""


@dataclass(frozen=True, eq=False)
class StorageTerms:
    """In kW and kWh at the meter."""

    energy: Terms
    """What it could give when each step ends."""
    capacity: Array | Terms
    power: Array | Terms
    charge_power: Array | Terms
    round_trip: Array


@dataclass(frozen=True, eq=False)
class BackupTerms:
    """What assets would need and could give in an outage."""

    critical: Array | float = 0.0
    supply: Array | Terms | float = 0.0
    """The kW that they could give for as long as it lasts."""
    storage: StorageTerms | None = None


@dataclass(frozen=True, eq=False)
class Contribution:
    """What an asset type adds to the site, by scenario, time and asset.

    `power` is another way to write the flow of electricity. `heat`, `fed` and `sun` write those at
    `HEAT`, `FEEDS` and `SOLAR`, with the opposite sign.
    """

    power: Terms | None = None
    heat: Terms | None = None
    fed: Terms | None = None
    cost: Terms | None = None
    """Money in each step, apart from the electricity."""
    sun: Terms | None = None
    flows: Mapping[str, Terms] = field(default_factory=dict)
    """By port, the kW that it draws from the bus there. Negative for what it delivers."""
    backup: BackupTerms | None = None

    def __post_init__(self) -> None:
        delivered = {HEAT: self.heat, FEEDS: self.fed, SOLAR: self.sun}
        drawn = {port: -terms for port, terms in delivered.items() if terms is not None}
        drawn |= {} if self.power is None else {ELECTRICITY: self.power}
        object.__setattr__(self, "flows", {**self.flows, **drawn})


@dataclass(frozen=True, eq=False)
class Reserve:
    """What storage could give beyond the plan, by scenario, time and asset."""

    power: Terms
    energy: Terms
    """In kWh at the meter, when the step ends."""


@dataclass
class Draft:
    """The model while it is built, with what its parts have recorded."""

    site: Site
    import_errors: ImportErrors | None = None
    foresight: bool = False
    """Whether each scenario has first-stage decisions of its own."""
    bid: Terms | None = None
    formulation: Formulation = field(default_factory=Formulation)
    slacks: list[Slack] = field(default_factory=list)
    controls: dict[str, dict[str, Terms]] = field(default_factory=dict)
    reactive: dict[str, Terms] = field(default_factory=dict)
    """By label, the kvar that each inverter draws."""
    discomfort: list[Terms] = field(default_factory=list)
    fuel_costs: list[Terms] = field(default_factory=list)
    hedges: list[Terms] = field(default_factory=list)
    move_penalties: list[Terms] = field(default_factory=list)
    """Among plans of equal cost, the one with the least is chosen. A kW for a step counts 1."""
    flows: list[PortFlow] = field(default_factory=list)
    open_inlets: list[OpenInlets] = field(default_factory=list)
    inlet_ranges: list[tuple[Labels, Array, Array]] = field(default_factory=list)
    """The least and the most of those inlets' variables, which have no bounds."""
    import_uncertainty: list[Terms] = field(default_factory=list)
    """The kW by which the import may pass the planned one, where a plan leaves the rule."""
    reserves: list[Reserve] = field(default_factory=list)
    """Those with which local controllers hold that peak."""
    backups: list[BackupTerms] = field(default_factory=list)
    sheddable: list[Array] = field(default_factory=list)
    """The kW that assets shed in an outage by breaches of their own."""
    conceded: list[tuple[Rank, Array]] = field(default_factory=list)
    """By scenario, breaches that no plan can lessen, and that so need no search."""
    meanings: dict[str, str] = field(default_factory=dict)
    added: dict[tuple[str, str], Terms] = field(default_factory=dict)
    """What is added to each rating that is a decision, by its option's key."""
    ratings: dict[tuple[str, str], Terms] = field(default_factory=dict)
    """Those ratings in whole, by the asset type and its key."""
    overstates_cost: bool = False
    """Whether some earnings are among the hedges alone, so that the cost is only a ceiling."""
    relaxed: list[str] = field(default_factory=list)
    """The rules that are left out because they are not linear in a size."""

    @cached_property
    def indexes(self) -> Mapping[str, pd.Index]:
        return {
            "scenario": index_of(tuple(self.site.scenarios)),
            "time": self.site.timeline.starts.tz_convert(None),
            "day": pd.RangeIndex(self.site.timeline.day[-1] + 1),
        }

    def flows_at(self, port: str) -> dict[Fleet[Asset], Terms]:
        return {flow.fleet: flow.terms for flow in self.flows if flow.port == port}

    def extremes(self, sums: Sequence[Terms]) -> list[tuple[Array, Array]]:
        """The least and the most that each can be, by its variables' bounds alone."""
        lower, upper = self.formulation.bounds()
        for labels, least, most in self.inlet_ranges:
            lower[labels], upper[labels] = least, most
        return [terms.extremes(lower, upper) for terms in sums]
