"""Builds the assets, and balances what they give and take."""

from dr_compiler.model.builder import Builder, Contribution, Draft, FleetBuilder
from dr_compiler.model.circuits import limit_circuits
from dr_compiler.model.grid import Connection, balance_heat, balance_power, balance_sun
from dr_compiler.model.network import add_network
from dr_compiler.model.registry import MODELS
from dr_compiler.model.terms import Terms


def connect_assets(draft: Draft) -> tuple[Connection, list[Terms]]:
    """The site as the grid sees it, and the assets' own costs."""
    parts = _add_assets(draft)
    grid = balance_power(Builder(draft, "grid"), parts, add_network(draft, parts))
    limit_circuits(Builder(draft, "circuit"), parts)
    balance_heat(Builder(draft, "heat"), parts)
    balance_sun(Builder(draft, "sun"), parts)
    return grid, [part.cost for part in parts if part.cost is not None]


def _add_assets(draft: Draft) -> list[Contribution]:
    parts = []
    for fleet in draft.site.fleets():
        part = MODELS[fleet.kind](FleetBuilder(draft, fleet))
        if part.fed is not None:
            draft.feeds.append(([member.feeds for member in fleet], part.fed))
        parts.append(part)
    return parts
