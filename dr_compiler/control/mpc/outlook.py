"""What a running site expects of the hours to come."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.later_days import PastImports, later_peaks
from dr_compiler.forecast import Forecaster
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, Notice, Problem
from dr_compiler.site import Purpose, build_site, mean_site
from dr_compiler.site.adapt import forecaster
from dr_compiler.site.horizon import scenario_count
from dr_compiler.site.knowledge import cleared_until, day_ahead_series
from dr_compiler.site.site import Site
from dr_compiler.site.uses import factors, from_files, on_horizon
from dr_compiler.solver.settings import DISPATCH_SCENARIOS
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.values import SeriesRef

BEYOND_HOURS = 36.0
"""A day to plan into, and a night more, so that the stays that begin in it are whole."""
_ENOUGH_DAYS = 21


def refuse_foresight(spec: Spec) -> None:
    """Without history, a measured series would be read for hours that have not yet come."""
    if spec.scenarios and spec.scenarios.history:
        return
    names = [
        name
        for name in from_files(spec, on_horizon(spec))
        if not getattr(spec.series[name], "known", False)
        and name not in (*spec.forecasts, *spec.forecasts.values())
    ]
    fix = "Add `scenarios: {history: {days: 10}}`, or `known: true` if it is a forecast."
    cause = "series '{}' would be read for the planned day, which has not yet happened."
    if names:
        raise InputError(*(Problem(spec.place("series", n), cause.format(n), fix) for n in names))


def outlook_site(spec: Spec, records: Records, scenarios: int, *, falls_back: bool = False) -> Site:
    """The site that dispatch plans on: at most this many scenarios, and on past the horizon."""
    groups = len(factors(spec))
    if groups and (scenario_count(spec, groups) > scenarios):
        reduce = {"method": "latin_hypercube", "to": scenarios}
        spec = spec.with_overrides({"scenarios.reduce": reduce})
    return build_site(
        spec, records, purpose=Purpose.DISPATCH, beyond=BEYOND_HOURS, falls_back=falls_back
    )


class Forecast:
    """A site's scenarios as they look at each step, and the one scenario that is planned on."""

    def __init__(self, site: Site, predictor: Forecaster, count: int) -> None:
        """Dispatch tells at most `count` forecast errors apart."""
        self.count, self._later = count, dict[dt.date, dict[str, Array]]()
        self.site, self._mean, self._predictor = site, mean_site(site), predictor

    @classmethod
    def of(cls, site: Site, records: Records, count: int = DISPATCH_SCENARIOS) -> Self:
        return cls(site, forecaster(site, records, int(site.timeline.edges[0])), count)

    def starting_as(self, site: Site) -> Self:
        """For the same site, from another state."""
        return type(self)(site, self._predictor, self.count)

    def measured(self, step: int) -> dict[str, Array]:
        """Each series from history in the steps before this one. NaN where its file has none."""
        return self._predictor.measured(int(self.site.timeline.edges[step]))

    def uncleared(self, step: int) -> str | None:
        """The series of day-ahead prices, if its file has none for this step."""
        name, measured = day_ahead_series(self.site.spec), self.measured(step + 1)
        return name if name in measured and np.isnan(measured[name][step]) else None

    def scenarios(self, step: int, latest: Mapping[str, float]) -> Site:
        """`latest` has values for the step before that are fresher than their files."""
        now, timeline = int(self.site.timeline.edges[step]), self.site.timeline
        cleared = cleared_until(self.site.spec, timeline.clock, now)
        return replace(self.site.known_at(now), series=self._predictor.at(now, cleared, latest))

    def mean(self, scenarios: Site, held: slice) -> Site:
        """Their mean. While the set points are `held`, it has the lowest of their grid limits."""
        weights, signal = scenarios.probability[None], scenarios.spec.grid.demand_response
        series = {name: weights @ values for name, values in scenarios.series.items()}
        if isinstance(signal, SeriesRef):
            series[signal.series][0, held] = scenarios.series[signal.series][:, held].min(axis=0)
        return replace(self._mean, series=series, streams=scenarios.streams)

    def samples(self, scenarios: Site, mean: Site, step: int) -> Site:
        """The mean with each past day's errors from this step on, or else the scenarios."""
        return _by_past_day(scenarios, *self._predictor.analogues(step, mean.series))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        if not (self.site.peak_charges and self._predictor.has_fewer_days_than(_ENOUGH_DAYS)):
            return ()
        text = (
            f"The data hold fewer than {_ENOUGH_DAYS} days before {self.site.timeline.dates[0]}. "
            "That is too few to tell what peak a month will reach, so drc will save less on "
            "demand charges than it could. Add eight weeks of history to the series' files."
        )
        return (Notice(text),)

    @cached_property
    def past_imports(self) -> PastImports:
        return PastImports.of(_by_past_day(self.site, *self._predictor.past_days()))

    def later(self, step: int) -> dict[str, Array]:
        """By demand charge, equally likely peaks of its month's days after that of this step."""
        today = self.site.timeline.dates[self.site.timeline.day[step]]
        if self.site.peak_charges and today not in self._later:
            spread = PastImports.of(self.samples(self.site, self._mean, 0)).spread
            self._later[today] = dict(later_peaks(self.site, self.past_imports, spread, today))
        return self._later.get(today, {})


def _by_past_day(site: Site, series: Mapping[str, Array], weights: Array) -> Site:
    """The other series take the scenarios' values in turn. With no days, the site as it is."""
    if not series:
        return site
    days = site.only([n % len(site.scenarios) for n in range(len(weights))])
    return replace(days, series={**days.series, **series}, probability=weights)
