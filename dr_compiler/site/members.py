"""The site's physical assets: one member for each asset, and one for each vehicle."""

from collections.abc import Iterator, Mapping, Sequence

from dr_compiler.site.member import Member
from dr_compiler.site.vehicles import Stays
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Asset, ComfortAsset, Declared, FeedingAsset


def make_members(spec: Spec, stays: Mapping[str, Sequence[Stays]]) -> Iterator[Member[Asset]]:
    for declared in spec.declared():
        asset, label = declared.asset, declared.label
        fed = asset.feeds if isinstance(asset, FeedingAsset) else None
        feeds = None if fed is None else declared.beside(fed)
        weight = _weight(spec, declared)
        each = stays.get(label, [()])
        for number, own in enumerate(each, start=1):
            name = label if len(each) == 1 else f"{label}[{number:0{len(str(len(each)))}}]"
            yield Member(name, label, declared.building, asset, asset.start(), weight, feeds, own)


def _weight(spec: Spec, declared: Declared) -> float:
    asset = declared.asset
    if not isinstance(asset, ComfortAsset) or asset.comfort is None:
        return 0.0
    return asset.default_weight(spec, declared) if asset.weight is None else asset.weight
