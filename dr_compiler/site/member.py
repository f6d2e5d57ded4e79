"""One physical asset of a site, and the order in which they are taken."""

from collections.abc import Iterable, Mapping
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
    feeds: str | None = None
    """The label of the member that gets its heat."""
    stays: tuple[tuple[Stay, ...], ...] = ()
    """For a vehicle, its stays in each scenario."""


def by_type(members: Iterable[Member[Asset]]) -> dict[str, tuple[Member[Asset], ...]]:
    """Those that feed others come before those that take heat."""
    grouped: dict[str, list[Member[Asset]]] = {}
    for member in sorted(members, key=lambda member: member.spec.takes_heat):
        grouped.setdefault(member.spec.type, []).append(member)
    return {kind: tuple(own) for kind, own in grouped.items()}
