"""The site's circuits, each with all that it carries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.scenarios.site import Site
from dr_compiler.spec.circuits import path_to_grid, upstream


@dataclass(frozen=True, eq=False)
class Circuit:
    name: str
    limit: Array
    """The most kW that it passes each way, by scenario and time."""
    members: frozenset[str]
    """The labels of all members whose power it carries, with those of the circuits below it."""
    parent: str | None = None


def circuits_of(site: Site) -> list[Circuit]:
    """Each comes before the one that feeds it. Chargers are outside the tree, and come first."""
    spec = site.spec
    carried = {name: set(charger.vehicles) for name, charger in spec.chargers.items()}
    carried |= {
        name: set() for name in sorted(spec.circuits, key=lambda n: -len(upstream(spec, n)))
    }
    for declared in spec.declared() if spec.circuits else ():
        for name in path_to_grid(spec, declared):
            carried[name].add(declared.label)
    return [
        Circuit(
            name,
            site.values((spec.circuits.get(name) or spec.chargers[name]).limit).clip(min=0),
            frozenset(member.label for member in site.members if member.declared in labels),
            spec.circuits[name].parent if name in spec.circuits else None,
        )
        for name, labels in carried.items()
    ]


def carrying(circuits: Sequence[Circuit], labels: Sequence[str]) -> Array:
    """By circuit and member, 1 where the circuit carries the member's power."""
    return np.array([[label in each.members for label in labels] for each in circuits], float)


def export_limit(site: Site) -> Array:
    """The most that the site may export, by scenario and time."""
    given = site.spec.grid.export_limit
    return site.import_limit if given is None else site.values(given).clip(min=0)
