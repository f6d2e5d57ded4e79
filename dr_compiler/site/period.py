"""A run of past days as one site, with what was measured on them."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dr_compiler import data
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.history import Records
from dr_compiler.phrases import counted
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.build import build_site, read_records
from dr_compiler.site.gaps import measured_series, note_resolution, with_gaps_filled
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.inline import repeated_daily
from dr_compiler.site.inputs import Purpose
from dr_compiler.site.site import Site
from dr_compiler.site.uses import from_files, on_horizon
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.dates import YEARS, hours_in

MOST_DAYS = 1827
"""Five years."""
_MONTHS, _WEEK = 12, 7
_EXAMPLE = "as in --from 2025-01-01 --to 2025-12-31"


class PastPeriod(NamedTuple):
    first: dt.date
    last: dt.date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def times_a_year(self) -> float:
        """A year, or several, counts as such with or without a leap day."""
        years = round(self.days / 365.25)
        return 1 / years if years and abs(self.days - 365.25 * years) < 1 else 365 / self.days

    def share_of(self, month: BillingMonth) -> float:
        return (min(month.end, self.last + DAY) - max(month.first, self.first)).days / month.days

    def month_weight(self, billing_day: int) -> float:
        """By this a monthly charge counts, so that twelve are paid when it is scaled to a year."""
        first, last = (BillingMonth.of(day, billing_day) for day in self)
        months = sum(self.share_of(first + n) for n in range(last.count - first.count + 1))
        return 12 / (months * self.times_a_year)


def choose_period(
    spec: Spec, records: Records, first: dt.date | None = None, last: dt.date | None = None
) -> PastPeriod:
    """These days, or else the latest twelve whole billing months that the `records` cover.

    With fewer it is all of them, and with none all the days.
    """
    if first and last:
        return _checked(PastPeriod(first, last))
    if first or last:
        given, other = ("--from", "--to") if first else ("--to", "--from")
        fix = f"Give both, {_EXAMPLE}, or neither for the latest twelve months of the data."
        raise InputError(Problem(Place(given), f"it goes with {other}.", fix))
    if (covered := covered_period(spec, records)) is None:
        cause = "no series is measured on dates of its own, so the spec does not tell the days."
        raise InputError(Problem(spec.place("series"), cause, f"Give them, {_EXAMPLE}."))
    begin = BillingMonth.of(covered.first - DAY, spec.billing_day) + 1
    end = BillingMonth.of(covered.last + DAY, spec.billing_day)
    return PastPeriod(max(begin, end - _MONTHS).first, end.first - DAY) if begin < end else covered


def covered_period(spec: Spec, records: Records) -> PastPeriod | None:
    """The days of which every measured series spans at least half. None if there is no series."""
    spans = _spans(spec, records)
    if not spans:
        return None
    late, early = max(spans, key=lambda n: spans[n].first), min(spans, key=lambda n: spans[n].last)
    if spans[early].last >= spans[late].first:
        return PastPeriod(spans[late].first, spans[early].last)
    cause = f"series '{early}' ends on {spans[early].last} and '{late}' begins on "
    cause += f"{spans[late].first}, so no day has both."
    fix = "Add data, or write `typical_year: true` on a year that stands for any other."
    if late == early:
        cause, fix = f"series '{late}' covers no day.", "Add data."
    raise InputError(Problem(spec.place("series", late), cause, fix))


def over(spec: Spec, period: PastPeriod) -> Spec:
    """The spec with that horizon, which may be longer than one that a user can write."""
    if spec.scenarios and spec.scenarios.probabilities:
        cause = "named scenarios do not say what really happened."
        fix = "Give measured series, and remove `scenarios.probabilities`."
        raise InputError(Problem(spec.place("scenarios"), cause, fix))
    days = (period.first + n * DAY for n in range(period.days))
    lengths = (round(60 * hours_in(day, spec.timezone)) for day in days)
    keys: dict[str, object] = {"horizon.day": period.first.isoformat(), "horizon.days": 1}
    keys["horizon.look_ahead"] = "0 h"
    # A step must divide the days on which the clocks change.
    own = round(60 * spec.horizon.step)
    if (minutes := math.gcd(own, *lengths)) != own:
        keys["horizon.step"] = f"{minutes} min"
    plain = spec.with_overrides(keys | {"scenarios": None} if spec.scenarios else keys)
    horizon = plain.horizon.model_copy(update={"days": period.days})
    series = plain.series | repeated_daily(spec)
    return plain.model_copy(update={"horizon": horizon, "series": series})


def records_for(spec: Spec, period: PastPeriod, records: Records | None = None) -> Records:
    """All series in use, with typical years laid on the period. `records` are not read again."""
    dated = {n: r for n, r in (records or {}).items() if not getattr(r, "typical", False)}
    horizon = spec.horizon.model_copy(update={"day": period.first, "days": max(period.days, 1)})
    spec = spec.model_copy(update={"horizon": horizon})
    names = from_files(spec, series_in_use(spec))
    return dated | data.read(spec, [name for name in names if name not in dated])


def period_site(
    spec: Spec,
    period: PastPeriod,
    records: Records | None = None,
    *,
    solved: bool = True,
    repeats: bool = False,
) -> Site:
    """It has one scenario, and ends with the period. Gaps in its data are filled, with a notice.

    Its months start from no peak: the spec's peaks so far are those of a planned day.
    """
    records, spec = records_for(spec, period, records), over(spec, period)
    findings = Findings(spec)
    _refuse_uncovered(period, records, findings)
    filled = with_gaps_filled(records, make_timeline(spec), findings)
    findings.raise_problems()
    site = build_site(spec, filled, purpose=Purpose.HINDSIGHT, solved=solved, repeats=repeats)
    site = site.with_peak_charges(lambda peak: replace(peak, peak_so_far=0.0, expected_peak=0.0))
    if period.days >= _WEEK:
        # Else a guess at `initial` would decide the sizes, or count as a breach.
        site = replace(site, backup_from=int(site.timeline.day.searchsorted(1)))
    note_resolution(site, records, findings)
    return replace(site, notices=(*findings.notices, *part_months(spec, period), *site.notices))


def site_to_check(spec: Spec) -> Site:
    """For a spec that names no day: over the default period, or else over last month."""
    records, month = read_records(spec), BillingMonth.of(dt.date.today(), spec.billing_day) - 1
    days = () if covered_period(spec, records) else (month.first, month.end - DAY)
    return period_site(spec, choose_period(spec, records, *days), records, solved=False)


def _checked(period: PastPeriod) -> PastPeriod:
    for flag, day in zip(("--from", "--to"), period, strict=True):
        if day.year not in YEARS:
            cause = f"{day} is not within the years {YEARS[0]} to {YEARS[-1]}."
            raise InputError(Problem(Place(flag), cause))
    if period.days < 1:
        raise InputError(Problem(Place("--to"), f"{period.last} is before --from.", "Swap them."))
    if period.days > MOST_DAYS:
        cause = f"{period.days:,} days are past the limit of {MOST_DAYS:,}, which is five years."
        raise InputError(Problem(Place("--to"), cause, "Take a shorter period."))
    return period


def _spans(spec: Spec, records: Records) -> dict[str, PastPeriod]:
    """Logs of sessions count only where nothing else is measured, since they have quiet days."""
    clock, noon = Clock(ZoneInfo(spec.timezone)), 12 * HOUR
    spans = {
        name: PastPeriod(clock.date(each.starts[0] + noon - 1), clock.date(each.ends[-1] - noon))
        for name, each in measured_series(spec, records).items()
        if not each.typical
    }
    return spans or {
        name: PastPeriod(clock.date(log.arrivals[0]), clock.date(log.arrivals[-1]))
        for name in from_files(spec, on_horizon(spec))
        if not isinstance(log := records[name], Measurements) and len(log.arrivals)
    }


def _refuse_uncovered(period: PastPeriod, records: Records, findings: Findings) -> None:
    for name, span in _spans(findings.spec, records).items():
        if isinstance(records[name], Measurements) and not (
            span.first <= period.first and period.last <= span.last
        ):
            findings.refuse(
                ("series", name),
                f"series '{name}' runs from {span.first} to {span.last}, and the period from "
                f"{period.first} to {period.last}.",
                "Add the data, or change --from and --to.",
            )
    findings.raise_problems()


def part_months(spec: Spec, period: PastPeriod) -> Iterator[Notice]:
    months = (BillingMonth.of(day, spec.billing_day) for day in period)
    for month in dict.fromkeys(months) if spec.tariff else ():
        days = (min(month.end, period.last + DAY) - max(month.first, period.first)).days
        if days < month.days:
            yield Notice(
                f"The period has {counted(days, 'day')} of the {month.days} in the billing month "
                f"{month}, so that month's bill is not the utility's. Its peaks are those of these "
                "days, at the whole month's rate."
            )
