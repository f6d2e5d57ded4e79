"""The fields of a rate record, as the rate database's API names them."""

import datetime as dt
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from dr_compiler.data.rates.record import RecordedRatchet, Recurring

_Money = Annotated[float, Field(ge=-1e6, le=1e6)]
_Sum = Annotated[float, Field(ge=-1e9, le=1e9)]
_Per = Annotated[
    Literal["$/day", "$/month", "$/year"],
    BeforeValidator(lambda unit: re.sub(r"\s", "", str(unit).lower())),
]
# The database asks for a fraction, and some of its records have a percentage.
_Share = Annotated[float, Field(ge=0, le=100), AfterValidator(lambda x: x / 100 if x > 1 else x)]
_Months = Field(min_length=12, max_length=12)
_A_YEAR = 11
_Schedule = Annotated[list[Annotated[list[int], Field(min_length=24, max_length=24)]], _Months]


class Tier(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)

    rate: _Money | None = None
    adj: _Money | None = None
    sell: _Money | None = None
    max: Annotated[float, Field(ge=0)] | None = None
    unit: str | None = None

    @property
    def price(self) -> float:
        return (self.rate or 0.0) + (self.adj or 0.0)


Structure = list[Annotated[list[Tier], Field(min_length=1)]]


class Record(BaseModel):
    """The API's older versions have a field for each unit, and the newer ones name the unit."""

    model_config = ConfigDict(extra="allow", defer_build=True)

    energyratestructure: Structure = Field(default_factory=list)
    energyweekdayschedule: _Schedule | None = None
    energyweekendschedule: _Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[_Money], _Months] = [0.0] * 12
    demandratestructure: Structure = Field(default_factory=list)
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: Structure = Field(default_factory=list)
    flatdemandmonths: Annotated[list[int], _Months] | None = None
    flatdemandunit: str = "kW"
    demandreactivepowercharge: _Money | None = None
    demandwindow: Annotated[float, Field(ge=0, le=24 * 60)] = 0.0
    startdate: dt.datetime | None = None
    enddate: dt.datetime | None = None
    country: str = "USA"
    fixedchargefirstmeter: _Sum | None = None
    fixedchargeunits: _Per = "$/month"
    fixedmonthlycharge: _Sum = 0.0
    mincharge: _Sum = 0.0
    minchargeunits: _Per = "$/month"
    minmonthlycharge: _Sum = 0.0
    annualmincharge: _Sum = 0.0
    lookbackpercent: _Share = 0.0
    lookbackrange: Annotated[int, Field(ge=0, le=60)] = 0
    lookbackmonths: Annotated[list[bool], _Months] = [False] * 12
    demandratchetpercentage: Annotated[list[_Share], _Months] = [0.0] * 12
    dgrules: str | None = None
    usenetmetering: bool = False

    @property
    def fixed(self) -> Recurring:
        if self.fixedchargefirstmeter is None:
            return Recurring(month=self.fixedmonthlycharge)
        return Recurring(**{self.fixedchargeunits[2:]: self.fixedchargefirstmeter})

    @property
    def minimum(self) -> Recurring:
        older = {"month": self.minmonthlycharge, "year": self.annualmincharge}
        newer = {self.minchargeunits[2:]: self.mincharge} if self.mincharge else {}
        return Recurring(**older | newer)

    @property
    def ratchet(self) -> RecordedRatchet | None:
        if self.lookbackpercent:
            months = tuple(n for n, counts in enumerate(self.lookbackmonths, 1) if counts)
            always = 12 * (self.lookbackpercent,)
            return RecordedRatchet(always, self.lookbackrange or _A_YEAR, months or None)
        shares = tuple(self.demandratchetpercentage)
        return RecordedRatchet(shares, _A_YEAR, None) if any(shares) else None

    @property
    def export_rule(self) -> str:
        rule = self.dgrules or ("net metering" if self.usenetmetering else "net billing")
        return " ".join(rule.lower().split())
