"""Builds the assets, and then balances each bus."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder, Draft, FleetBuilder
from dr_compiler.model.circuits import limit_circuits
from dr_compiler.model.flows import PortFlow, drawn
from dr_compiler.model.grid import Connection, connect_grid
from dr_compiler.model.network import add_network
from dr_compiler.model.registry import MODELS
from dr_compiler.model.terms import ABSENT, ASSET, Terms
from dr_compiler.site.buses import (
    ELECTRICITY,
    FEEDS,
    HEAT,
    INLET,
    SITE_WIDE,
    SOLAR,
    buses_at,
    incidence,
    named_buses,
)
from dr_compiler.site.plan import Rank


def connect_assets(draft: Draft) -> tuple[Connection, list[Terms]]:
    """The site as the grid sees it, and the assets' own costs."""
    costs = _add_assets(draft)
    _bound_open_inlets(draft)
    grid = connect_grid(Builder(draft, "grid"), add_network(draft))
    meaning = "The import covers what all assets draw."
    _balance(Builder(draft, "grid"), ELECTRICITY, meaning, grid.supply)
    limit_circuits(Builder(draft, "circuit"))
    _balance(Builder(draft, "heat"), HEAT, "The heat made covers the heat loads.")
    _balance(Builder(draft, "sun"), SOLAR, "The panels cover what may charge only from them.")
    _balance_others(Builder(draft, "bus"))
    _expose_flows(Builder(draft, "bus"))
    return grid, costs


def _add_assets(draft: Draft) -> list[Terms]:
    costs = []
    for fleet in draft.site.fleets():
        part = MODELS[fleet.kind](FleetBuilder(draft, fleet))
        draft.flows += (PortFlow(fleet, port, terms) for port, terms in part.flows.items())
        draft.backups += [part.backup] if part.backup else []
        costs.append(part.cost)
    return [cost for cost in costs if cost is not None]


def _bound_open_inlets(draft: Draft) -> None:
    """The limits of the grid and the circuits need a range for each power that depends on them."""
    feeding = [flow for flow in draft.flows if flow.port == FEEDS]
    # Each pass carries the feeders' ranges one link further down their chains.
    for _ in range(max((len(member.downstream) for member in draft.site.members), default=0)):
        for buses, heat in draft.open_inlets:
            labels = heat.arrays()[1][..., 0]
            [(least, most)] = draft.extremes([np.zeros(labels.shape) - drawn(feeding, buses)])
            exists = labels != ABSENT
            draft.inlet_ranges.append((labels[exists], least[exists], most[exists]))


def _balance(b: Builder, bus: str, meaning: str, supply: Terms | None = None) -> None:
    """A bus that spans the site. One with no `supply` from outside may have a surplus."""
    flows = list(b.draft.flows_at(bus).values())
    if supply is not None or any((most > 0).any() for _, most in b.draft.extremes(flows)):
        total = sum((flow.sum(ASSET) for flow in flows), Terms(0))
        b.constrain("balance", -total >= 0 if supply is None else supply == total, meaning)


def _balance_others(b: Builder) -> None:
    """An inlet needs no row where its asset was given the sum of its feeders' flows."""
    named = named_buses(b.site)
    inlets = [bus for each in b.draft.open_inlets for bus in each.buses if bus]
    if not (buses := [*named, *inlets]):
        return
    b.along("bus", buses)
    is_named = np.arange(len(buses)) < len(named)
    dumps = np.array([b.site.spec.buses[bus].dump for bus in named] + [False] * len(inlets))
    firm_draw, most_supply = _ranges(b.draft, named, len(buses))
    # Only what no asset can do without may go short, so a shortfall never fills a tank.
    short = b.breach("shortfall", Rank.LOAD, b.step, most=firm_draw, where=firm_draw > 0)
    surplus = b.breach("surplus", Rank.LOAD, b.step, most=most_supply, where=is_named & ~dumps)
    dumped = b.variable("dumped", 0, most_supply, where=dumps)
    balance = drawn(b.draft.flows, buses) + dumped == short - surplus
    b.constrain("balance", balance, "A bus's flows add up to zero.")


def _ranges(draft: Draft, buses: list[str], width: int) -> Array:
    """The least that is drawn from each bus, and the most that is supplied. Zero after these."""
    ranges = np.zeros((2, *draft.site.shape, width))
    flows = [flow for flow in draft.flows if buses and flow.port not in (*SITE_WIDE, FEEDS, INLET)]
    for flow, (least, _) in zip(flows, draft.extremes([x.terms for x in flows]), strict=True):
        least = np.broadcast_to(least, flow.fleet.shape)
        for bus, member in np.argwhere(incidence(buses, flow.fleet, flow.port)):
            ranges[..., bus] += np.maximum([least[..., member], -least[..., member]], 0)
    return ranges


def _expose_flows(b: Builder) -> None:
    """For users' own constraints: what the assets of each type draw from each bus."""
    others = (bus for member in b.site.members for bus in member.buses.values() if bus)
    buses = list(dict.fromkeys([*SITE_WIDE, *map(_apart, others)]))
    kinds = list(dict.fromkeys(member.spec.type for member in b.site.members))
    b.along("bus", buses)
    b.along("type", kinds)
    pieces = []
    for fleet, port, terms in b.draft.flows:
        ends = [port] if port in SITE_WIDE else [x and _apart(x) for x in buses_at(fleet, port)]
        kind = kinds.index(fleet.kind)
        cells = [buses.index(bus) * len(kinds) + kind if bus else ABSENT for bus in ends]
        pieces.append((terms, np.array(cells)))
    b.expose_sums("flow", pieces)


def _apart(bus: str) -> str:
    """A spec may give a bus the name of one that spans the site, such as `heat`."""
    return f"buses.{bus}" if bus in SITE_WIDE else bus
