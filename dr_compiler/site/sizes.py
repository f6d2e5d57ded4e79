"""A site at other sizes, with the same series and the same tariff."""

from collections.abc import Sequence
from dataclasses import replace

from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.options import Added, Option


def resized(site: Site, options: Sequence[Option], added: Added) -> Site:
    """With that added to what the options found there. `site` must have all of their assets."""
    ratings: dict[str, dict[str, float]] = {}
    for option in options:
        ratings.setdefault(option.declared.label, {}).update(option.ratings(added))

    def changed(label: str, asset: Asset) -> Asset:
        return asset.model_copy(update=ratings[label]) if label in ratings else asset

    def within(prefix: str, assets: dict[str, Asset]) -> dict[str, dict[str, Asset]]:
        return {"assets": {name: changed(prefix + name, x) for name, x in assets.items()}}

    spec = site.spec
    buildings = {
        n: x.model_copy(update=within(f"{n}.", x.assets)) for n, x in spec.buildings.items()
    }
    members = (replace(each, spec=changed(each.declared, each.spec)) for each in site.members)
    return replace(
        site,
        spec=spec.model_copy(update={"buildings": buildings, **within("", spec.assets)}),
        members=tuple(each for each in members if not each.spec.is_absent),
    )
