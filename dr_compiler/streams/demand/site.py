"""A tariff's demand charges on a site's horizon, and the peaks that earlier days have set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

from dr_compiler.data.rates.record import RateRecord
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth, PeakCharge, billing_months
from dr_compiler.site.network import has_reactive_power
from dr_compiler.site.sense import Evidence
from dr_compiler.site.sense.prices import PER_KW, far_off
from dr_compiler.site.stream import Carried, Stream, StreamInputs
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.equipment.electrical import power_unit
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import Window
from dr_compiler.spec.quantities.week import edges_of
from dr_compiler.streams.demand.peaks import Demand, DemandBilling
from dr_compiler.streams.tariff.calendar import ON_THE_HOUR, applies, looked_up, touched
from dr_compiler.streams.tariff.meter import note_uncounted
from dr_compiler.streams.tariff.record import URDB
from dr_compiler.streams.tariff.spec import Tariff


@dataclass(frozen=True, eq=False)
class DemandRates(Stream):
    """It carries `months`: the peaks by billing month, in order, and then by charge.

    Before the first of them the spec's peaks hold. From then on, the site's own do. Where a
    charge averages several days, `days` has their peaks in the same way.
    """

    kind, section, position, monthly = "demand", "tariff", 30, True
    parts: ClassVar = {"tariff_demand": "Tariff: demand charges"}

    tariff: Tariff
    is_period: bool = False
    cycle: int = 0
    """The months after which a period of whole years repeats, if it does."""

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        if (tariff := inputs.spec.tariff) is None:
            return None
        timeline, findings, types = inputs.timeline, inputs.findings, DayTypes.of(tariff.holidays)
        demands = list(_demands(tariff, types, timeline))
        if record := inputs.files.get(URDB):
            demands += _recorded_demands(record, types, timeline, findings)
        if not has_reactive_power(inputs.spec):
            for unit, keys in {demand.unit: demand.keys for demand in demands}.items():
                if unit == "kVA" or (unit == "kvar" and tariff.reactive is None):
                    note_uncounted(unit, keys, findings)
            demands = [demand for demand in demands if demand.unit != "kvar"]
        cycle = (
            len(billing_months(timeline, tariff.billing_day)) // 12 * 12 if inputs.repeats else 0
        )
        billing = DemandBilling(tariff, inputs.records, timeline, findings, inputs.is_period, cycle)
        names = tuple(demand.name for demand in demands)
        return cls(
            tariff, inputs.is_period, cycle, peak_charges=billing.charges(demands), peak_names=names
        )

    @property
    def joins_months(self) -> bool:
        return any(charge.ratchet_share for charge in self.peak_charges)

    def looked_back_on(self, peak: PeakCharge) -> list[PeakCharge]:
        """The charges of a period's earlier months whose peaks raise its ratchet."""
        earlier = self.peak_charges if self.is_period and peak.ratchet_share else ()
        months = {month + ahead for month in peak.past_peaks for ahead in (0, self.cycle)}
        own = (x for x in earlier if x.charge == peak.charge and x is not peak)
        return [x for x in own if x.month in months]

    def sense_check(self, evidence: Evidence) -> Remarks:
        for index, charge in enumerate(self.tariff.demand):
            yield from far_off(evidence, ("tariff", "demand", index, "rate"), charge.rate, PER_KW)

    def continued(self, carried: Carried) -> Self:
        return replace(self, peak_charges=tuple(_continued(x, carried) for x in self.peak_charges))


def is_unopened(peak: PeakCharge, carried: Carried) -> bool:
    """Whether it is of a later month than the first, and has not yet applied in it."""
    month, months = str(peak.month), carried.get("months", {})
    return month > next(iter(months), month) and peak.charge not in months.get(month, {})


def _continued(peak: PeakCharge, carried: Carried) -> PeakCharge:
    def own(month: BillingMonth, otherwise: float) -> float:
        return float(carried.get("months", {}).get(str(month), {}).get(peak.charge, otherwise))

    so_far, days, month = own(peak.month, peak.peak_so_far), peak.day_peaks, str(peak.month)
    kept = carried.get("days", {}).get(month, {}).get(peak.charge)
    if is_unopened(peak, carried):
        so_far, days = 0.0, ()
    elif kept and month in carried.get("months", {}):
        so_far, days = min(kept), tuple(kept)
    return replace(
        peak,
        peak_so_far=so_far,
        day_peaks=days,
        past_peaks={month: own(month, kw) for month, kw in peak.past_peaks.items()},
    )


def _demands(tariff: Tariff, types: DayTypes, timeline: Timeline) -> Iterator[Demand]:
    for index, charge in enumerate(tariff.demand):
        days = [] if charge.days == "all" else [f"{charge.days}s"]
        window = [] if charge.window == Window() else [str(charge.window)]
        unit = power_unit(charge.rate)
        yield Demand(
            " ".join(["reactive demand" if unit == "kvar" else "demand", *days, *window]),
            ((0.0, float(charge.rate)),),
            charge.interval or timeline.step,
            partial(touched, partial(applies, charge, types), edges_of(charge.window)),
            ("tariff", "demand", index),
            charge,
            ratcheted=unit != "kvar",
            unit=unit,
        )


def _recorded_demands(
    record: RateRecord, types: DayTypes, timeline: Timeline, findings: Findings
) -> Iterator[Demand]:
    interval = record.interval or timeline.step
    if record.interval and record.demand:
        metered, step = round(60 * interval), round(60 * timeline.step)
        interval = max(metered, 1) / 60 if metered < step else metered // step * step / 60
        if metered % step:
            findings.note(
                URDB,
                f"The rate record meters demand over {metered} min, which steps of {step} min "
                f"do not fill. The plan's peaks are over {max(round(60 * interval), step)} min.",
            )
    has_flat = any(period.flat for period in record.demand)
    for period in record.demand:
        counts = partial(touched, partial(looked_up, period.hours, types), ON_THE_HOUR)
        ratcheted = (period.flat or not has_flat) and period.unit != "kvar"
        name, tiers, unit = period.name, period.tiers, period.unit
        yield Demand(name, tiers, interval, counts, URDB, None, ratcheted, unit, record.ratchet)
