"""Links: the points of the equipment and the utility's server, which `drc serve` talks to."""

from dr_compiler.spec.quantities.values import Schema
from dr_compiler.spec.sections.links.bacnet import Bacnet
from dr_compiler.spec.sections.links.equipment import EquipmentLink
from dr_compiler.spec.sections.links.mqtt import Mqtt
from dr_compiler.spec.sections.links.openadr import Openadr


class Links(Schema):
    """What `drc serve` is [connected to](../guides/equipment.md). No other command uses it."""

    bacnet: Bacnet | None = None
    """The equipment."""
    mqtt: Mqtt | None = None
    """Equipment behind an MQTT broker."""
    openadr: Openadr | None = None
    """The utility's events."""

    def equipment(self) -> dict[str, EquipmentLink]:
        """By the name of its driver."""
        links = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: link for name, link in links.items() if isinstance(link, EquipmentLink)}
