"""A tariff laid on the horizon."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data.urdb import RateRecord, read_rate
from dr_compiler.problems import InputError
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.findings import Findings
from dr_compiler.scenarios.history import Records
from dr_compiler.scenarios.peaks import Demand, lay_peaks
from dr_compiler.scenarios.site import PeakCharge, Rates
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec.prices import EnergyCharge, Tariff, When
from dr_compiler.spec.values import Varying, Window

_URDB = ("tariff", "urdb")


@dataclass(frozen=True, eq=False)
class LaidTariff:
    """The part of the rates that is the same in all scenarios."""

    energy: EnergyCharge
    periods: tuple[NDArray[np.bool_], ...]
    """The steps of each time-of-use period."""
    recorded: Array
    """The rate record's prices of buying and of selling, by time."""
    peaks: tuple[PeakCharge, ...]
    files: tuple[Path, ...]

    def rates(self, values: Callable[[Varying | None], Array]) -> Rates:
        buy, sell = values(self.energy.buy), values(self.energy.sell)
        for period, steps in zip(self.energy.periods, self.periods, strict=True):
            buy = np.where(steps, values(period.buy), buy)
            paid = self.energy.sell if period.sell is None else period.sell
            sell = np.where(steps, values(paid), sell)
        return Rates(buy + self.recorded[0], sell + self.recorded[1], self.peaks)


def lay_tariff(
    tariff: Tariff, records: Records, timeline: Timeline, findings: Findings
) -> LaidTariff:
    types = DayTypes.of(tariff.holidays)
    energy = tariff.energy or EnergyCharge.model_construct(buy=0.0)
    periods = tuple(_applies(period, types, timeline) for period in energy.periods)
    demands, recorded = list(_demands(tariff, types)), np.zeros((2, len(timeline)))
    files = () if tariff.urdb is None else (findings.spec.file_at(*_URDB),)
    if files and (record := _read_record(files[0], timeline, findings)):
        demands += _recorded_demands(record, tariff, types, timeline, findings)
        recorded = np.stack([_step_means(p, types, timeline) for p in (record.buy, record.sell)])
    peaks = lay_peaks(demands, records, timeline, findings)
    return LaidTariff(energy, periods, recorded, peaks, files)


def _weekend(types: DayTypes, timeline: Timeline) -> NDArray[np.bool_]:
    return np.array([types.is_weekend(day) for day in timeline.dates])[timeline.day]


def _applies(when: When, types: DayTypes, timeline: Timeline) -> NDArray[np.bool_]:
    steps = timeline.with_holidays(types.holidays).inside(when.window)
    if when.months is not None:
        steps &= np.isin(timeline.starts.month, when.months)
    if when.days != "all":
        steps &= _weekend(types, timeline) == (when.days == "weekend")
    return steps


def _demands(tariff: Tariff, types: DayTypes) -> Iterator[Demand]:
    for index, charge in enumerate(tariff.demand):
        keys = ("tariff", "demand", index)
        days = [] if charge.days == "all" else [f"{charge.days}s"]
        window = [] if charge.window == Window() else [str(charge.window)]
        own = charge.peak_so_far is not None
        yield Demand(
            " ".join(["demand", *days, *window]),
            charge.rate,
            charge.interval,
            partial(_applies, charge, types),
            keys,
            charge.peak_so_far if own else tariff.peak_so_far,
            (*(keys if own else ("tariff",)), "peak_so_far"),
        )


def _read_record(path: Path, timeline: Timeline, findings: Findings) -> RateRecord | None:
    try:
        record = read_rate(path, findings.spec.place(*_URDB))
    except InputError as error:
        findings.problems += error.problems
        return None
    if record.in_dollars and (currency := findings.spec.currency) != "USD":
        cause = f"the rate record is in USD and the spec in {currency}, and drc converts no money."
        findings.refuse(_URDB, cause, "Set `currency: USD`.")
    for caveat in record.caveats:
        findings.note(_URDB, caveat)
    (first, last), day = record.valid, timeline.dates[0]
    if not first <= day <= last:
        term = f"ended on {last}" if day > last else f"starts on {first}"
        findings.note(_URDB, f"The rate record {term}, so other rates may hold on {day}.")
    return record


def _looked_up(table: NDArray[Any], types: DayTypes, timeline: Timeline) -> NDArray[Any]:
    """From a table by day type, month and hour, the entry for each step's start."""
    months = np.asarray(timeline.starts.month) - 1
    return table[_weekend(types, timeline).astype(int), months, timeline.minutes // 60]


def _step_means(table: Array, types: DayTypes, timeline: Timeline) -> Array:
    minutes = round(60 * timeline.step)
    fine = np.gcd(minutes, 60)
    parts = Timeline.starting(
        timeline.clock, timeline.dates[0], fine / 60, len(timeline) * minutes // fine
    )
    return np.asarray(_looked_up(table, types, parts).reshape(len(timeline), -1).mean(axis=1))


def _recorded_demands(
    record: RateRecord, tariff: Tariff, types: DayTypes, timeline: Timeline, findings: Findings
) -> Iterator[Demand]:
    interval = record.interval
    if interval and record.demand:
        metered, step = round(60 * interval), round(60 * timeline.step)
        interval = max(metered, 1) / 60 if metered < step else metered // step * step / 60
        if metered % step:
            findings.note(
                _URDB,
                f"The rate record meters demand over {metered} min, which steps of {step} min "
                f"do not fill. The plan's peaks are over {max(round(60 * interval), step)} min.",
            )
    for period in record.demand:
        applies = partial(_looked_up, period.hours, types)
        so_far = (tariff.peak_so_far, ("tariff", "peak_so_far"))
        yield Demand(period.name, period.rate, interval, applies, _URDB, *so_far)
