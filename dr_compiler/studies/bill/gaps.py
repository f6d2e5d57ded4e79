"""What each gap in the data might hide."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.history import Records
from dr_compiler.physics import Outcome
from dr_compiler.site.billing import billing_months
from dr_compiler.site.gaps import gaps_in, measured_series
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in

_DAYS_AROUND = 14
_NEAR_THE_PEAK = 0.9


def gap_figures(outcome: Outcome, records: Records) -> list[dict[str, Any]]:
    """The kWh are a meter's own. For another series they are the import that rests on it."""
    site, timeline, power = outcome.site, outcome.site.timeline, outcome.net_import[0]
    refs, peaks, found = {ref.series: ref for _, ref in series_in(site.spec)}, _Peaks(outcome), []
    for name, record in measured_series(site.spec, records).items():
        is_meter = record.dimension is Dimension.POWER and name not in site.spec.sunshine()
        kw = site.values(refs[name])[0] if is_meter else power
        for start, end in gaps_in(record, timeline).tolist():
            first = int(timeline.edges.searchsorted(start, "right")) - 1
            steps = slice(first, int(timeline.edges.searchsorted(end)))
            kwh = (
                kw[steps] * np.diff(timeline.edges[first : steps.stop + 1].clip(start, end)) / HOUR
            )
            found.append(
                {
                    "series": name,
                    "from": timeline.clock.local(start).isoformat(),
                    "to": timeline.clock.local(end).isoformat(),
                    "hours": (end - start) / HOUR,
                    "kwh": float(kwh.sum()),
                    "cost": float(kwh @ site.buying_price[steps]),
                }
                | peaks.within(steps)
            )
    return sorted(found, key=lambda gap: gap["from"])


class _Peaks:
    def __init__(self, outcome: Outcome) -> None:
        spec, self._timeline = outcome.site.spec, outcome.site.timeline
        self._power: Array = outcome.net_import[0]
        self._months = billing_months(self._timeline, spec.billing_day)
        self._charges = [(x.month, x.interval >= 0) for x in outcome.site.peak_charges]
        weekend = map(DayTypes.of(spec.holidays).is_weekend, self._timeline.dates)
        self._slot = 2 * self._timeline.minutes + np.array([*weekend])[self._timeline.day]
        """Equal for steps at the same clock time on days of the same type."""

    def within(self, gap: slice) -> dict[str, Any]:
        """It may hold a month's peak, or a charge's, if like times nearby came close to that."""
        months, highest = [], self._highest_nearby(gap)
        for month, steps in self._months.items():
            if steps.start < gap.stop and gap.start < steps.stop:
                whole = np.zeros(len(self._power), bool)
                whole[steps] = True
                metered = (whole, *(counts for of, counts in self._charges if of == month))
                months += [str(month)] * any(self._nears(x, gap, highest) for x in metered)
        return {"highest_nearby_kw": float(highest.max()), "may_hold_peak_of": months}

    def _highest_nearby(self, gap: slice) -> Array:
        around = round(24 * _DAYS_AROUND / self._timeline.step)
        near = slice(max(gap.start - around, 0), gap.stop + around)
        highest = np.full(self._slot[near].max() + 1, -np.inf)
        np.maximum.at(highest, self._slot[near], self._power[near])
        return highest[self._slot[gap]]

    def _nears(self, counts: Flags, gap: slice, highest: Array) -> bool:
        possible = highest[counts[gap]].max(initial=0)
        return bool(possible > 0 and possible >= _NEAR_THE_PEAK * self._power[counts].max())
