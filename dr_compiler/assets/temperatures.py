"""The sense check that zones and tanks share."""

from collections.abc import Mapping

from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import ComfortAsset, Declared, Remarks


def too_hot(
    spec: Spec,
    declared: Declared[ComfortAsset],
    by_key: Mapping[str, float],
    what: str,
    hottest: float,
) -> Remarks:
    """Of these temperatures and the asset's most comfortable one, those that look like degF."""
    given = {(*declared.path, key): value for key, value in by_key.items()}
    if (name := declared.asset.comfort) is not None:
        curve = spec.comfort.curves[name]
        given["comfort", "curves", name] = curve.x[curve.y.index(max(curve.y))]
    for keys, value in given.items():
        if value > hottest:
            yield keys, f"{value:.4g} degC is very hot for {what}. If Fahrenheit, write degF."
