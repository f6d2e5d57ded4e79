"""Backtests drc's dispatch at several sizes, with all sizes and months side by side."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from dr_compiler.control.past_day import PastDay, lay_day
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.results.folder import withdraw_all
from dr_compiler.site import Site
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.gaps import measured_series, with_gaps_filled
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import DISPATCH_SCENARIOS, Progress, Settings
from dr_compiler.solver.workers.pool import WorkerPool
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.options import Added, at_sizes
from dr_compiler.studies.backtest import files
from dr_compiler.studies.backtest.period import Backtest
from dr_compiler.studies.backtest.running import DayRun, Record
from dr_compiler.studies.size.year import SizingYear

POLICY, USUAL = "stochastic", "rule_based"
WARM_UP_DAYS = 7
"""Dispatch starts when the data hold a day of each kind."""
_HISTORY_DAYS = 8

Days = dict[dt.date, Record | str]
"""For each day its record, or why it could not be dispatched."""


class Chain(NamedTuple):
    """Days at one size, of which each starts where the last one ended."""

    size: int
    dates: Sequence[dt.date]


@dataclass(eq=False)
class _Runner:
    """It stays on a worker, and takes one day at each call."""

    run: DayRun
    dates: list[dt.date]
    data_begin: dt.date
    settings: Settings

    def next_day(self) -> tuple[dt.date, Record | str]:
        date, run = self.dates.pop(0), self.run
        try:
            spec = _with_history(run.spec, (date - self.data_begin).days // 7)
            day = _from_no_peak(lay_day(spec, run.records, date, run.scenarios))
            with Planner(self.settings) as planner:
                laid = replace(run, spec=spec, date=date, laid=day)
                record = laid.run((POLICY, USUAL), planner, lambda _: None)
        except (InputError, NoPlanError) as error:
            return date, str(error)
        self.run = replace(run, before=record)
        return date, record


def dispatched_dates(year: SizingYear) -> list[dt.date]:
    first = max(year.period.first, _data_begin(year) + WARM_UP_DAYS * DAY)
    return [first + n * DAY for n in range((year.period.last - first).days + 1)]


def dispatch_sizes(
    year: SizingYear,
    sizes: Sequence[Added],
    every_hours: float,
    settings: Settings,
    folder: Path,
    progress: Progress,
) -> list[list[Days]]:
    """By size and chain. Each day is stored in `folder` as it ends, and is not run again."""
    records = with_gaps_filled(year.records, year.site.timeline, Findings(year.spec))
    alone = Settings(time_limit=settings.time_limit, jobs=1)
    tests = [_backtest(year, added, records, every_hours, Planner(alone)) for added in sizes]
    marks = [test.fingerprint() for test in tests]
    homes = [folder / mark[:12] for mark in marks]
    chains = [Chain(n, dates) for n in range(len(sizes)) for dates in _unbroken(year)]
    done = [_stored(chain, homes[chain.size], marks[chain.size]) for chain in chains]
    total, begin = sum(len(chain.dates) for chain in chains), _data_begin(year)

    def runner(chain: Chain, days: Days) -> tuple[object, ...]:
        test, dates = tests[chain.size], list(chain.dates[len(days) :])
        before = next((x for x in reversed(days.values()) if not isinstance(x, str)), None)
        run = DayRun(test.spec, records, dates[0], before, test.every, test.scenarios)
        return run, dates, begin, alone

    def job(workers: WorkerPool) -> None:
        due = [pair for pair in zip(chains, done, strict=True) if len(pair[1]) < len(pair[0].dates)]
        workers.settle(_Runner, (runner(*pair) for pair in due), len(due), Deadline())
        while left := [n for n, (chain, days) in enumerate(due) if len(days) < len(chain.dates)]:
            progress(f"Dispatching: {sum(map(len, done)):,} of {total:,} days are done")
            for n, (date, day) in zip(left, workers.ask(_Runner.next_day, only=left), strict=True):
                chain, days = due[n]
                days[date] = day
                if not isinstance(day, str):
                    files.store_day(homes[chain.size], day, marks[chain.size])

    with closing(WorkerPool(settings.cores, settings.scheduler)) as workers:
        workers.run(partial(job, workers))
    for outdated in set(folder.glob("*/")) - set(homes):
        withdraw_all(outdated)
    pairs = list(zip(chains, done, strict=True))
    return [[days for chain, days in pairs if chain.size == n] for n in range(len(sizes))]


def _backtest(
    year: SizingYear, added: Added, records: Records, every_hours: float, planner: Planner
) -> Backtest:
    """It checks that the site can be backtested, and names what its days depend on."""
    step = {"horizon.step": f"{round(60 * year.site.timeline.step)} min"}
    spec = at_sizes(year.spec, added).with_overrides(step)
    if spec.scenarios is None:
        spec = spec.with_overrides({"scenarios": {"history": {"days": _HISTORY_DAYS}}})
    return Backtest(
        spec, records, *year.period, every_hours, DISPATCH_SCENARIOS, planner, (POLICY,)
    )


def _unbroken(year: SizingYear) -> Iterator[list[dt.date]]:
    """Each billing month runs by itself, unless a ratchet ties it to the earlier ones."""
    dates = dispatched_dates(year)
    if any(charge.ratchet_share for charge in year.site.peak_charges):
        yield dates
        return
    for _, month in groupby(dates, lambda date: BillingMonth.of(date, year.spec.billing_day)):
        yield list(month)


def _stored(chain: Chain, folder: Path, mark: str) -> Days:
    """Up to the last day that is stored. One that is missing before it had been passed over."""
    days = {date: files.stored_day(folder, date, mark) for date in chain.dates}
    last = max((date for date, day in days.items() if day), default=dt.date.min)
    why = "An earlier run passed over it."
    return {date: day or why for date, day in days.items() if date <= last}


def _data_begin(year: SizingYear) -> dt.date:
    """The first day of which all measured series tell. With none, any day has a past."""
    clock = year.site.timeline.clock
    starts = [x.starts[0] for x in measured_series(year.spec, year.records).values()]
    return clock.date(max(starts) - 1) + DAY if starts else dt.date.min


def _with_history(spec: Spec, weeks: int) -> Spec:
    """With no more days than so many weeks have at weekends, but for one whose end is not in."""
    assert spec.scenarios and spec.scenarios.history
    if (most := 2 * weeks - 1) >= spec.scenarios.history.days:
        return spec
    return spec.with_overrides({"scenarios.history.days": most})


def _from_no_peak(day: PastDay) -> PastDay:
    """The spec's peaks so far are those of its planned day. A chain carries its own."""

    def cleared(site: Site) -> Site:
        return site.with_peak_charges(lambda charge: replace(charge, peak_so_far=0.0))

    forecast = day.forecast.starting_as(cleared(day.forecast.site))
    return PastDay(cleared(day.bidding), forecast, cleared(day.actual))
