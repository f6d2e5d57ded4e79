"""Puts the parts of the model together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.backup import keep_backup
from dr_compiler.model.baseline_schedule import weigh_baselines
from dr_compiler.model.builder import Builder, Draft, Slack
from dr_compiler.model.buses import connect_assets
from dr_compiler.model.expected_cost import price_grid_limit
from dr_compiler.model.formulation import Formulation, ObjectiveRow
from dr_compiler.model.grid import Connection
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.mpc_terms import MpcTerms, mpc_cost
from dr_compiler.model.registry import STREAM_MODELS
from dr_compiler.model.sizing import Sizing, add_sizes
from dr_compiler.model.terms import ASSET, SCENARIO, TIME, Terms
from dr_compiler.site.plan import Claims, PlanValues, Rank
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Stream
from dr_compiler.spec.campus import Risk

if TYPE_CHECKING:
    from linopy import Model

_BY_SCENARIO = ("scenario",)


@dataclass(frozen=True, eq=False)
class Compiled:
    """A site's model. Reading `model` changes nothing, and what is edited in it is solved."""

    site: Site
    formulation: Formulation
    cost: Terms
    """Money, by scenario."""
    discomfort: Terms | None
    """Hours, by scenario. None if comfort has no price."""
    unbilled: Terms
    """What `MpcTerms` add to the objective."""
    controls: Mapping[str, Mapping[str, Terms]]
    bid: Terms | None
    foresight: bool
    unserved: Terms
    slacks: tuple[Slack, ...]
    meanings: Mapping[str, str]
    move_penalties: tuple[Terms, ...] = ()
    """What breaks ties between plans. It is no part of `model`."""
    reactive: Mapping[str, Terms] = field(default_factory=dict)
    added: Mapping[tuple[str, str], Terms] = field(default_factory=dict)
    """What is added to each rating that is a decision."""
    relaxed: tuple[str, ...] = ()
    """The rules that are left out because they are not linear in a size."""
    overstates_cost: bool = False
    conceded: tuple[tuple[Rank, Array], ...] = ()
    """By scenario, the breaches that every plan has."""

    @property
    def model(self) -> "Model":
        return self.formulation.model

    def __repr__(self) -> str:
        scenarios, steps = self.site.shape
        return f"<Compiled: {len(self.site.members)} assets, {scenarios} scenarios, {steps} steps>"

    def plan(self, by_label: Array) -> PlanValues:
        """The plan that these values of the variables stand for."""
        controls = {
            kind: {name: control.value(by_label) for name, control in named.items()}
            for kind, named in self.controls.items()
        }
        breach = {rank: np.zeros(len(self.site.scenarios)) for rank in Rank}
        for slack in self.slacks:
            breach[slack.rank] += slack.weight * by_label[slack.labels].sum((1, 2))
        for rank, amount in self.conceded:
            breach[rank] += amount
        discomfort = None if self.discomfort is None else self.discomfort.value(by_label).ravel()
        bid = None if self.bid is None else self.bid.value(by_label)[..., 0]
        return PlanValues(
            controls,
            bid=bid if bid is None or self.foresight else bid[0],
            unserved=self.unserved.value(by_label)[..., 0],
            claims=Claims(
                self.cost.value(by_label).ravel(),
                discomfort,
                breach,
                self._losses(by_label),
                self.overstates_cost,
            ),
            reactive={label: x.value(by_label)[..., 0] for label, x in self.reactive.items()},
            added={key: x.value(by_label).item() for key, x in self.added.items()},
        )

    def _losses(self, by_label: Array) -> np.ndarray | None:
        real, reactive = (self.formulation.find(f"network_losses_{x}") for x in ("kw", "kvar"))
        if real is None or reactive is None:
            return None
        return (real.value(by_label) + 1j * reactive.value(by_label))[..., 0]


def compile_site(
    site: Site,
    *,
    foresight: bool = False,
    mpc_terms: MpcTerms | None = None,
    sizing: Sizing | None = None,
) -> Compiled:
    """The two-stage model. With `foresight`, each scenario bids for itself."""
    mpc_terms = mpc_terms or MpcTerms()
    draft = Draft(site, mpc_terms.errors, foresight)
    invested = add_sizes(draft, sizing) if sizing else 0.0
    grid, costs = connect_assets(draft)
    if site.spec.backup:
        keep_backup(Builder(draft, "backup"), site.spec.backup.duration)
    weigh_baselines(Builder(draft, "baseline"), mpc_terms.baselines)

    price_grid_limit(Builder(draft, "grid"), grid.net_import, grid.most_import)
    by_stream = _add_streams(draft, grid)
    costs += [cost for stream, cost in by_stream.items() if stream.billed]
    shadow = [cost for stream, cost in by_stream.items() if not stream.billed]
    shadow += [site.fuel_premium * cost for cost in draft.fuel_costs if site.fuel_premium]

    b = Builder(draft, "objective")
    cost = _by_scenario(b, "cost", costs)
    discomfort = _by_scenario(b, "discomfort", draft.discomfort) if draft.discomfort else None
    unbilled = expected(site, mpc_cost(b, mpc_terms, grid.net_import))
    _set_objective(
        b, cost, discomfort, unbilled + invested + _expected_total(b, "shadow_cost", shadow)
    )
    return Compiled(
        site=site,
        formulation=draft.formulation,
        cost=cost,
        discomfort=discomfort,
        unbilled=unbilled,
        controls=draft.controls,
        bid=draft.bid,
        foresight=foresight,
        unserved=grid.unserved,
        slacks=tuple(draft.slacks),
        meanings=draft.meanings,
        move_penalties=tuple(draft.move_penalties),
        reactive=draft.reactive,
        added=draft.added,
        relaxed=tuple(draft.relaxed),
        overstates_cost=draft.overstates_cost,
        conceded=tuple(draft.conceded),
    )


def _add_streams(draft: Draft, grid: Connection) -> dict[Stream, Terms]:
    """Each one's cost by scenario, which users' own constraints find in `stream_cost`."""
    meter, costs = RevenueMeter(Builder(draft, "tariff"), grid), {}
    for stream in draft.site.streams:
        model = STREAM_MODELS[stream.kind]
        costs[stream] = _total(model(Builder(draft, stream.section), stream, meter))
    b = Builder(draft, "stream")
    b.dims = _BY_SCENARIO
    b.along("stream", [stream.kind for stream in costs])
    b.expose_sums("cost", [(cost, np.array([n])) for n, cost in enumerate(costs.values())])
    return costs


def _total(parts: list[Terms]) -> Terms:
    return sum((part.sum(ASSET).sum(TIME) for part in parts), Terms(0))


def _by_scenario(b: Builder, name: str, parts: list[Terms]) -> Terms:
    """The sum of the parts. A fixed variable carries its constant, which no objective may have."""
    total = _total(parts)
    base = total.constant
    return total - base + b.variable(f"base_{name}", base, base, where=base != 0, dims=_BY_SCENARIO)


def _expected_total(b: Builder, name: str, parts: list[Terms]) -> Terms | float:
    return expected(b.site, _by_scenario(b, name, parts)) if parts else 0.0


def _set_objective(
    b: Builder, cost: Terms, discomfort: Terms | None, unbilled: Terms | float = 0.0
) -> None:
    risk = b.site.spec.objective.risk
    objective = expected(b.site, cost)
    if risk is not None and risk.blend > 0:
        objective = (1 - risk.blend) * objective + risk.blend * _worst_mean(b, cost, risk)
    if discomfort is not None:
        objective += b.site.spec.comfort_price * expected(b.site, discomfort)
    formulation = b.draft.formulation
    formulation.add(ObjectiveRow((objective + unbilled).gradient(formulation.label_count)))


def expected(site: Site, by_scenario: Terms) -> Terms:
    return (site.probability[:, None, None] * by_scenario).sum(SCENARIO)


def _worst_mean(b: Builder, cost: Terms, risk: Risk) -> Terms:
    """The conditional value at risk, in the linear form of Rockafellar and Uryasev."""
    threshold = b.variable("threshold", -np.inf, dims=())
    excess = b.variable("excess", dims=_BY_SCENARIO)
    dearest = b.draft.formulation.largest(cost)
    b.draft.formulation.declare_implied_bound(threshold, dearest)
    b.draft.formulation.declare_implied_bound(excess, 2 * dearest)
    meaning = "A scenario's excess is what its cost passes the value at risk by."
    b.constrain("tail", cost <= threshold + excess, meaning, dims=_BY_SCENARIO)
    return threshold + expected(b.site, excess) / (1 - risk.cvar)
