"""What the import costs at the power system's peaks, and warnings of a likely one."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.phrases import figure
from dr_compiler.physics.bill import Line, Settlement, settles
from dr_compiler.site.billing import billing_months
from dr_compiler.streams.coincident.site import CoincidentRates, weights_of

_WORTH_A_WARNING = 0.1
_MOST_LIKELY = (0.1, 0.9)
"""A warning names the time between these quantiles."""


@settles("coincident")
class CoincidentSettlement(Settlement[CoincidentRates]):
    def costs(self) -> dict[str, Array]:
        return {"tariff_coincident": self.stream.price * self.net_import.clip(min=0)}

    def lines(self) -> Iterator[Line]:
        timeline, imported = self.site.timeline, self.net_import[0].clip(min=0)
        months = billing_months(timeline, self.site.spec.billing_day)
        for each in self.stream.exposures:
            if (intervals := each.intervals) is None:
                continue
            for start, weight in zip(
                intervals.starts, weights_of(intervals, timeline), strict=True
            ):
                name, rate = f"Coincident peak of {timeline.clock.shown(start)}", each.charge.rate
                for month, steps in months.items():
                    if weight[steps].any():
                        kw = float(weight[steps] @ imported[steps])
                        yield Line(month, "coincident", name, kw * rate, kw, "kW", rate)

    def series(self) -> dict[str, Array]:
        watched = [each.weight for each in self.stream.exposures if each.watch]
        return {"coincident_chance": np.max(watched, axis=0)} if watched else {}

    def warnings(self) -> Iterator[tuple[str, str]]:
        """For the reported days. A running site is also warned of the day after."""
        for each in self.stream.exposures:
            if each.watch is None:
                continue
            timeline = each.watch.timeline
            days = timeline.day[each.steps.start :]
            for day in range(
                days[0], timeline.day[timeline.reported - 1] + 1 + timeline.open_ended
            ):
                steps = np.flatnonzero(days == day)
                chance = each.whole[each.steps.start + steps]
                if chance.sum() >= _WORTH_A_WARNING:
                    yield "Coincident peak", self._warning(each.charge.rate, steps, chance)

    def _warning(self, rate: float, steps: np.ndarray, chance: Array) -> str:
        site, timeline, timing = self.site, self.site.timeline, chance / chance.sum()
        edges = steps[timing.cumsum().searchsorted(_MOST_LIKELY)] + [0, 1]
        start, end = map(timeline.clock.local, timeline.edges[0] + HOUR * self.step * edges)
        text = (
            f"The chance of a coincident peak on {start:%Y-%m-%d} is "
            f"{min(100 * chance.sum(), 99):.0f} %, most likely from {start:%H:%M} to {end:%H:%M}. "
            f"Each kW imported in it would cost {figure(rate)} {site.spec.currency}"
        )
        if steps[-1] >= timeline.reported:
            return f"{text}."
        kw = site.probability @ self.net_import[:, steps].clip(min=0) @ timing
        return f"{text}, and the plan expects {kw:,.0f} kW."
