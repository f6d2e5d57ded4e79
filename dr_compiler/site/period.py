"""A run of past days as one site, with what was measured on them."""

import datetime as dt
from typing import NamedTuple

from dr_compiler.forecast.history import Records
from dr_compiler.site.build import build_site
from dr_compiler.site.inputs import Purpose
from dr_compiler.site.site import Site
from dr_compiler.spec.campus import Spec


class Period(NamedTuple):
    first: dt.date
    last: dt.date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


def over(spec: Spec, period: Period) -> Spec:
    """The spec with that horizon, which may be longer than one that a user can write."""
    keys = {"horizon.day": period.first.isoformat(), "horizon.days": 1, "horizon.look_ahead": "0 h"}
    plain = spec.with_overrides(keys | {"scenarios": None} if spec.scenarios else keys)
    horizon = plain.horizon.model_copy(update={"days": period.days})
    return plain.model_copy(update={"horizon": horizon})


def period_site(spec: Spec, period: Period, records: Records | None = None) -> Site:
    """It has one scenario, and ends with the period."""
    return build_site(over(spec, period), records, purpose=Purpose.HINDSIGHT)
