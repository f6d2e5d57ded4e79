"""The keys of a site's carbon emissions."""

from typing import Annotated, Literal

from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema, Varying

_Intensity = Annotated[Varying, Measure(Dimension.CARBON_INTENSITY, 0, varies=True)]


class Carbon(Schema):
    """The CO2 of the energy that the site buys."""

    grid: _Intensity
    """The CO2 of imported electricity. Exports earn no credit."""
    gas: _Intensity | None = None
    """The CO2 of the gas that is burnt."""
    price: Annotated[float, Measure(Dimension.MASS_PRICE, 0)] = 0.0
    """The price of CO2. It enters the objective, and no bill."""
    per: Literal["site", "building"] = "site"
    """Whose imports count. With `building`, one building's exports do not offset another's
    imports, and all that belongs to none counts as one more."""
