"""Turns an asset's `sunspec` into the points of its kind. The driver finds their registers."""

from collections.abc import Mapping
from typing import Any

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.assets import Asset, Mistakes
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.sections.links.modbus import Modbus, ModbusAsset, ModbusPoint

_QUANTITIES = {
    "battery": {
        "read": {"soc": "state of charge", "power": "battery power"},
        "write": {"power": "power set point"},
    },
    "solar": {"read": {"power": "solar power"}, "write": {"output": "power limit"}},
}
_NEEDED = ("state of charge", "power set point")


class SunspecPoint(ModbusPoint):
    """A battery's or the panels'. No spec writes its keys."""

    stands_for: str
    is_optional: bool
    """Whether the asset does without it, if the device has none."""
    is_hybrid: bool
    """Whether a battery and panels share the inverter, whose AC side is then neither's."""

    @property
    def quantity(self) -> str:
        return self.stands_for


def with_sunspec_points(link: Modbus, assets: Mapping[str, Asset]) -> Modbus:
    kinds = {label: kind for label in link.assets if (kind := _kind(assets.get(label)))}
    served: dict[str | None, set[str]] = {}
    for label, kind in kinds.items():
        points = link.assets[label]
        uses = (*points.uses(label, "read"), *points.uses(label, "write"))
        named = [x.point.sunspec for x in uses if isinstance(x.point, ModbusPoint)]
        for device in (points.sunspec, *named):
            served.setdefault(device, set()).add(kind)
    hybrids = {device for device, own in served.items() if len(own) > 1}
    filled = {
        label: _filled(link.assets[label], assets[label], kind, hybrids)
        for label, kind in kinds.items()
        if link.assets[label].sunspec in (None, *link.devices)
    }
    return link.model_copy(update={"assets": link.assets | filled})


def sunspec_mistakes(link: Modbus, assets: Mapping[str, Asset]) -> Mistakes:
    for label, points in link.assets.items():
        keys = ("assets", label, "sunspec")
        if points.sunspec is not None and points.sunspec not in link.devices:
            fix = did_you_mean(points.sunspec, link.devices, "devices")
            yield keys, f"There is no device '{points.sunspec}'.", fix
        elif points.sunspec is not None and label in assets and not _kind(assets[label]):
            cause = f"SunSpec describes batteries and panels, and '{label}' is neither."
            yield keys, cause, "Name its registers under `read` and `write`."


def _kind(asset: Asset | None) -> str | None:
    if asset is None or isinstance(asset, VisitingAsset):
        return None
    if asset.is_solar:
        return "solar"
    return "battery" if asset.orders(True, {}).keys() >= {"power", "discharge"} else None


def _filled(points: ModbusAsset, asset: Asset, kind: str, hybrids: set[str | None]) -> ModbusAsset:
    ways: dict[str, dict[str, Any]] = {"read": dict(points.read), "write": dict(points.write)}
    # A limit on a hybrid's AC power would hold back its battery too.
    is_commanded = "write" not in points.model_fields_set and not (
        kind == "solar" and (points.sunspec in hybrids or not asset.orders(True, {}))
    )
    for way, quantities in _QUANTITIES[kind].items():
        for key, quantity in quantities.items():
            given = ways[way].get(key)
            if isinstance(given, ModbusPoint) and given.sunspec is not None:
                device, scale = given.sunspec, given.scale
            elif given is None and points.sunspec is not None and (way == "read" or is_commanded):
                device, scale = points.sunspec, 1.0
            else:
                continue
            ways[way][key] = SunspecPoint.model_construct(
                register=None,
                sunspec=device,
                device=device,
                scale=scale,
                unit="%" if key == "soc" else "W",
                stands_for=quantity,
                is_optional=given is None and quantity not in _NEEDED,
                is_hybrid=device in hybrids,
            )
    return points.model_copy(update=ways)
