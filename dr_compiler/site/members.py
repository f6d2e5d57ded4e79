"""The site's physical assets: one member for each asset, and one for each vehicle."""

from collections.abc import Iterator, Mapping, Sequence

from dr_compiler.site.buses import FEEDS, INLET
from dr_compiler.site.member import Member
from dr_compiler.site.vehicles import Stays
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Asset, ComfortAsset, Declared
from dr_compiler.spec.equipment.feeds import downstream


def make_members(spec: Spec, stays: Mapping[str, Sequence[Stays]]) -> Iterator[Member[Asset]]:
    chains = {d.label: tuple(map(d.beside, downstream(spec, d))) for d in spec.declared()}
    inlets = {label: f"{label}.inlet" for chain in chains.values() for label in chain}
    for declared in spec.declared():
        asset, label, chain = declared.asset, declared.label, chains[declared.label]
        buses = {FEEDS: inlets[chain[0]] if chain else None, INLET: inlets.get(label)}
        buses |= {name: port.bus for name, port in asset.ports().items()}
        weight, building = _weight(spec, declared), declared.building
        each = stays.get(label, [()])
        for number, own in enumerate(each, start=1):
            name = label if len(each) == 1 else f"{label}[{number:0{len(str(len(each)))}}]"
            yield Member(name, label, building, asset, asset.start(), weight, own, chain, buses)


def _weight(spec: Spec, declared: Declared) -> float:
    asset = declared.asset
    if not isinstance(asset, ComfortAsset) or asset.comfort is None:
        return 0.0
    return asset.default_weight(spec, declared) if asset.weight is None else asset.weight
