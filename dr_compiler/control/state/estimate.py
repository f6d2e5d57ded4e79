"""The course of each state through the day: as last planned, and corrected by what is measured."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.state.remainder import still_parked
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.records import HOUR
from dr_compiler.phrases import figure, listed
from dr_compiler.physics import Outcome
from dr_compiler.problems import Notice
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site

DISPUTE = "Plans allow for that, but if it lasts, fit the model anew."
_RESIDUAL_HOURS = 12.0
"""For about how long a state has been off its plan, if that shows at the first reading."""


class StateEstimate:
    """Holds each state at the start of every step. NaN where no plan has given one."""

    def __init__(self, site: Site) -> None:
        self._site, self._read_at = site, {member.label: 0 for member in site.members}
        self._values = {
            member.label: {
                name: np.full(len(site.timeline) + 1, start)
                for name, start in {
                    **({"soc": np.nan} if member.stays else {}),
                    **member.start,
                }.items()
            }
            for member in site.members
        }
        self.peaks: dict[str, float] = {}
        self._has_run, self._followed_to = False, -1

    @classmethod
    def planned(cls, site: Site, results: xr.Dataset) -> Self:
        """From the expected values of stored results."""
        estimate, steps = cls(site), slice(1, results.sizes["time"] + 1)
        state, power = (
            _expected(results["probability"].data, results[n].data) for n in ("state", "power")
        )
        scale = np.where(results["state_unit"] == "%", 0.01, 1)
        members = {member.label: member for member in site.members}
        for a, label in enumerate(results["asset"].data.tolist()):
            if (member := members.get(label)) is None:
                continue
            counted = CONTROLLERS[member.spec.type].counted(site, member, power[:, a])
            for number, (name, values) in enumerate(estimate._values[label].items()):
                if name in counted:
                    values[steps] = counted[name]
                elif number == 0 and np.isfinite(state[:, a]).any():
                    values[steps] = scale[a] * state[:, a]
        return estimate

    def move_to(self, site: Site) -> None:
        """Goes on with the same site, built from newer data."""
        self._site = site

    def follow(self, outcome: Outcome, step: int) -> None:
        """Takes the course of a newer plan, which begins at `step`."""
        for fleet, replay in outcome.replays:
            for name, values in replay.states.items():
                expected = _expected(outcome.site.probability, values)
                for a, label in enumerate(fleet.labels):
                    if name in self._values[label]:
                        self._values[label][name][step + 1 :][: len(expected)] = expected[:, a]
        self._followed_to = step + len(outcome.site.timeline)

    def handed_to(self, state: SiteState, site: Site, step: int) -> SiteState:
        """Adds what has no sensor to the state of a later site, if the last plan reached so far."""
        hours = (site.timeline.edges[step] - self._site.timeline.edges[0]) / HOUR
        if not 0 <= (own := round(hours / site.timeline.step)) <= self._followed_to:
            return state
        readings = dict(state.readings)
        for member in site.members:
            kinds, known = member.spec.state_readings(), self._values.get(member.label, {})
            lasting = (n for n in known if n != "used" and n in kinds and not kinds[n].measured)
            if estimates := {name: float(known[name][own]) for name in lasting}:
                readings[member.label] = estimates | dict(readings.get(member.label, {}))
        return replace(state, readings=readings)

    def complete(self, state: SiteState, step: int, past: Mapping[str, Array]) -> SiteState:
        """Adds estimates for what has no sensor, and the last plan's value for what is missing.

        `past` has the series that were measured before `step`.
        """
        site, since = self._site, dict(self._read_at)
        new_day = not step or site.timeline.day[step] != site.timeline.day[step - 1]
        for member in site.members:
            if "used" in member.start and new_day:
                self._values[member.label]["used"][step] = 0
            if state.readings.get(member.label):
                if not self._has_run:
                    self._correct_start(member, state.readings[member.label], step)
                self._correct(member, state.readings[member.label], step)
        given = {label: dict(values) for label, values in state.readings.items()}
        fleets = self._so_far(step, past) if step else []
        for fleet in fleets:
            courses = [self._values[label] for label in fleet.labels]
            self._store(fleet, CONTROLLERS[fleet.kind].unmeasured(fleet, courses, step), step)
        disputes = [text for f in fleets for text in self._learn(f, state, since, step, given)]
        now = {
            label: {name: float(values[step]) for name, values in states.items()}
            for label, states in self._values.items()
        }
        readings = {
            m.label: {name: now[m.label][name] for name in m.start} | given.get(m.label, {})
            for m in site.members
            if m.start
        }
        vehicles = state.vehicles
        if vehicles is None:
            soc = {label: states["soc"] for label, states in now.items() if "soc" in states}
            vehicles = still_parked(site, int(site.probability.argmax()), step, soc)
        self.peaks, self._has_run = self.peaks | dict(state.peaks), True
        notices = (*state.notices, *map(Notice, (*_missing(site, state), *disputes)))
        return replace(
            state, readings=readings, vehicles=vehicles, peaks=dict(self.peaks), notices=notices
        )

    def _so_far(self, step: int, past: Mapping[str, Array]) -> list[Fleet[Any]]:
        members = tuple(
            replace(
                member, start={name: self._values[member.label][name][0] for name in member.start}
            )
            for member in self._site.members
        )
        return replace(_as_measured(self._site, step, past), members=members).fleets()

    def _store(self, fleet: Fleet[Any], states: Mapping[str, Array], step: int) -> None:
        for name, values in states.items():
            for label, value in zip(fleet.labels, values, strict=True):
                if name in self._values[label]:
                    self._values[label][name][step] = value

    def _learn(
        self,
        fleet: Fleet[Any],
        state: SiteState,
        since: Mapping[str, int],
        step: int,
        given: dict[str, dict[str, float]],
    ) -> Iterator[str]:
        """What the meters teach takes the place of what was `given`. Yields where they differ."""
        for member in fleet:
            label, first = member.label, since[member.label] if self._has_run else step - 1
            if label not in state.power or first >= step or not given.get(label):
                continue
            alone, power = replace(fleet, members=(member,)), np.array([state.power[label]])
            learn = CONTROLLERS[fleet.kind].learned
            update = learn(alone, [self._values[label]], slice(first, step), power)
            self._store(alone, update.states, step)
            given[label] |= {name: float(value) for name, (value,) in update.states.items()}
            if update.disputed is not None and np.isfinite(modelled := update.disputed[0]):
                yield (
                    f"The meter of '{label}' shows {figure(power[0])} kW, where its model gives "
                    f"{figure(modelled)} kW. {DISPUTE}"
                )

    def _correct_start(self, member: Member[Any], readings: Mapping[str, float], step: int) -> None:
        """An early residual is older than the day, and so has reached what has no sensor."""
        values, kinds = self._values[member.label], member.spec.state_readings()
        share = max(1 - step * self._site.timeline.step / _RESIDUAL_HOURS, 0)
        residuals = {
            name: share * (reading - values[name][step])
            for name, reading in readings.items()
            if name in kinds and kinds[name].measured
        }
        followers = CONTROLLERS[member.spec.type].following(member, residuals, _RESIDUAL_HOURS)
        if unread := {name: by for name, by in followers.items() if name not in readings}:
            for name, residual in (residuals | unread).items():
                values[name][: step + 1] += residual

    def _correct(self, member: Member[Any], readings: Mapping[str, float], step: int) -> None:
        """The error is taken to have grown evenly since the last reading.

        An estimate that is handed over at the first call, such as yesterday's, held all along.
        """
        label, kinds = member.label, member.spec.state_readings()
        since = min(self._read_at[label], step)
        for name, reading in readings.items():
            values = self._values[label][name]
            handed_over = not self._has_run and name in kinds and not kinds[name].measured
            growth = np.linspace(0, 1, step - since + 1) if step > since and not handed_over else 1
            values[since : step + 1] += (reading - values[step]) * growth
        self._read_at[label] = step


def _as_measured(site: Site, step: int, past: Mapping[str, Array]) -> Site:
    """One scenario: what was measured, and otherwise the mean."""
    series = {name: site.probability[None] @ values for name, values in site.series.items()}
    for name, measured in past.items():
        series[name][0, :step] = np.where(np.isnan(measured), series[name][0, :step], measured)
    return replace(site, scenarios=("so far",), probability=np.ones(1), series=series)


def _missing(site: Site, state: SiteState) -> Iterator[str]:
    unread = [
        f"{member.label} ({reading.key})"
        for member in site.members
        for name, reading in member.spec.state_readings().items()
        if reading.measured and name not in state.readings.get(member.label, ())
    ]
    if unread:
        yield f"There is no usable reading of {listed(unread, 12)}: the last plan's value is used."
    if state.vehicles is None and any(member.stays for member in site.members):
        yield "The vehicles present are not known: those that the plan expected are used."
    charges = site.peak_charges
    today = [p.name for p in charges if (p.interval[: site.timeline.due + 1] >= 0).any()]
    if unknown := [name for name in today if name not in state.peaks]:
        yield f"The peak so far of {listed(unknown)} is not given: the last one is used."


def _expected(probability: Array, values: Array) -> Array:
    """Over the scenarios that have a value."""
    flat = values.reshape(len(values), -1)
    weight = probability @ (known := np.isfinite(flat))
    mean = probability @ np.where(known, flat, 0) / np.where(weight > 0, weight, np.nan)
    return np.asarray(mean.reshape(values.shape[1:]))
