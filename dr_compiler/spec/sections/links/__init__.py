"""Links: the points of the equipment and the utility's server, which `drc serve` talks to."""

from collections.abc import Iterable
from typing import ClassVar, Self

from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.quantities.values import Schema
from dr_compiler.spec.sections.links.bacnet import Bacnet
from dr_compiler.spec.sections.links.equipment import EquipmentLink
from dr_compiler.spec.sections.links.modbus import Modbus
from dr_compiler.spec.sections.links.mqtt import Mqtt
from dr_compiler.spec.sections.links.ocpp import Ocpp
from dr_compiler.spec.sections.links.openadr import Openadr
from dr_compiler.spec.sections.links.sunspec import with_sunspec_points


class Links(Schema):
    """What `drc serve` is [connected to](../guides/equipment.md). No other command uses it."""

    bacnet: Bacnet | None = None
    """The equipment."""
    mqtt: Mqtt | None = None
    """Equipment behind an MQTT broker."""
    modbus: Modbus | None = None
    """The equipment on Modbus TCP, and SunSpec devices."""
    ocpp: Ocpp | None = None
    """The vehicles' chargers."""
    openadr: Openadr | None = None
    """The utility's events."""

    # Each dispatch searches the spec many times, and links may have thousands of points.
    may_name_data: ClassVar[bool] = False

    def for_assets(self, declared: Iterable[Declared]) -> Self:
        """Which points an asset's `sunspec` stands for depends on its type."""
        if self.modbus is None:
            return self
        modbus = with_sunspec_points(self.modbus, {x.label: x.asset for x in declared})
        return self.model_copy(update={"modbus": modbus})

    def equipment(self) -> dict[str, EquipmentLink]:
        """By the name of its driver."""
        links = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: link for name, link in links.items() if isinstance(link, EquipmentLink)}
