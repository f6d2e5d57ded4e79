"""What a package needs to add an asset type. docs/explanation/architecture.md has an example.

Each name is imported on first use, so a type's `spec` module loads no linopy through it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dr_compiler.control.local.controller import LocalController, Sacrifice, controls
    from dr_compiler.control.local.orders import Orders
    from dr_compiler.model.builder import ONCE, Contribution, FleetBuilder
    from dr_compiler.model.converter import Converter
    from dr_compiler.model.registry import models
    from dr_compiler.model.terms import last, previous
    from dr_compiler.physics.converter import convert
    from dr_compiler.physics.replay import Excess, Replay, audits, outside
    from dr_compiler.site.buses import BUS, ELECTRICITY, FEEDS, GAS, HEAT, HEAT_BUS, SOLAR
    from dr_compiler.site.plan import Rank
    from dr_compiler.site.site import Fleet
    from dr_compiler.spec.equipment.assets import Asset, FeedingAsset, Order, Port
    from dr_compiler.spec.equipment.invest import AddedEnergy, AddedPower, Invest
    from dr_compiler.spec.equipment.machines import Machine
    from dr_compiler.spec.quantities.values import (
        Capacity,
        Cop,
        Energy,
        Power,
        Ratio,
        Share,
        Temperature,
        VaryingPower,
    )

__all__ = [
    "BUS",
    "ELECTRICITY",
    "FEEDS",
    "GAS",
    "HEAT",
    "HEAT_BUS",
    "ONCE",
    "SOLAR",
    "AddedEnergy",
    "AddedPower",
    "Asset",
    "Capacity",
    "Contribution",
    "Converter",
    "Cop",
    "Energy",
    "Excess",
    "FeedingAsset",
    "Fleet",
    "FleetBuilder",
    "Invest",
    "LocalController",
    "Machine",
    "Order",
    "Orders",
    "Port",
    "Power",
    "Rank",
    "Ratio",
    "Replay",
    "Sacrifice",
    "Share",
    "Temperature",
    "VaryingPower",
    "audits",
    "controls",
    "convert",
    "last",
    "models",
    "outside",
    "previous",
]

# Earlier stages first, so that a name loads no more than it needs.
_HOMES = (
    "spec.equipment.assets",
    "spec.equipment.invest",
    "spec.equipment.machines",
    "spec.quantities.values",
    "site.buses",
    "site.site",
    "site.plan",
    "physics.replay",
    "physics.converter",
    "control.local.controller",
    "model.terms",
    "model.builder",
    "model.converter",
    "model.registry",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = (import_module(f"dr_compiler.{home}") for home in _HOMES)
    return next(getattr(home, name) for home in homes if hasattr(home, name))


def __dir__() -> list[str]:
    return __all__
