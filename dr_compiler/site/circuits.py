"""The site's circuits, each with all that it carries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.site import Site
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.electrical import power_unit
from dr_compiler.spec.sections.circuits import path_to_grid, upstream


@dataclass(frozen=True, eq=False)
class SiteCircuit:
    name: str
    limit: Array
    """The most that it passes each way, by scenario and time. Infinite if it has none."""
    members: frozenset[str]
    """The labels of all members whose power it carries, with those of the circuits below it."""
    parent: str | None = None
    in_kva: bool = False
    """Whether its limit is in kVA, and not in kW."""
    impedance: complex = 0j
    """Per unit of its nominal voltage and of 1 kVA."""

    @property
    def unit(self) -> Literal["kW", "kVA"]:
        return "kVA" if self.in_kva else "kW"


def circuits_of(site: Site) -> list[SiteCircuit]:
    """Each comes before the one that feeds it. Chargers are outside the tree, and come first."""
    spec = site.spec
    carried = {name: set(charger.vehicles) for name, charger in spec.chargers.items()}
    carried |= {
        name: set() for name in sorted(spec.circuits, key=lambda n: -len(upstream(spec, n)))
    }
    for declared in spec.declared() if spec.circuits else ():
        for name in path_to_grid(spec, declared):
            carried[name].add(declared.label)
    return [_circuit(site, name, labels) for name, labels in carried.items()]


def _circuit(site: Site, name: str, declared: set[str]) -> SiteCircuit:
    spec = site.spec
    members = frozenset(member.label for member in site.members if member.declared in declared)
    if name in spec.chargers:
        return SiteCircuit(name, site.values(spec.chargers[name].limit).clip(min=0), members)
    own, volts = spec.circuits[name], nominal_voltage(spec, name)
    limit = site.values(np.inf if own.limit is None else own.limit).clip(min=0)
    impedance = 1e3 * complex(own.resistance, own.reactance) / volts**2 if volts else 0j
    return SiteCircuit(name, limit, members, own.parent, power_unit(own.limit) == "kVA", impedance)


def nominal_voltage(spec: Spec, name: str) -> float | None:
    """A circuit's, in volts. None with no network."""
    if spec.network is None or name not in spec.circuits:
        return None
    given = (spec.circuits[each].voltage for each in upstream(spec, name))
    return next(filter(None, given), spec.network.voltage)


def carrying(circuits: Sequence[SiteCircuit], labels: Sequence[str]) -> Array:
    """By circuit and member, 1 where the circuit carries the member's power."""
    return np.array([[label in each.members for label in labels] for each in circuits], float)


def export_limit(site: Site) -> Array:
    """The most that the site may export, by scenario and time."""
    given = site.spec.grid.export_limit
    return ~site.islanded * (site.grid_limit if given is None else site.values(given).clip(min=0))
