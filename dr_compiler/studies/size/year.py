"""The period that stands for each year of an investment's life, at any sizes."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.model import Compiled, compile_site
from dr_compiler.model.sizing import Sizing
from dr_compiler.phrases import counted, listed
from dr_compiler.physics import Outcome
from dr_compiler.problems import InputError, Notice, Problem
from dr_compiler.results.folder import fingerprint_of
from dr_compiler.site import Site, read_records
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.period import PastPeriod, choose_period, part_months, period_site, records_for
from dr_compiler.site.sizes import resized
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.spec import Spec
from dr_compiler.spec.options import Added, Option, at_sizes, finance_of, options_of
from dr_compiler.studies.bill.operation import without_bets
from dr_compiler.studies.bill.statement import Bill, bill_of

_LARGE = 1_000_000
"""In assets times steps. One solve of more takes minutes and gigabytes."""
_SEASONS = ("December to February", "March to May", "June to August", "September to November")
_NO_OUTAGES = (
    "`grid.outages` are left out, since the period stands for every year. To size for an outage at "
    "any time, give `backup: {duration: ...}` and `critical` loads."
)


@dataclass(frozen=True, eq=False)
class SizingYear:
    spec: Spec
    period: PastPeriod
    records: Records
    site: Site
    """With every option's asset, at no size in particular."""
    sizing: Sizing
    at_once: bool = False
    """Whether it is solved as one model at its own step, however large that is."""
    effort: Effort = Effort.THOROUGH

    @classmethod
    def of(
        cls,
        spec: Spec,
        first: dt.date | None = None,
        last: dt.date | None = None,
        records: Records | None = None,
        *,
        at_once: bool = False,
    ) -> "SizingYear":
        skipped = [Notice(_NO_OUTAGES, spec.place("grid", "outages"))] * bool(spec.grid.outages)
        spec = spec.with_overrides({"grid.outages": None}) if skipped else spec
        options, finance = options_of(spec), finance_of(spec)
        _refuse_free(spec, Sizing(options, finance, 1.0))
        period = choose_period(spec, records := records or read_records(spec), first, last)
        records = records_for(spec, period, records)
        some = {x.key: x.offer.min or float(not x.existing) for x in options}
        site = period_site(at_sizes(spec, some), period, records, repeats=True)
        site = site.with_peak_charges(lambda charge: _prorated(charge, period))
        unscaled = set(part_months(spec, period))
        notices = (*skipped, *_scaling(period), *(x for x in site.notices if x not in unscaled))
        sizing = Sizing(options, finance, period.times_a_year)
        site = replace(site, notices=notices, fuel_premium=sizing.fuel_premium)
        return cls(spec, period, records, site, sizing, at_once)

    @property
    def options(self) -> Sequence[Option]:
        return self.sizing.options

    def by_the_hour(self) -> "SizingYear":
        """Itself, if its steps are no shorter, or if the spec has something that needs them."""
        if self.site.timeline.step < 1:
            with suppress(InputError):
                hourly = self.spec.with_overrides({"horizon.step": "1 h"})
                return SizingYear.of(hourly, *self.period, self.records)
        return self

    @cached_property
    def coarse(self) -> "SizingYear | None":
        """The year on which the sizes are chosen, if this one is too large for that."""
        if self.at_once or len(self.site.members) * len(self.site.timeline) <= _LARGE:
            return None
        hourly = self.by_the_hour()
        return None if hourly is self else replace(hourly, at_once=True, effort=Effort.BRIEF)

    def fingerprint(self) -> str:
        return fingerprint_of(self.spec, self.site.provenance.digest, self.period)

    def at(self, added: Added) -> Site:
        """Its demand charges are weighted, so that its costs scale to a year as one."""
        return resized(self.site, self.options, added)

    def compiled(self) -> Compiled:
        """The model that chooses the sizes."""
        largest = self.at({option.key: option.most for option in self.options})
        return compile_site(without_bets(largest), sizing=self.sizing)

    def yearly_bill(self, outcome: Outcome) -> Bill:
        """Its figures are scaled to a year, and its `months` are the period's."""
        bill, scale = bill_of(outcome), self.sizing.periods_a_year
        sums = (key for key, x in bill.items() if isinstance(x, float) and key != "peak_kw")
        return bill | {key: scale * bill[key] for key in sums}


def _prorated(charge: PeakCharge, period: PastPeriod) -> PeakCharge:
    """A month's charge counts by its days in the period, and the year gets twelve of them."""
    weight = period.share_of(charge.month) * period.month_weight(charge.month.billing_day)
    return replace(charge, tiers=tuple((begin, weight * rate) for begin, rate in charge.tiers))


def _scaling(period: PastPeriod) -> Iterator[Notice]:
    if (scale := period.times_a_year) == 1:
        return
    months = {(period.first + n * DAY).month for n in range(period.days)}
    lacking = [name for n, name in enumerate(_SEASONS) if all(m % 12 // 3 != n for m in months)]
    text = f"The period has {counted(period.days, 'day')}, and is scaled to a year by {scale:.3g}."
    if lacking:
        text += f" It lacks the season{'s' * (len(lacking) > 1)} of {listed(lacking)}, whose"
        text += " loads, sun and prices may call for other sizes."
    elif 1 / scale % 1:
        text += " Its seasons do not count equally."
    if period.days < 28:
        text += " Its peaks stand for a whole month's, which are usually higher."
    yield Notice(text)


def _refuse_free(spec: Spec, sizing: Sizing) -> None:
    problems = [
        Problem(
            spec.place(*x.path, "cost"),
            f"more {x.rating} for '{x.declared.label}' costs nothing"
            f"{' after tax' * bool(x.offer.cost)}, so its size has no bound.",
            f"Give it a higher `cost`, or a `max` in {x.offer.unit}.",
        )
        for x in sizing.options
        if x.offer.max is None and sizing.price(x) <= 0
    ]
    if problems:
        raise InputError(*problems)
