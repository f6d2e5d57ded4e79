"""The course of each state through the day: as last planned, and corrected by what is measured."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.control.local import CONTROLLERS
from dr_compiler.control.remainder import still_parked
from dr_compiler.control.state import SiteState
from dr_compiler.phrases import listed
from dr_compiler.physics import Outcome
from dr_compiler.problems import Notice
from dr_compiler.scenarios.site import Site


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

    def complete(self, state: SiteState, step: int, past: Mapping[str, Array]) -> SiteState:
        """Adds estimates for what has no sensor, and the last plan's value for what is missing.

        `past` has the series that were measured before `step`.
        """
        site, new_day = self._site, np.diff(self._site.timeline.day, prepend=-1)[step] != 0
        for member in site.members:
            if "used" in member.start and new_day:
                self._values[member.label]["used"][step] = 0
            if given := state.readings.get(member.label):
                self._correct(member.label, given, step)
        if step:
            self._estimate_unmeasured(step, past)
        now = {
            label: {name: float(values[step]) for name, values in states.items()}
            for label, states in self._values.items()
        }
        readings = {
            m.label: {name: now[m.label][name] for name in m.start}
            | dict(state.readings.get(m.label, {}))
            for m in site.members
            if m.start
        }
        vehicles = state.vehicles
        if vehicles is None:
            soc = {label: states["soc"] for label, states in now.items() if "soc" in states}
            vehicles = still_parked(site, int(site.probability.argmax()), step, soc)
        self.peaks |= state.peaks
        notices = (*state.notices, *map(Notice, _missing(site, state)))
        return replace(
            state, readings=readings, vehicles=vehicles, peaks=dict(self.peaks), notices=notices
        )

    def _estimate_unmeasured(self, step: int, past: Mapping[str, Array]) -> None:
        members = tuple(
            replace(
                member, start={name: self._values[member.label][name][0] for name in member.start}
            )
            for member in self._site.members
        )
        for fleet in replace(_as_measured(self._site, step, past), members=members).fleets():
            courses = [self._values[label] for label in fleet.labels]
            for name, values in CONTROLLERS[fleet.kind].unmeasured(fleet, courses, step).items():
                for course, value in zip(courses, values, strict=True):
                    if name in course:
                        course[name][step] = value

    def _correct(self, label: str, readings: Mapping[str, float], step: int) -> None:
        """The error is taken to have grown evenly since the last reading."""
        since = min(self._read_at[label], step)
        for name, reading in readings.items():
            values = self._values[label][name]
            growth = np.linspace(0, 1, step - since + 1) if step > since else 1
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
    charges = site.rates.peaks if site.rates else ()
    today = [p.name for p in charges if (p.interval[: site.timeline.due + 1] >= 0).any()]
    if unknown := [name for name in today if name not in state.peaks]:
        yield f"The peak so far of {listed(unknown)} is not given: the last one is used."


def _expected(probability: Array, values: Array) -> Array:
    """Over the scenarios that have a value."""
    weight = np.tensordot(probability, np.isfinite(values), 1)
    return np.tensordot(probability, np.nan_to_num(values), 1) / np.where(
        weight > 0, weight, np.nan
    )
