"""A tariff's prices of energy on a site's horizon."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth, billing_months
from dr_compiler.site.sense import Evidence
from dr_compiler.site.sense.prices import far_off
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Prices, Stream, StreamInputs
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.streams.energy.credit import left_over, uncontrolled_import
from dr_compiler.streams.energy.periods import MonthlyRules, TimeOfUse
from dr_compiler.streams.energy.planned_tiers import PlannedTiers, Reference, plan_tiers
from dr_compiler.streams.energy.spec import EnergyCharge
from dr_compiler.streams.energy.tiers import energy_prices, tier_prices
from dr_compiler.streams.tariff.calendar import (
    applies,
    looked_up,
    note_holidays,
    note_periods_within_steps,
)
from dr_compiler.streams.tariff.ledger import days_in
from dr_compiler.streams.tariff.meter import Billing
from dr_compiler.streams.tariff.record import URDB, check_record, read_record


@dataclass(frozen=True, eq=False)
class EnergyRates(Stream):
    """Every tariff has it, so it also checks what the tariff's streams share."""

    kind, section, position = "energy", "tariff", 20
    parts: ClassVar = {
        "tariff_energy": "Tariff: energy",
        "tariff_true_up": "Tariff: credit paid out at the true-up",
    }
    readers: ClassVar = {URDB: read_record}
    dated_keys = (("tariff", "holidays"),)

    charge: EnergyCharge
    in_period: tuple[NDArray[np.bool_], ...]
    """The steps of each of the spec's time-of-use periods."""
    periods: TimeOfUse
    period_of: NDArray[np.int64]
    """For each step, its number among those `periods`."""
    first_tier: Array
    """What the rate record adds to the prices of buying and of selling, each by time."""
    recorded: Array
    """The same, as a plan counts it."""
    rules: MonthlyRules
    is_period: bool
    repeated: tuple[BillingMonth, ...] = ()
    """The months of a period that follows on its own end, with the credit that it has left."""
    left_over: Flags | bool = False
    """Under net metering, the steps whose exports a day's plan expects to earn only `sell`."""
    planned_tiers: Mapping[BillingMonth, PlannedTiers] = field(default_factory=dict)
    """For each month of a period, if the rate has tiers."""

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        if (tariff := inputs.spec.tariff) is None:
            return None
        timeline, types = inputs.timeline, DayTypes.of(tariff.holidays)
        listed = np.zeros((2, len(timeline)))
        if record := inputs.files.get(URDB):
            check_record(record, inputs)
            note_periods_within_steps(record, types, timeline, inputs.findings)
            listed = _by_step(tier_prices(record, [x[0] for x in record.tiers]), types, timeline)
        note_holidays(tariff, record, types, timeline, inputs.findings)
        charge = tariff.energy or EnergyCharge.model_construct(buy=0.0)
        in_period = tuple(applies(period, types, None, timeline) for period in charge.periods)
        periods = TimeOfUse(charge.periods, record, timeline.step)
        period_of, rules = periods.of_steps(timeline, types), MonthlyRules(tariff, record)
        repeated = tuple(billing_months(timeline, tariff.billing_day)) if inputs.repeats else ()
        laid = charge, in_period, periods, period_of, listed, listed
        return cls(*laid, rules, inputs.is_period, repeated)

    def is_true_up(self, month: BillingMonth) -> bool:
        """A period that repeats and lacks that month is settled at its end."""
        if (terms := self.rules.net_metering) is None:
            return False
        if not self.repeated:
            return month.number == terms.true_up
        first, last = self.repeated[0], self.repeated[-1]
        if all(each.number != terms.true_up for each in self.repeated):
            return month == last
        # A year that begins within a month ends with that month's first days.
        goes_on = month == last != first and last.number == first.number
        return month.number == terms.true_up and not goes_on

    def fitted(self, evidence: Evidence, inputs: StreamInputs) -> Site:
        """What a kWh more or less is worth may depend on the site's loads."""
        site, timeline, record = evidence.site, inputs.timeline, self.rules.record
        billing = Billing(self.rules.tariff, inputs.records, timeline, inputs.findings)
        if self.is_period:
            return site.with_stream(self._with_planned_tiers(site))
        fitted = self
        if record is not None:
            types = DayTypes.of(billing.tariff.holidays)
            periods = set(_within_steps(record.periods, types, timeline).flat)
            tables = energy_prices(record, periods, billing, evidence)
            fitted = replace(fitted, recorded=_by_step(tables, types, timeline))
        if terms := self.rules.net_metering:
            left = left_over(terms, self.periods, self.period_of, billing, site)
            fitted = replace(fitted, left_over=left)
        return site.with_stream(fitted)

    def _with_planned_tiers(self, site: Site) -> Self:
        if not self.rules.has_tiers:
            return self
        planned, recorded, power = {}, self.first_tier.copy(), uncontrolled_import(site)
        for month, steps in billing_months(site.timeline, site.spec.billing_day).items():
            period, days = self.period_of[steps], days_in(site.timeline, steps)
            usual = Reference(power[steps], period, site.timeline.step, days, days / month.days)
            planned[month] = plan_tiers(self.periods.tiers, usual, bool(self.rules.net_metering))
            recorded[:, steps] += planned[month].offsets[:, period]
        return replace(self, planned_tiers=planned, recorded=recorded)

    def sense_check(self, evidence: Evidence) -> Remarks:
        for side in ("buy", "sell"):
            yield from far_off(evidence, ("tariff", "energy", side), getattr(self.charge, side))
            for index, period in enumerate(self.charge.periods):
                keys = ("tariff", "energy", "periods", index, side)
                yield from far_off(evidence, keys, getattr(period, side))

    def prices(self, site: Site) -> Prices:
        buy, sell = self.step_prices(site, self.recorded)
        if self.rules.net_metering:
            buy = sell = np.where(self.left_over, sell, buy)
        return Prices(buy, sell, buy)

    def step_prices(self, site: Site, recorded: Array) -> tuple[Array, Array]:
        """Of buying and of selling, with one of the record's prices and with no netting."""
        charge = self.charge
        buy, sell = site.values(charge.buy), site.values(charge.sell)
        for period, steps in zip(charge.periods, self.in_period, strict=True):
            paid = charge.sell if period.sell is None else period.sell
            buy = np.where(steps, site.values(period.buy), buy)
            sell = np.where(steps, site.values(paid), sell)
        return buy + recorded[0], sell + recorded[1]

    @property
    def joins_months(self) -> bool:
        return self.rules.net_metering is not None

    @property
    def import_rebate(self) -> float:
        planned = () if self.rules.net_metering else self.planned_tiers.values()
        return max((each.rebate for each in planned), default=0.0)

    def during(self, steps: slice) -> Self:
        return replace(
            self,
            in_period=tuple(each[steps] for each in self.in_period),
            period_of=self.period_of[steps],
            first_tier=self.first_tier[:, steps],
            recorded=self.recorded[:, steps],
            left_over=self.left_over if isinstance(self.left_over, bool) else self.left_over[steps],
        )


def _by_step(tables: Iterable[Array], types: DayTypes, timeline: Timeline) -> Array:
    return np.array([_within_steps(table, types, timeline).mean(axis=1) for table in tables])


def _within_steps(table: NDArray[Any], types: DayTypes, timeline: Timeline) -> NDArray[Any]:
    """For each step, the table's entries for its equal parts."""
    minutes = round(60 * timeline.step)
    fine = np.gcd(minutes, 60)
    parts = Timeline.starting(
        timeline.clock, timeline.dates[0], fine / 60, len(timeline) * minutes // fine
    )
    return looked_up(table, types, None, parts).reshape(len(timeline), -1)
