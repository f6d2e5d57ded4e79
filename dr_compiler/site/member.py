"""One physical asset of a site, and the order in which they are taken."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic

from dr_compiler.spec.equipment.assets import A, Asset
from dr_compiler.spec.equipment.visits import Stay


@dataclass(frozen=True)
class Member(Generic[A]):
    """One physical asset. An `ev` with a `count` gives one member for each vehicle."""

    label: str
    """Unique on the site: `CB1.hvac`, `leaf`, or `model_s[07]` for one of several vehicles."""
    declared: str
    """Its label in the spec: `model_s` for `model_s[07]`."""
    building: str | None
    spec: A
    start: Mapping[str, float] = field(default_factory=dict)
    """Its states at the horizon's start: `spec.start()`, unless they were measured."""
    weight: float = 0.0
    """The weight of its comfort. Zero if it names no curve."""
    stays: tuple[tuple[Stay, ...], ...] = ()
    """For a vehicle, its stays in each scenario."""
    downstream: tuple[str, ...] = ()
    """The labels of the member that it feeds, of the one which that feeds, and so on."""
    buses: Mapping[str, str | None] = field(default_factory=dict)
    """By port, the bus that it leads to, but for those that span the site."""

    @property
    def feeds(self) -> str | None:
        """The label of the member that gets its heat."""
        return self.downstream[0] if self.downstream else None


def by_type(members: Sequence[Member[Asset]]) -> dict[str, tuple[Member[Asset], ...]]:
    """Each type stands where the first of its members does by depth."""
    grouped: dict[str, list[Member[Asset]]] = {m.spec.type: [] for m in sorted(members, key=_depth)}
    for member in members:
        grouped[member.spec.type].append(member)
    return {kind: tuple(own) for kind, own in grouped.items()}


def by_depth(members: Iterable[Member[Asset]]) -> list[tuple[Member[Asset], ...]]:
    """In groups of one type, each of which comes after all that feed it."""
    grouped: dict[tuple[str, float], list[Member[Asset]]] = {}
    for member in sorted(members, key=_depth):
        grouped.setdefault((member.spec.type, _depth(member)), []).append(member)
    return [tuple(own) for own in grouped.values()]


def _depth(member: Member[Asset]) -> float:
    """It rises along a chain, to zero at its end. What cannot be fed is at the top."""
    return -len(member.downstream) if member.spec.takes_heat else -math.inf
