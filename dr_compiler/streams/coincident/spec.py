"""The keys of a coincident peak charge."""

from typing import Annotated

from dr_compiler.spec.quantities.spans import Spans
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema


class CoincidentCharge(Schema):
    """A charge on the site's import in the intervals in which the power system peaks."""

    rate: Annotated[float, Measure(Dimension.POWER_PRICE, 0)]
    """For each kW of the mean import in an interval."""
    intervals: Spans = ()
    """The peaks, once they are published. They are billed, and no plan or dispatch sees them."""
