"""The site's circuits, each with all that it carries."""

from dataclasses import dataclass

from dr_compiler.arrays import Array
from dr_compiler.scenarios.site import Site


@dataclass(frozen=True, eq=False)
class Circuit:
    name: str
    limit: Array
    """The most kW that it passes each way, by scenario and time."""
    members: frozenset[str]
    """The labels of all members whose power it carries."""


def circuits_of(site: Site) -> list[Circuit]:
    return [
        Circuit(
            name,
            site.values(charger.limit).clip(min=0),
            frozenset(m.label for m in site.members if m.declared in charger.vehicles),
        )
        for name, charger in site.spec.chargers.items()
    ]
