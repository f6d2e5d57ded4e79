"""The keys of a demand charge."""

from typing import Annotated

from pydantic import Field

from dr_compiler.spec.equipment.electrical import AcMeasure
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Duration, Schema, Share, Varying, Written
from dr_compiler.streams.tariff.when import Months, When

Peak = Annotated[
    Varying,
    Written("a power in its charge's unit, or a series"),
    AcMeasure(Dimension.POWER, 0, varies=True),
]


class Ratchet(Schema):
    """A month is billed for at least a share of the highest peak of the months before it."""

    share: Share
    """That share."""
    look_back: Annotated[int, Field(ge=1, le=60, strict=True)] = 11
    """How many billing months before this one count."""
    months: Months | None = None
    """The months, from 1 to 12, whose peaks count. By default all."""
    past_peak: Peak | None = None
    """Their highest peak, or a meter series that gives it. By default `peak_so_far`'s meter."""


class DemandCharge(When):
    """A charge on the month's highest import. A plan pays only for raising that peak."""

    rate: Annotated[
        float, Written("a price per kW, kVA or kvar"), AcMeasure(Dimension.POWER_PRICE, 0)
    ]
    """The charge per power. Its unit says which kind of power is metered."""
    interval: Duration | None = None
    """The metering interval, over which the import is averaged. By default one step."""
    peaks: Annotated[int, Field(ge=1, le=28, strict=True)] = 1
    """It bills the mean of the peaks of so many of the month's highest days."""
    peak_so_far: Peak | None = None
    """The billing month's peak before the planned day, or a meter series that gives it."""
    expected_peak: Peak | None = None
    """What the month will reach anyway, or a meter series whose past months give it. A plan pays
    only above the higher of this and `peak_so_far`."""
    ratchet: Ratchet | None = None
    """A floor under the billed peak, from earlier months."""
