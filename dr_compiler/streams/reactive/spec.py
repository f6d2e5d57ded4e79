"""The keys of a tariff's charges on reactive power."""

from typing import Annotated

from dr_compiler.spec.equipment.electrical import AcMeasure
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema, Written


class ReactiveCharge(Schema):
    """What the tariff charges for the lagging reactive power that the site draws."""

    price: Annotated[
        float, Written("a price per kvarh"), AcMeasure(Dimension.ENERGY_PRICE, 0, kinds=("kvar",))
    ] = 0.0
    """The price of reactive energy."""
    free_share: Annotated[float, Measure(Dimension.FRACTION, 0, 10)] = 0.0
    """The kvarh that are free for each kWh that is imported in the same step."""
    peak_so_far: (
        Annotated[float, Written("a power in kvar"), AcMeasure(Dimension.POWER, 0, kinds=("kvar",))]
        | None
    ) = None
    """For each demand charge per kvar that gives none of its own, such as a record's."""
