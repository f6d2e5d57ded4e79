"""A tariff's prices of energy on a site's horizon."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.sense import Evidence
from dr_compiler.site.sense.prices import far_off
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Prices, Stream, StreamInputs
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.streams.energy.spec import EnergyCharge
from dr_compiler.streams.energy.tiers import energy_prices
from dr_compiler.streams.tariff.calendar import applies, looked_up, note_holidays
from dr_compiler.streams.tariff.meter import Billing
from dr_compiler.streams.tariff.record import URDB, check_record, read_record


@dataclass(frozen=True, eq=False)
class EnergyRates(Stream):
    """Every tariff has it, so it also checks what the tariff's streams share."""

    kind, section, position = "energy", "tariff", 20
    parts: ClassVar = {"tariff_energy": "Tariff: energy"}
    readers: ClassVar = {URDB: read_record}
    dated_keys = (("tariff", "holidays"),)

    charge: EnergyCharge
    in_period: tuple[NDArray[np.bool_], ...]
    """The steps of each time-of-use period."""
    recorded: Array
    """What the rate record adds to the prices of buying and of selling, each by time."""

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        if (tariff := inputs.spec.tariff) is None:
            return None
        timeline, types = inputs.timeline, DayTypes.of(tariff.holidays)
        if record := inputs.files.get(URDB):
            check_record(record, timeline, inputs.findings)
        note_holidays(tariff, record, types, timeline, inputs.findings)
        charge = tariff.energy or EnergyCharge.model_construct(buy=0.0)
        in_period = tuple(applies(period, types, None, timeline) for period in charge.periods)
        return cls(charge, in_period, np.zeros((2, len(timeline))))

    def fitted(self, evidence: Evidence, inputs: StreamInputs) -> Site:
        """A rate record's tier may depend on the site's loads."""
        tariff, timeline = inputs.spec.tariff, inputs.timeline
        if tariff is None or (record := inputs.files.get(URDB)) is None:
            return evidence.site
        types = DayTypes.of(tariff.holidays)
        periods = set(_within_steps(record.periods, types, timeline).flat)
        billing = Billing(tariff, inputs.records, timeline, inputs.findings)
        tables = energy_prices(record, periods, billing, evidence)
        recorded = [_within_steps(table, types, timeline).mean(axis=1) for table in tables]
        return evidence.site.with_stream(replace(self, recorded=np.array(recorded)))

    def sense_check(self, evidence: Evidence) -> Remarks:
        for side in ("buy", "sell"):
            yield from far_off(evidence, ("tariff", "energy", side), getattr(self.charge, side))
            for index, period in enumerate(self.charge.periods):
                keys = ("tariff", "energy", "periods", index, side)
                yield from far_off(evidence, keys, getattr(period, side))

    def prices(self, site: Site) -> Prices:
        charge = self.charge
        buy, sell = site.values(charge.buy), site.values(charge.sell)
        for period, steps in zip(charge.periods, self.in_period, strict=True):
            paid = charge.sell if period.sell is None else period.sell
            buy = np.where(steps, site.values(period.buy), buy)
            sell = np.where(steps, site.values(paid), sell)
        buy, sell = buy + self.recorded[0], sell + self.recorded[1]
        return Prices(buy, sell, buy)

    def during(self, steps: slice) -> Self:
        in_period = tuple(each[steps] for each in self.in_period)
        return replace(self, in_period=in_period, recorded=self.recorded[:, steps])


def _within_steps(table: NDArray[Any], types: DayTypes, timeline: Timeline) -> NDArray[Any]:
    """For each step, the table's entries for its equal parts."""
    minutes = round(60 * timeline.step)
    fine = np.gcd(minutes, 60)
    parts = Timeline.starting(
        timeline.clock, timeline.dates[0], fine / 60, len(timeline) * minutes // fine
    )
    return looked_up(table, types, None, parts).reshape(len(timeline), -1)
