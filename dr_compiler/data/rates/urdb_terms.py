"""The fields of a rate record that bear on a whole month: fixed sums, ratchets and netting."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from dr_compiler.data.rates.record import RecordedRatchet, Recurring

_Sum = Annotated[float, Field(ge=-1e9, le=1e9)]
_Per = Annotated[
    Literal["$/day", "$/month", "$/year"],
    BeforeValidator(lambda unit: re.sub(r"\s", "", str(unit).lower())),
]
# The database asks for a fraction, and some of its records have a percentage.
_Share = Annotated[float, Field(ge=0, le=100), AfterValidator(lambda x: x / 100 if x > 1 else x)]
_Months = Field(min_length=12, max_length=12)
_A_YEAR = 11


class BillingTerms(BaseModel):
    """The API's older versions have a field for each unit, and the newer ones name the unit."""

    model_config = ConfigDict(extra="allow", defer_build=True)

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
