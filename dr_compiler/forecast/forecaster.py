"""The bias update: moves scenarios to what the latest measurements lead one to expect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import LikeDays
from dr_compiler.forecast.imputation import repeat_last_day
from dr_compiler.forecast.profiles import TrainingWindow
from dr_compiler.forecast.series_model import SeriesModel, Traits
from dr_compiler.forecast.timeline import Timeline

_ORDINARY = 0.95
"""The share of spreads that are no spikes."""
_FEWEST_DAYS, _WHOLE = 7, 0.8
"""Errors are taken from past days if so many have that share of their values."""
_FAINT = 1e-4
"""A step with less than this share of the usual variance says nothing of later ones."""
_UNLIKE = 0.1
"""The weight that a day keeps however unlike today it is, since clouds come and go."""


class ByPastDay(NamedTuple):
    """For the seasonal series, by past day and step. There are none if too few days are known."""

    series: dict[str, Array]
    weights: Array


class Leader(NamedTuple):
    """A series that another equals but for a spread, once it is converted to that one's terms."""

    name: str
    record: Measurements
    scale: float
    offset: float

    def convert(self, values: Array) -> Array:
        return self.scale * values + self.offset


@dataclass(frozen=True, eq=False)
class Predictand:
    """A series that is to be forecast."""

    record: Measurements
    traits: Traits
    days: Sequence[str]
    """The past day that each scenario is drawn from."""
    forecast: Measurements | None = None
    """One that somebody else publishes."""
    leader: Leader | None = None
    announced: bool = False
    """Its values are published ahead of their time. Only such a series may lead another."""


class Forecaster:
    """It is fitted on what is known at `start`. `scenarios` are by series, scenario and time."""

    def __init__(
        self,
        predictands: Mapping[str, Predictand],
        scenarios: Mapping[str, Array],
        probability: Array,
        timeline: Timeline,
        like: LikeDays,
        start: int,
    ) -> None:
        self._predictands = dict(sorted(predictands.items(), key=lambda x: not x[1].announced))
        self._scenarios, self._probability = scenarios, probability
        self._timeline, self._start = timeline, start
        self._latest: dict[str, tuple[int, Array]] = {}
        self._told: dict[str, dict[int, float]] = {}
        if predictands:
            self._window = TrainingWindow(timeline, like, solar_time=False)
            self._solar_window = TrainingWindow(timeline, like, solar_time=True)
        self._models = {name: self._fitted(each) for name, each in self._predictands.items()}
        self._scenario_residuals = {
            name: model.residuals_of(scenarios[name], predictands[name].days)
            for name, model in self._models.items()
        }

    def measured(self, now: int) -> dict[str, Array]:
        """Each series in the horizon's steps that have ended by `now`. NaN where none is known."""
        steps = int(np.searchsorted(self._timeline.edges, now, "right")) - 1
        return {name: self._known(name, now)[self._window.first :][:steps] for name in self._models}

    def at(
        self,
        now: int,
        announced_until: int,
        latest: Mapping[str, float] | None = None,
        *,
        no_spread: bool = False,
    ) -> dict[str, Array]:
        """All the scenarios' series as they look at `now`.

        `latest` has values for the last step that are fresher than their records. With
        `no_spread`, a series is expected to equal its leader.
        """
        series, expected = dict(self._scenarios), dict[str, Array]()
        for name, model in self._models.items():
            each, horizon = self._predictands[name], slice(self._window.first, None)
            known = self._known(name, announced_until if each.announced else now)
            if not each.announced:
                self._add_told(name, known, now, (latest or {}).get(name))
            reference = self._led(each.leader, expected) if each.leader else model.reference
            expected[name], uncertainty = model.expected(known, reference)
            if each.leader and no_spread:
                expected[name] = reference
            moved = expected[name][horizon] + self._deviations(name, series, uncertainty[horizon])
            series[name] = np.where(np.isnan(moved), series[name], model.bounded(moved, known))
        return series

    def analogues(self, step: int, expected: Mapping[str, Array]) -> ByPastDay:
        """The `expected` series, plus what a forecast at this step missed by on each past day.

        Sunshine goes by the past days alone, and most by those that were as bright by this hour:
        a dark morning tells more of the afternoon than a regression over all hours finds.
        """
        series, usual = {}, self._day_weights
        weights = usual
        for name, residuals in self._residuals.items():
            mean = usual @ residuals
            then = (residuals - mean)[:, step - 1] * (step > 0)
            variance = usual @ then**2
            tells = variance > _FAINT * np.mean(residuals**2)
            persistence = (usual * then) @ residuals / variance if tells else 0 * mean
            series[name] = expected[name] + residuals - mean - np.outer(then, persistence)
            if tells and self._predictands[name].traits.zero_at_night:
                typical = self._models[name].typical
                apart = np.nan_to_num((expected[name] - typical - residuals)[:, step - 1])
                paths = typical + residuals + np.outer(apart, persistence)
                series[name] = np.where(np.isnan(paths), series[name], paths)
                weights = weights * (_UNLIKE + np.exp(-(apart**2) / variance))
        return ByPastDay(series, weights / (weights.sum() or 1))

    def past_days(self) -> ByPastDay:
        """What the series were, had the horizon begun on each past day."""
        series = {}
        for name in self._residuals:
            then, usual = self._models[name].in_season(self._dates), self._scenarios[name]
            series[name] = np.where(np.isnan(then), self._probability @ usual, then)
        return ByPastDay(series, self._day_weights)

    def has_fewer_days_than(self, count: int) -> bool:
        """Never if no series is seasonal."""
        return bool(self._seasonal) and len(self._dates) < count

    @cached_property
    def _day_weights(self) -> Array:
        return self._window.weights_of(self._dates) if self._dates else np.zeros(0)

    @cached_property
    def _dates(self) -> list[str]:
        """The days that every seasonal series has."""
        if not self._seasonal:
            return []
        dates = self._window.dates
        known = [np.isfinite(model.residuals_on(dates)) for model in self._seasonal.values()]
        is_whole = np.min([each[:, : self._window.day].mean(axis=1) for each in known], 0) > _WHOLE
        return list(compress(dates, is_whole)) if is_whole.sum() >= _FEWEST_DAYS else []

    @cached_property
    def _seasonal(self) -> dict[str, SeriesModel]:
        return {n: x for n, x in self._models.items() if self._predictands[n].traits.seasonal}

    @cached_property
    def _residuals(self) -> dict[str, Array]:
        models = self._seasonal if self._dates else {}
        return {name: np.nan_to_num(x.residuals_on(self._dates)) for name, x in models.items()}

    def _add_told(self, name: str, known: Array, now: int, latest: float | None) -> None:
        """A value of an earlier call stands until the record has its step."""
        told = self._told.setdefault(name, {})
        last = int(np.searchsorted(self._window.edges, now, "right")) - 2
        if latest is not None:
            known[last] = told[last] = latest
        for step, value in told.items():
            if step <= last and np.isnan(known[step]):
                known[step] = value

    def _fitted(self, each: Predictand) -> SeriesModel:
        timeline, window = self._timeline, self._window
        reference = np.zeros(len(window.slots))
        if each.leader:
            reference = each.leader.convert(window.resampled(each.leader.record, None))
        elif each.forecast:
            # A forecast reaches to the end of the next day, or of the spec's own horizon.
            next_day = timeline.clock.reaches(timeline.clock.date(self._start) + 2 * DAY)
            reach = max(next_day, int(timeline.edges[timeline.due + 1]))
            reference = window.resampled(each.forecast, reach)
            repeat_last_day(reference[None, window.first :], window.day)
        until = int(timeline.edges[0]) if each.announced else self._start
        window = self._solar_window if each.traits.solar_time else window
        return SeriesModel(each.record, each.traits, window, until, reference)

    def _led(self, leader: Leader, expected: Mapping[str, Array]) -> Array:
        if leader.name in expected:
            return leader.convert(expected[leader.name])
        past = self._window.resampled(leader.record, None)[: self._window.first]
        return leader.convert(np.append(past, self._probability @ self._scenarios[leader.name]))

    def _deviations(self, name: str, updated: Mapping[str, Array], uncertainty: Array) -> Array:
        """Each scenario's from their mean. A series also follows its leader's."""
        own, each = self._scenarios[name], self._predictands[name]
        if leader := each.leader:
            spread = own - leader.convert(self._scenarios[leader.name])
            # Around a mean that holds a spike, all other scenarios would lie far below zero.
            spread = spread.clip(*np.quantile(spread, [1 - _ORDINARY, _ORDINARY]))
            values = leader.convert(updated[leader.name]) + uncertainty * spread
        else:
            values = uncertainty * self._scenario_residuals[name]
        return np.asarray(values - self._probability @ values)

    def _known(self, name: str, until: int) -> Array:
        past, first = self._models[name].past, self._window.first
        if until <= self._start:
            return past.copy()
        if self._latest.get(name, (None,))[0] != until:
            record = self._predictands[name].record
            self._latest[name] = until, self._window.resampled(record, until, first)
        return np.concatenate([past[:first], self._latest[name][1]])
