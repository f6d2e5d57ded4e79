"""Demand charges: the steps that each one meters, and the peaks that its month starts from."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Flags
from dr_compiler.data.rates.record import DemandTiers, RecordedRatchet
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.phrases import listed
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.network import has_reactive_power
from dr_compiler.spec.equipment.electrical import PowerUnit, power_unit
from dr_compiler.spec.quantities.values import KeyPath, SeriesRef, Varying
from dr_compiler.streams.demand.spec import DemandCharge, Ratchet
from dr_compiler.streams.tariff.meter import Billing, Meter, MeteredPeak, metering_intervals
from dr_compiler.streams.tariff.ratchet import looked_back_on, ratchet_of

_LIKE_THIS_MONTH = (1, 2, 3, 12)
"""How many months back those lie whose peaks tell what a month will reach."""
_WELL_COVERED = 0.8
_EARLY_DAYS = 7


@dataclass(frozen=True)
class Demand:
    """A demand charge, from the spec or from a rate record."""

    name: str
    tiers: DemandTiers
    interval: float
    """The metering interval in hours."""
    applies: Callable[[int, Timeline], NDArray[np.bool_]]
    """The steps that count towards its peak, in the season of a month from 1 to 12."""
    keys: KeyPath
    own: DemandCharge | None = None
    """Where the spec writes it. Its keys go before the tariff's."""
    ratcheted: bool = True
    """Whether the tariff's ratchet holds for it."""
    unit: PowerUnit = "kW"
    recorded_ratchet: RecordedRatchet | None = None
    """It holds where the spec gives none."""

    @property
    def days_averaged(self) -> int:
        return self.own.peaks if self.own else 1

    def billed(self, metered: MeteredPeak) -> float:
        return sum(metered.highest(self.days_averaged)) / self.days_averaged

    def reads(self, peak: Varying | None) -> bool:
        """Whether a peak is in its unit. One in kW is the least that the kVA can have been."""
        return (given := power_unit(peak)) == self.unit or (given, self.unit) == ("kW", "kVA")


@dataclass(frozen=True, eq=False)
class DemandBilling(Billing):
    """Lays demand charges on the billing months of the horizon."""

    cycle: int = 0
    """If given, a month before the period has the peaks of the one so many months later."""

    def charges(self, demands: Sequence[Demand]) -> tuple[PeakCharge, ...]:
        """One for each billing month of the horizon in which a demand charge applies."""
        months = dict.fromkeys(
            BillingMonth.of(day, self.tariff.billing_day) for day in self.timeline.dates
        )
        laid = [pair for month in months for pair in self._in_month(demands, month)]
        if self.is_period:
            return (*(peak for _, peak in laid), *self._only_looked_back_on(laid, months))
        self._note_unknown_peaks([demand for demand, peak in laid if peak.month == self.month])
        for demand, peak in laid:
            if peak.month != self.month and self._given(demand, "expected_peak")[0] is None:
                self.findings.note(
                    ("horizon",),
                    f"The horizon reaches into {peak.month}, whose demand charges start from a "
                    "peak of zero: its first days carry that month's whole charge. Give "
                    "`expected_peak`, what that month will reach anyway.",
                )
        return tuple(peak for _, peak in laid)

    def _in_month(
        self, demands: Sequence[Demand], month: BillingMonth
    ) -> Iterator[tuple[Demand, PeakCharge]]:
        seen: Counter[str] = Counter()
        for demand in demands:
            steps = demand.applies(month.number, self.timeline) & month.steps(self.timeline)
            if not steps.any() or not any(rate for _, rate in demand.tiers):
                continue
            seen[demand.name] += 1
            number = f" ({seen[demand.name]})" * (seen[demand.name] > 1)
            later = f" in {month}" * (month != self.month)
            peak = self._laid(demand, f"{demand.name}{number}", month, steps)
            peak = replace(peak, name=f"{demand.name}{later}{number}")
            if not self.is_period:
                so_far, days = (0.0, ()) if later else self._so_far(demand)
                expected = self._expected_peak(demand, month)
                peak = replace(peak, peak_so_far=so_far, day_peaks=days, expected_peak=expected)
            yield demand, self._with_ratchet(demand, peak)

    def _laid(self, demand: Demand, charge: str, month: BillingMonth, steps: Flags) -> PeakCharge:
        intervals = metering_intervals(demand.interval, steps, self.timeline)
        day_of = np.zeros(intervals.max() + 1, np.int64)
        day_of[intervals[steps]] = self.timeline.day[steps]
        return PeakCharge(
            f"{charge} in {month}",
            charge,
            month,
            demand.tiers,
            intervals,
            unit=demand.unit,
            dates=_dates(demand, month, self.timeline),
            days_averaged=demand.days_averaged,
            day_of=day_of,
        )

    def _only_looked_back_on(
        self, laid: Sequence[tuple[Demand, PeakCharge]], months: Collection[BillingMonth]
    ) -> Iterator[PeakCharge]:
        """The peaks of months in which a charge is out of season, for its ratchet alone."""
        metered = {(peak.charge, peak.month) for _, peak in laid}
        for demand, peak in laid:
            for month in (x + self.cycle * (x < self.month) for x in peak.past_peaks):
                if month in months and (peak.charge, month) not in metered:
                    metered.add((peak.charge, month))
                    steps = demand.applies(peak.month.number, self.timeline)
                    if (steps := steps & month.steps(self.timeline)).any():
                        free = replace(demand, tiers=((0.0, 0.0),))
                        yield self._laid(free, peak.charge, month, steps)

    def _given(self, demand: Demand, key: str) -> tuple[Varying | None, KeyPath]:
        if (own := getattr(demand.own, key, None)) is not None:
            return self._in_unit(demand, own, (*demand.keys, key)), (*demand.keys, key)
        if demand.unit == "kvar" and (own := getattr(self.tariff.reactive, key, None)) is not None:
            return own, ("tariff", "reactive", key)
        shared, keys = getattr(self.tariff, key), ("tariff", key)
        return self._in_unit(demand, shared, keys) if demand.reads(shared) else None, keys

    def _in_unit(self, demand: Demand, peak: Varying | None, keys: KeyPath) -> Varying | None:
        if peak is None or (unit := power_unit(peak)) == demand.unit:
            return peak
        apart = f"peak is in {unit}, and '{demand.name}' is charged per {demand.unit}"
        if not demand.reads(peak):
            self.findings.refuse(keys, f"this {apart}.", f"Write it in {demand.unit}.")
            return None
        if has_reactive_power(self.findings.spec):
            self.findings.note(keys, f"This {apart}, so it may be too low. Write it in kVA.")
        return peak

    def _metered(
        self, meter: Meter, demand: Demand, month: BillingMonth, season: BillingMonth
    ) -> MeteredPeak:
        return meter.peak(month, partial(demand.applies, season.number), demand.interval)

    def _so_far(self, demand: Demand) -> tuple[float, tuple[float, ...]]:
        """Its `peak_so_far` and its `day_peaks`."""
        given, keys = self._given(demand, "peak_so_far")
        if not isinstance(given, SeriesRef):
            return given or 0.0, ()
        if (meter := self.meter(given, keys)) is None:
            return 0.0, ()
        found = self._metered(meter, demand, self.month, self.month)
        if found.peak is None:
            self.findings.lack(
                keys,
                f"series '{given.series}' has no readings for '{demand.name}' from "
                f"{self.month.first} up to the planned day.",
                "Add this month's readings, or write the peak, such as 310 kW.",
                f"Series '{given.series}' has no readings for this month, so the month's peak is "
                "only what the service has seen or been told.",
            )
            return 0.0, ()
        note = partial(self.findings.note, ("series", given.series))
        low = "so the peak so far may be too low."
        if found.lacking:
            note(f"Series '{given.series}' lacks readings on {listed(found.lacking)}, {low}")
        if (reading := meter.reading_hours(self.month)) > demand.interval + 1e-9:
            note(
                f"Series '{given.series}' has readings of {60 * reading:g} min, and demand is "
                f"metered over {60 * demand.interval:g} min, {low}"
            )
        days = found.highest(demand.days_averaged)
        return days[0], tuple(days) if len(days) > 1 else ()

    def _expected_peak(self, demand: Demand, month: BillingMonth) -> float:
        """The lowest of like months' peaks: one set too high lets a plan raise the real peak."""
        given, keys = self._given(demand, "expected_peak")
        if not isinstance(given, SeriesRef):
            return given or 0.0
        if (meter := self.meter(given, keys)) is None:
            return 0.0
        like = [month - back for back in _LIKE_THIS_MONTH]
        found = (self._metered(meter, demand, past, month) for past in like if past < self.month)
        peaks = [
            demand.billed(x) for x in found if x.peak is not None and x.covered >= _WELL_COVERED
        ]
        if not peaks:
            self.findings.note(
                keys,
                f"Series '{given.series}' covers none of the three billing months before {month}, "
                "nor that month a year earlier, so no peak is expected. Add readings, or write "
                "`expected_peak` as a power.",
            )
        return min(peaks, default=0.0)

    def _with_ratchet(self, demand: Demand, peak: PeakCharge) -> PeakCharge:
        own = demand.own and demand.own.ratchet
        shared = ratchet_of(self.tariff, demand.recorded_ratchet, peak.month)
        if (ratchet := own or (shared if demand.ratcheted else None)) is None:
            return peak
        keys = (*(demand.keys if own else ("tariff",)), "ratchet")
        keys = keys if own or self.tariff.ratchet else demand.keys
        months = looked_back_on(ratchet, peak.month)
        before = [month for month in months if month < self.month or not self.is_period]
        past = dict.fromkeys(months, 0.0)
        if self.cycle:
            if ratchet.past_peak is not None:
                text = "The year repeats, so its ratchet goes by its own peaks, not by `past_peak`."
                self.findings.note(keys, text)
        elif before:
            past |= self._past_peaks(demand, ratchet, keys, before, peak.month)
        if self.month in before:
            past[self.month] = max(past[self.month], self._so_far(demand)[0])
        return replace(peak, ratchet_share=ratchet.share, past_peaks=past)

    def _past_peaks(
        self,
        demand: Demand,
        ratchet: Ratchet,
        keys: KeyPath,
        months: Sequence[BillingMonth],
        season: BillingMonth,
    ) -> dict[BillingMonth, float]:
        given, so_far = ratchet.past_peak, self._given(demand, "peak_so_far")[0]
        given = so_far if given is None and isinstance(so_far, SeriesRef) else given
        if given is None and (self.is_period or keys[-1] != "ratchet"):
            self.findings.note(
                keys,
                f"The ratchet knows no peaks from before {self.month}, so it may be too low. Give "
                "`past_peak` under `ratchet`, or a meter series as `tariff.peak_so_far`.",
            )
            return {}
        if given is None:
            fix = "Add `past_peak`: the highest peak of those months, or a meter series."
            self.findings.refuse(keys, "the ratchet has no earlier peaks to start from.", fix)
            return {}
        given = self._in_unit(demand, given, keys) or 0.0
        if not isinstance(given, SeriesRef):
            return dict.fromkeys(months, given)
        if (meter := self.meter(given, keys)) is None:
            return {}
        found = {month: self._metered(meter, demand, month, season) for month in months}
        if lacking := [month for month, each in found.items() if each.lacking]:
            self.findings.note(
                keys,
                f"Series '{given.series}' lacks readings in {listed(lacking)}, so the ratchet may "
                "be too low. Add them, or write `past_peak` as a power.",
            )
        return {month: demand.billed(each) for month, each in found.items()}

    def _note_unknown_peaks(self, demands: Sequence[Demand]) -> None:
        unexpected = [d for d in demands if self._given(d, "expected_peak")[0] is None]
        so_far = [(demand, *self._given(demand, "peak_so_far")) for demand in unexpected]
        if from_zero := [demand for demand, given, _ in so_far if given is None]:
            self.findings.note(
                from_zero[0].keys,
                f"`peak_so_far` is not given for {listed([repr(d.name) for d in from_zero])}, so "
                "it is zero, and one day carries the month's whole demand charge. Give the "
                "month's peak so far, or a meter series.",
            )
        meters = [(given, keys) for _, given, keys in so_far if isinstance(given, SeriesRef)]
        if meters and (self.timeline.dates[0] - self.month.first).days < _EARLY_DAYS:
            meter, keys = meters[0]
            self.findings.note(
                keys,
                "The billing month has just begun, so the plan may shave a peak that later days "
                f"will pass anyway. `expected_peak: {meter.series}` takes that from past months.",
            )


def _dates(demand: Demand, month: BillingMonth, like: Timeline) -> tuple[dt.date, ...]:
    whole = Timeline.starting(
        like.clock, month.first, like.step, round(24 * month.days / like.step)
    )
    counts = demand.applies(month.number, whole) & month.steps(whole)
    return tuple(whole.dates[day] for day in np.unique(whole.day[counts]))
