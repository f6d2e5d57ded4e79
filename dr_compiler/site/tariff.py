"""A tariff laid on the horizon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data.rates.record import RateRecord
from dr_compiler.data.rates.urdb import read_rate
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import InputError
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.network import has_reactive_power
from dr_compiler.site.peaks import Billing, Demand
from dr_compiler.site.sense import Evidence
from dr_compiler.site.site import Rates, Site
from dr_compiler.site.tiers import energy_prices
from dr_compiler.spec.equipment.electrical import power_unit
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import Window, series_in
from dr_compiler.spec.sections.prices import EnergyCharge, Tariff, When

_URDB = ("tariff", "urdb")


@dataclass(frozen=True, eq=False)
class LaidTariff:
    """The part of the rates that is the same in all scenarios."""

    billing: Billing
    types: DayTypes
    record: RateRecord | None
    peaks: tuple[PeakCharge, ...]
    files: tuple[Path, ...]

    def rates(self, evidence: Evidence) -> Rates:
        timeline = self.billing.timeline
        buy, sell = _stated_prices(evidence.site)
        if self.record is not None:
            periods = set(_within_steps(self.record.periods, self.types, timeline).flat)
            prices = energy_prices(self.record, periods, self.billing, evidence)
            more = [_within_steps(table, self.types, timeline).mean(axis=1) for table in prices]
            buy, sell = buy + more[0], sell + more[1]
        return Rates(buy, sell, self.peaks)


def with_series(site: Site, series: Mapping[str, Array]) -> Site:
    """The site with other values for its series, and with the rates that follow from them."""
    changed = replace(site, series=series)
    named = (ref.series for _, ref in series_in(site.spec.tariff and site.spec.tariff.energy))
    if site.rates is None or all(series[name] is site.series[name] for name in named):
        return changed
    buy, sell = np.subtract(_stated_prices(changed), _stated_prices(site))
    rates = replace(site.rates, buy=site.rates.buy + buy, sell=site.rates.sell + sell)
    return replace(changed, rates=rates)


def _stated_prices(site: Site) -> tuple[Array, Array]:
    """Those of buying and selling that the spec itself gives."""
    tariff = site.spec.tariff
    assert tariff is not None
    energy = tariff.energy or EnergyCharge.model_construct(buy=0.0)
    buy, sell = site.values(energy.buy), site.values(energy.sell)
    for period in energy.periods:
        steps = _applies(period, DayTypes.of(tariff.holidays), None, site.timeline)
        buy = np.where(steps, site.values(period.buy), buy)
        paid = energy.sell if period.sell is None else period.sell
        sell = np.where(steps, site.values(paid), sell)
    return buy, sell


def lay_tariff(
    tariff: Tariff, records: Records, timeline: Timeline, findings: Findings
) -> LaidTariff:
    types, billing = DayTypes.of(tariff.holidays), Billing(tariff, records, timeline, findings)
    files = () if tariff.urdb is None else (findings.spec.file_at(*_URDB),)
    record = _read_record(files[0], timeline, findings) if files else None
    demands = list(_demands(tariff, types, timeline))
    if record is not None:
        demands += _recorded_demands(record, types, timeline, findings)
    _note_holidays(tariff, record, types, timeline, findings)
    if not has_reactive_power(findings.spec):
        _note_no_reactive_power(tariff, demands, findings)
        demands = [demand for demand in demands if demand.unit != "kvar"]
    return LaidTariff(billing, types, record, billing.charges(demands), files)


def _note_no_reactive_power(tariff: Tariff, demands: list[Demand], findings: Findings) -> None:
    charges = {
        "kVA": "demand per kVA. drc counts kW",
        "kvar": "for reactive power. drc counts none",
    }
    found = {demand.unit: demand.keys for demand in demands if demand.unit in charges}
    if tariff.reactive is not None:
        found["kvar"] = ("tariff", "reactive")
    for unit, keys in found.items():
        findings.note(
            keys, f"The tariff charges {charges[unit]}, as no asset has a `power_factor`."
        )


def _weekend(types: DayTypes, timeline: Timeline) -> NDArray[np.bool_]:
    return np.array([types.is_weekend(day) for day in timeline.dates])[timeline.day]


def _months(season: int | None, timeline: Timeline) -> NDArray[np.int64]:
    """Each step's month, from 1 to 12. A demand charge keeps one season all billing month."""
    return np.asarray(timeline.starts.month) if season is None else np.full(len(timeline), season)


def _applies(
    when: When, types: DayTypes, season: int | None, timeline: Timeline
) -> NDArray[np.bool_]:
    steps = timeline.with_holidays(types.holidays).inside(when.window)
    if when.months is not None:
        steps = steps & np.isin(_months(season, timeline), when.months)
    if when.days != "all":
        steps = steps & (_weekend(types, timeline) == (when.days == "weekend"))
    return steps


def _demands(tariff: Tariff, types: DayTypes, timeline: Timeline) -> Iterator[Demand]:
    for index, charge in enumerate(tariff.demand):
        days = [] if charge.days == "all" else [f"{charge.days}s"]
        window = [] if charge.window == Window() else [str(charge.window)]
        unit = power_unit(charge.rate)
        yield Demand(
            " ".join(["reactive demand" if unit == "kvar" else "demand", *days, *window]),
            ((0.0, float(charge.rate)),),
            charge.interval or timeline.step,
            partial(_applies, charge, types),
            ("tariff", "demand", index),
            charge,
            ratcheted=unit != "kvar",
            unit=unit,
        )


def _note_holidays(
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
        rules = [partial(_applies, period, season=None) for period in periods]
        rules += [partial(_applies, charge, season=season) for charge in tariff.demand]
        if record is not None:
            rules += [partial(_looked_up, record.periods, season=None)]
            rules += [partial(_looked_up, each.hours, season=season) for each in record.demand]
        changed = (x(types, timeline=timeline) != x(plain, timeline=timeline) for x in rules)
        if any(steps[timeline.day == number].any() for steps in changed):
            findings.note(
                ("tariff", "holidays"),
                f"{day} is billed as a holiday, since a code has it as {name}. Utilities keep "
                "fewer holidays than countries do, and often on other days. List your tariff "
                "sheet's dates in the code's place.",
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


def _looked_up(
    table: NDArray[Any], types: DayTypes, season: int | None, timeline: Timeline
) -> NDArray[Any]:
    """From a table by day type, month and hour, the entry for each step's start."""
    weekend = _weekend(types, timeline).astype(int)
    return table[weekend, _months(season, timeline) - 1, timeline.minutes // 60]


def _within_steps(table: NDArray[Any], types: DayTypes, timeline: Timeline) -> NDArray[Any]:
    """For each step, the table's entries for its equal parts."""
    minutes = round(60 * timeline.step)
    fine = np.gcd(minutes, 60)
    parts = Timeline.starting(
        timeline.clock, timeline.dates[0], fine / 60, len(timeline) * minutes // fine
    )
    return _looked_up(table, types, None, parts).reshape(len(timeline), -1)


def _recorded_demands(
    record: RateRecord, types: DayTypes, timeline: Timeline, findings: Findings
) -> Iterator[Demand]:
    interval = record.interval or timeline.step
    if record.interval and record.demand:
        metered, step = round(60 * interval), round(60 * timeline.step)
        interval = max(metered, 1) / 60 if metered < step else metered // step * step / 60
        if metered % step:
            findings.note(
                _URDB,
                f"The rate record meters demand over {metered} min, which steps of {step} min "
                f"do not fill. The plan's peaks are over {max(round(60 * interval), step)} min.",
            )
    has_flat = any(period.flat for period in record.demand)
    for period in record.demand:
        applies, ratcheted = partial(_looked_up, period.hours, types), period.flat or not has_flat
        ratcheted &= period.unit != "kvar"
        yield Demand(
            period.name, period.tiers, interval, applies, _URDB, None, ratcheted, period.unit
        )
