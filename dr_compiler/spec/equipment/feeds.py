"""Chains of assets, in which each `feeds` the next."""

from collections.abc import Mapping

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Asset, Declared, FeedingAsset, Mistakes


def downstream(spec: Spec, declared: Declared[Asset]) -> list[str]:
    """The names of those that its heat passes through, in order. A cycle is followed once."""
    beside = _beside(spec, declared)
    asset: Asset | None = declared.asset
    names: list[str] = []
    while isinstance(asset, FeedingAsset) and asset.feeds and asset.feeds not in names:
        names.append(asset.feeds)
        asset = beside.get(asset.feeds)
    return names


def check_feeds(spec: Spec, declared: Declared[Asset]) -> Mistakes:
    asset, keys = declared.asset, (*declared.path, "feeds")
    if not isinstance(asset, FeedingAsset) or asset.feeds is None:
        return
    beside = _beside(spec, declared)
    if asset.feeds not in beside or not beside[asset.feeds].takes_heat:
        takers = [name for name, other in beside.items() if other.takes_heat]
        fix = did_you_mean(asset.feeds, takers, "assets that take heat")
        fix = fix or "Add a `water_heater` under the same `assets`, or remove `feeds`."
        why = "which takes no heat" if asset.feeds in beside else "but no such asset is beside it"
        yield keys, f"`feeds` names '{asset.feeds}', {why}.", fix
    # Each asset of a cycle finds it, and one of them reports it.
    elif declared.name in (chain := downstream(spec, declared)) and declared.name == min(chain):
        cause = f"`feeds` forms a cycle: {' feeds '.join([declared.name, *chain])}."
        yield keys, cause, "Name the asset that uses the heat in the end, or remove one `feeds`."


def _beside(spec: Spec, declared: Declared[Asset]) -> Mapping[str, Asset]:
    return (spec if declared.building is None else spec.buildings[declared.building]).assets
