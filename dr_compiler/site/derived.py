"""Series that an asset works out from the site's measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from dr_compiler.arrays import Array
from dr_compiler.site.sense import Evidence
from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.findings import Findings


@dataclass(frozen=True, eq=False)
class Derived:
    asset: Asset
    """What the later stages see in place of the declared asset. It may refer to `series`."""
    series: Mapping[str, Array]
    """By scenario and time."""
    described: Mapping[str, str]
    """How series came about, for the report."""


def hvac_part(label: str) -> str:
    """The name of the series that holds what was taken out of a load's meter."""
    return f"{label}, its HVAC"


def with_derived(evidence: Evidence, findings: Findings) -> Site:
    """Raises `InputError` if an asset cannot work with the measurements."""
    site = evidence.site
    for declared in site.spec.declared():
        if (derived := declared.asset.derive(evidence, declared, findings)) is None:
            continue
        members = (
            replace(member, spec=derived.asset) if member.declared == declared.label else member
            for member in site.members
        )
        described = {**site.provenance.series, **derived.described}
        site = replace(
            site,
            series={**site.series, **derived.series},
            members=tuple(members),
            provenance=replace(site.provenance, series=described),
        )
    findings.raise_problems()
    return site
