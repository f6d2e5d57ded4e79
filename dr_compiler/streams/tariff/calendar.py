"""The steps in which a rate applies."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dr_compiler.data.rates.record import RateRecord
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth
from dr_compiler.spec.findings import Findings
from dr_compiler.streams.tariff.record import URDB
from dr_compiler.streams.tariff.spec import Tariff
from dr_compiler.streams.tariff.when import When

ON_THE_HOUR = (60,)


def applies(
    when: When, types: DayTypes, season: int | None, timeline: Timeline
) -> NDArray[np.bool_]:
    steps = timeline.with_holidays(types.holidays).inside(when.window)
    if when.months is not None:
        steps = steps & np.isin(_months(season, timeline), when.months)
    if when.days != "all":
        steps = steps & (_weekend(types, timeline) == (when.days == "weekend"))
    return steps


def looked_up(
    table: NDArray[Any], types: DayTypes, season: int | None, timeline: Timeline
) -> NDArray[Any]:
    """From a table by day type, month and hour, the entry for each step's start."""
    weekend = _weekend(types, timeline).astype(int)
    return table[weekend, _months(season, timeline) - 1, timeline.minutes // 60]


def touched(
    rule: Callable[..., NDArray[np.bool_]], edges: Collection[int], season: int, timeline: Timeline
) -> NDArray[np.bool_]:
    """The steps in any part of which a rule holds. It changes only at these minutes of a day."""
    if timeline.meets(edges):
        return rule(season, timeline)
    return np.asarray(rule(season, timeline.by_minute).reshape(len(timeline), -1).any(axis=1))


def note_periods_within_steps(
    record: RateRecord, types: DayTypes, timeline: Timeline, findings: Findings
) -> None:
    if timeline.meets(ON_THE_HOUR):
        return
    minutes = timeline.by_minute
    tables = (record.periods, *(each.hours for each in record.demand))
    by_step = (looked_up(x, types, None, minutes).reshape(len(timeline), -1) for x in tables)
    if any((steps != steps[:, :1]).any() for steps in by_step):
        findings.note(
            URDB,
            f"The rate record's periods change within steps of {round(60 * timeline.step)} min. "
            "Each step has the energy price of its start, and every demand charge that it touches. "
            "With `horizon.step: 1 h` they would meet.",
        )


def note_holidays(
    tariff: Tariff,
    record: RateRecord | None,
    types: DayTypes,
    timeline: Timeline,
    findings: Findings,
) -> None:
    """A country's holidays are not a utility's, so each that changes the rates is named."""
    periods, plain = tariff.energy.periods if tariff.energy else (), DayTypes.of(None)
    for number, day in enumerate(timeline.dates):
        if not (name := types.holidays.get(day)):
            continue
        season = BillingMonth.of(day, tariff.billing_day).number
        rules = [partial(applies, period, season=None) for period in periods]
        rules += [partial(applies, charge, season=season) for charge in tariff.demand]
        if record is not None:
            rules += [partial(looked_up, record.periods, season=None)]
            rules += [partial(looked_up, each.hours, season=season) for each in record.demand]
        changed = (x(types, timeline=timeline) != x(plain, timeline=timeline) for x in rules)
        if any(steps[timeline.day == number].any() for steps in changed):
            findings.note(
                ("tariff", "holidays"),
                f"{day} is billed as a holiday, since a code has it as {name}. Utilities keep "
                "fewer holidays than countries do, and often on other days. List your tariff "
                "sheet's dates in the code's place.",
            )


def _weekend(types: DayTypes, timeline: Timeline) -> NDArray[np.bool_]:
    return np.array([types.is_weekend(day) for day in timeline.dates])[timeline.day]


def _months(season: int | None, timeline: Timeline) -> NDArray[np.int64]:
    """Each step's month, from 1 to 12. A demand charge keeps one season all billing month."""
    return np.asarray(timeline.starts.month) if season is None else np.full(len(timeline), season)
