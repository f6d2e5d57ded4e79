"""Replays the assets, and adds up their flows by bus."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.refill import with_refills
from dr_compiler.physics.replay import RULES, Excess, Replay
from dr_compiler.site.buses import HEAT, INLET, SITE_WIDE, SOLAR, buses_at, incidence, named_buses
from dr_compiler.site.member import by_depth
from dr_compiler.site.plan import PlanValues, Rank
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import Asset

Replayed = tuple[Fleet[Asset], Replay]


def replay_assets(site: Site, plan: PlanValues, measured: Sequence[Replayed]) -> list[Replayed]:
    """A type that stands at several depths of a chain is replayed for each, from the top."""
    replays = dict(measured)
    fleets = {f.kind: f for f in site.fleets(but=[x for each in replays for x in each.labels])}
    for members in by_depth(member for fleet in fleets.values() for member in fleet):
        fleet = fleets[members[0].spec.type]
        fed = 0.0 - drawn(site, replays.items(), buses_at(fleet, INLET))
        replays[fleet] = RULES[fleet.kind](fleet, plan.controls.get(fleet.kind, {}), fed)
    return [(fleet, with_refills(fleet, replay)) for fleet, replay in replays.items()]


def imbalances(site: Site, replays: Sequence[Replayed]) -> Iterator[tuple[str, Array]]:
    """Each rule of balance, with the kW by which it is broken.

    Electricity and the inlets have none: the grid, and each asset, take whatever is left.
    The spec's buses have `bus_excesses`.
    """
    heat, solar = np.zeros((2, *site.shape))
    for fleet, replay in replays:
        heat += replay.flows[HEAT].sum(axis=-1) if HEAT in replay.flows else 0
        solar += _solar_flow(fleet, replay).sum(axis=-1)
    yield "the heat made covers the heat loads", heat
    yield "charging from the panels alone", solar


def bus_excesses(site: Site, replays: Sequence[Replayed]) -> Iterator[Excess]:
    """What each of the spec's buses lacks, and what it has too much of and cannot dump."""
    for name in named_buses(site):
        bus, lacking = site.spec.buses[name], drawn(site, replays, [name])
        yield Excess(Rank.LOAD, f"is short of {bus.carrier}", lacking, "kW", of=[name])
        if not bus.dump:
            what = f"has a surplus of {bus.carrier} that it cannot dump"
            yield Excess(Rank.LOAD, what, -lacking, "kW", of=[name])


def drawn(site: Site, replays: Iterable[Replayed], buses: Sequence[str | None]) -> Array:
    """By scenario, time and bus, for buses that do not span the site."""
    total = np.zeros((*site.shape, len(buses)))
    for fleet, replay in replays if any(buses) else ():
        for port in replay.flows.keys() - SITE_WIDE:
            for bus, member in np.argwhere(incidence(buses, fleet, port)):
                total[..., bus] += replay.flows[port][..., member]
    return total


def _solar_flow(fleet: Fleet[Asset], replay: Replay) -> Array:
    """For a type that gives none, it follows from the power."""
    if SOLAR in replay.flows:
        return replay.flows[SOLAR]
    solar, solar_only = fleet.each(lambda x: (x.is_solar, x.solar_only))
    return np.asarray(solar * replay.power + solar_only * replay.power.clip(min=0))
