"""The keys of a tariff."""

from typing import Annotated

from pydantic import Field

from dr_compiler.spec.quantities.dates import Holidays
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema, Varying
from dr_compiler.streams.coincident.spec import CoincidentCharge
from dr_compiler.streams.demand.spec import DemandCharge, Peak, Ratchet
from dr_compiler.streams.energy.spec import EnergyCharge, NetMetering
from dr_compiler.streams.fixed.spec import Amount, FixedCharge
from dr_compiler.streams.reactive.spec import ReactiveCharge


class Tariff(Schema):
    """A utility's rates: in place of a market, or beside it as network charges."""

    energy: EnergyCharge | None = None
    """Charges per energy."""
    demand: tuple[DemandCharge, ...] = ()
    """Charges on peaks. They add up."""
    coincident: tuple[CoincidentCharge, ...] = ()
    """Charges on the import at the power system's peaks. They add up."""
    reactive: ReactiveCharge | None = None
    """Charges on reactive power."""
    fixed: FixedCharge | None = None
    """A charge that does not depend on use. A day's plan leaves it out."""
    minimum: Amount | None = None
    """The least that a billing month costs. A day's plan leaves it out."""
    net_metering: NetMetering | None = None
    """Exports offset the imports of their own time-of-use period, and a surplus is carried on."""
    urdb: str | None = None
    """The path of a record from the OpenEI rate database, whose charges add to the above."""
    peak_so_far: Peak | None = None
    """For each demand charge that gives none of its own."""
    expected_peak: Peak | None = None
    """For each demand charge that gives none of its own."""
    ratchet: Ratchet | None = None
    """For each demand charge that gives none. In a record with flat demand, for that alone. It
    takes the place of a record's own."""
    billing_day: Annotated[int, Field(ge=1, le=31, strict=True)] = 1
    """The day of the month on which a billing month begins."""
    monthly_energy: Annotated[Varying, Measure(Dimension.ENERGY, 0, varies=True)] | None = None
    """What the site imports in a billing month, or a meter series that gives it. It picks the
    record's tier. By default it comes from `peak_so_far`'s meter, or else from the loads."""
    holidays: Holidays | None = None
    """Days that are billed as weekend days: the dates that the utility lists. A country's code,
    such as `US`, gives its public holidays, which are often more."""
