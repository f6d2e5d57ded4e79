"""Runs every policy through a period, day by day."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from dr_compiler.control.forecast import refuse_foresight
from dr_compiler.data.urdb import read_rate
from dr_compiler.problems import InputError, NoPlanError, Place, Problem
from dr_compiler.results.folder import fingerprint_of
from dr_compiler.scenarios.digest import digest_of
from dr_compiler.scenarios.history import Records
from dr_compiler.solver.planner import Planner
from dr_compiler.spec import Spec
from dr_compiler.spec.assets import Asset
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.series import ValuesSeries
from dr_compiler.spec.units import parse_unit
from dr_compiler.studies.backtest import files, ledger
from dr_compiler.studies.backtest.carry import continued, hand_over, peaks_of
from dr_compiler.studies.backtest.day import Day, lay_day
from dr_compiler.studies.backtest.policies import POLICIES, PlanningSetup

Record = dict[str, Any]
"""One day of all policies, as it is stored."""

_PINNED = (
    "`final: initial` makes the plans bring the walls back to the spec's `initial` every midnight, "
    "which the rules need not do. Here walls carry over and are paid for, so try `final: free`."
)


@dataclass(frozen=True, eq=False)
class Backtest:
    spec: Spec
    records: Records
    first: dt.date
    last: dt.date
    every_hours: float
    scenarios: int
    planner: Planner

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise InputError(Problem(Place("--to"), f"{self.last} is before --from.", "Swap them."))
        refuse_foresight(self.spec)
        _refuse_values_of_several_days(self.spec)
        if self.spec.scenarios and self.spec.scenarios.probabilities:
            cause = "named scenarios do not say what really happened."
            fix = "Give measured series, and `scenarios: {history: {days: 10}}`."
            raise InputError(Problem(self.spec.place("scenarios"), cause, fix))

    @property
    def every(self) -> int:
        return max(round(self.every_hours / self.spec.horizon.step), 1)

    def fingerprint(self) -> str:
        """Of all that a day's result depends on. The last day is no part of that."""
        spec, settings = self.spec, self.planner.settings
        choices = self.first, self.every, self.scenarios, settings.gap, settings.time_limit
        return fingerprint_of(spec, self._digest, choices)

    @cached_property
    def _digest(self) -> str:
        return self._digest_now()

    def _digest_now(self) -> str:
        keys, spec = ("tariff", "urdb"), self.spec
        has_rate = spec.tariff and spec.tariff.urdb
        rate = read_rate(spec.file_at(*keys), spec.place(*keys)) if has_rate else None
        return digest_of(self.records, rate)

    def _refuse_changed_rate(self) -> None:
        """The series are read once, but the rate record for each day."""
        if self._digest_now() != self._digest:
            cause = "the rate record changed while the backtest ran."
            raise InputError(Problem(self.spec.place("tariff", "urdb"), cause, "Backtest again."))

    def run(self, folder: Path, progress: Callable[[str], None]) -> tuple[Record, list[Record]]:
        """The contents of `backtest.json`, and the days. Each is stored in `folder` as it ends."""
        days, passed, mark = list[Record](), list[tuple[dt.date, Exception]](), self.fingerprint()
        for number, date in enumerate(dates := list(self._dates()), start=1):
            if (day := files.stored_day(folder, date, mark)) is None:
                title = f"Day {number} of {len(dates)}, {date}"
                try:
                    laid = lay_day(self.spec, self.records, date, self.scenarios)
                    day = self._run_day(laid, days[-1] if days else None, title, progress)
                except (InputError, NoPlanError) as error:
                    passed.append((date, error))
                    continue
                self._refuse_changed_rate()
                files.store_day(folder, day, mark)
            days.append(day)
        if not days:
            raise passed[0][1]
        return self._summary(days, passed), days

    def _dates(self) -> Iterator[dt.date]:
        return (self.first + dt.timedelta(n) for n in range((self.last - self.first).days + 1))

    def _run_day(
        self, day: Day, before: Record | None, title: str, progress: Callable[[str], None]
    ) -> Record:
        record: Record = {"day": day.actual.timeline.dates[0].isoformat()}
        record |= {
            "policies": {},
            "steps": {},
            "carry": {},
            "notices": _notices(day, first=not before),
        }
        for name, policy in POLICIES.items():
            carry = before["carry"][name] if before else None
            sites = (continued(site, carry) for site in (day.forecast, day.outlook, day.actual))
            forecast, outlook, actual = sites
            setup = PlanningSetup(
                self.planner, self.every, partial(_tell, progress, f"{title}: {name}")
            )
            result = policy(Day(forecast, outlook, actual, day.records), setup)
            billed = peaks_of(carry).billed
            result = replace(
                result, outcome=billed(result.outcome), expected=billed(result.expected)
            )
            record["policies"][name] = ledger.entry(result)
            record["steps"][name] = ledger.steps(result.outcome)
            record["carry"][name] = hand_over(result.outcome, carry)
        return record

    def _summary(self, days: list[Record], passed: list[tuple[dt.date, Exception]]) -> Record:
        spec, entries = self.spec, {name: [d["policies"][name] for d in days] for name in POLICIES}
        ours, *others = POLICIES
        return {
            "version": files.VERSION,
            "name": spec.name or spec.files[0].stem,
            "currency": spec.currency,
            "timezone": spec.timezone,
            "from": self.first.isoformat(),
            "to": self.last.isoformat(),
            "step_hours": spec.horizon.step,
            "every_hours": self.every * spec.horizon.step,
            "scenarios": self.scenarios,
            "comfort_price": spec.comfort_price,
            "policies": {name: ledger.totals(entries[name]) for name in POLICIES},
            "saving_per_day": {
                name: ledger.saving(entries[ours], entries[name]) for name in others
            },
            "days": [{"day": day["day"], "policies": day["policies"]} for day in days],
            "notices": [_PINNED] * any(_is_pinned(each.asset) for each in spec.declared())
            + list(dict.fromkeys(notice for day in days for notice in day["notices"])),
            "passed_over": [{"day": date.isoformat(), "why": str(why)} for date, why in passed],
        }


def _written_values(spec: Spec) -> dict[str, ValuesSeries]:
    series = {name: spec.series[name] for name in series_in_use(spec)}
    return {name: each for name, each in series.items() if isinstance(each, ValuesSeries)}


def _refuse_values_of_several_days(spec: Spec) -> None:
    problems = []
    for name, series in _written_values(spec).items() if spec.horizon.days > 1 else ():
        dimension = parse_unit(series.unit, spec.currency).dimension
        if any(len(set(values)) > 1 for values in series.lists) or dimension.per_hour != dimension:
            cause = (
                f"the `values` of series '{name}' span {spec.horizon.days} days, and a backtest "
                "plans one day at a time, into which they would be squeezed."
            )
            fix = "Write them as `daily`, or put them in a file with their times."
            problems.append(Problem(spec.place("series", name), cause, fix))
    if problems:
        raise InputError(*problems)


def _notices(day: Day, *, first: bool) -> list[str]:
    """The notices of holidays and of stretched `values`, and once those of the rate record."""
    spec, notices = day.forecast.spec, day.forecast.notices
    keys = ("holidays", "urdb") if first else ("holidays",)
    places = [spec.place("tariff", key) for key in keys if getattr(spec.tariff, key, None)]
    places += [spec.place("series", name) for name in _written_values(spec)]
    return [notice.text for notice in notices if notice.place in places]


def _is_pinned(asset: Asset) -> bool:
    return asset.is_room and getattr(asset, "final", None) == "initial"


def _tell(progress: Callable[[str], None], title: str, moment: str) -> None:
    progress(f"{title}, {moment}")
