"""Keeps each policy's emulated buildings running from one day of a backtest to the next."""

import datetime as dt
import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dr_compiler.control.local.rules import rule_commands
from dr_compiler.control.state.estimate import DISPUTE
from dr_compiler.emulator import BuildingFiles, EmulatedBuilding, ZoneSetPoints
from dr_compiler.emulator.idf import read_text
from dr_compiler.emulator.plant import EmulatedPlant, EmulatedZone, moment
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.site.site import Site
from dr_compiler.spec import Spec
from dr_compiler.studies.backtest.policies import PolicyResult

_LONGEST_STEP = 15
"""In minutes."""
_OTHER_WEATHER = 2.0
"""The mean difference, in K, from which the spec's weather is not the building's."""


@dataclass(eq=False)
class Emulation:
    """EnergyPlus cannot store its state, so a backtest that goes on gives it the set points of
    the `days` that were stored."""

    buildings: Mapping[str, BuildingFiles]
    """By their zone's label."""
    last: dt.date
    days: Sequence[Mapping[str, Any]] = ()
    _running: dict[tuple[str, str], EmulatedBuilding] = field(default_factory=dict)

    def plant(self, policy: str, site: Site) -> EmulatedPlant:
        for label in self.buildings:
            if (policy, label) not in self._running:
                self._running[policy, label] = self._caught_up(policy, label, site)
            # On a day that was passed over, the building is on its own.
            self._running[policy, label].write(ZoneSetPoints())
            self._running[policy, label].advance(moment(site, 0))
        return EmulatedPlant(site, {n: self._running[policy, n] for n in self.buildings})

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].close()

    def _caught_up(self, policy: str, label: str, site: Site) -> EmulatedBuilding:
        zone, step = site.timeline.clock.zone, dt.timedelta(hours=site.timeline.step)
        earlier = [day["carry"][policy]["emulated"] for day in self.days]
        starts = [dt.datetime.fromtimestamp(day["start"], zone) for day in earlier]
        end = dt.datetime.combine(self.last + dt.timedelta(1), dt.time(), zone)
        minutes = math.gcd(round(60 * site.timeline.step), _LONGEST_STEP)
        first = [*starts, moment(site, 0)][0]
        building = EmulatedBuilding(self.buildings[label], first, end, minutes)
        for start, day in zip(starts, earlier, strict=True):
            building.write(ZoneSetPoints())
            building.advance(start)
            for set_points in day["set_points"][label]:
                building.write(ZoneSetPoints(*set_points))
                building.advance(building.time + step)
        return building


def refuse_unfit_labels(spec: Spec, labels: Sequence[str]) -> None:
    zones = [each.label for each in spec.declared() if each.asset.is_room]
    feeds = ((each, getattr(each.asset, "feeds", None)) for each in spec.declared())
    fed = {each.beside(name): each.label for each, name in feeds if name}
    for label in labels:
        if label not in zones:
            fix = did_you_mean(label, zones, "zones")
            raise InputError(Problem(Place("--emulate"), f"the spec has no zone '{label}'.", fix))
        if label in fed:
            cause = f"'{fed[label]}' feeds '{label}', and an emulated building takes no such heat."
            raise InputError(Problem(Place("--emulate"), cause))


def digest_of_files(buildings: Mapping[str, BuildingFiles]) -> dict[str, str]:
    return {
        label: hashlib.sha256((read_text(each.idf) + read_text(each.weather)).encode()).hexdigest()
        for label, each in buildings.items()
    }


def set_points_of(plant: EmulatedPlant, site: Site) -> dict[str, Any]:
    written = {label: [*map(list, zone.written)] for label, zone in plant.emulated.items()}
    return {"start": int(site.timeline.edges[0]), "set_points": written}


def zone_figures(plant: EmulatedPlant, result: PolicyResult) -> dict[str, dict[str, float]]:
    """For each emulated zone, what it drew, and what its model had expected at the day's start."""
    expected = result.decisions[0].outcome if result.decisions else result.expected
    timeline = result.outcome.site.timeline
    said = [notice.text for decision in result.decisions for notice in decision.notices]
    planned = {
        label: expected.site.probability @ replay.power[:, : timeline.reported, a]
        for fleet, replay in expected.replays
        for a, label in enumerate(fleet.labels)
    }
    return {
        label: {
            "kwh": timeline.step * float(zone.electricity.sum()),
            "expected_kwh": timeline.step * float(planned[label].sum()),
            "fuel_kwh": timeline.step * float(zone.fuel.sum()),
            "hours_off_rule": timeline.step * _steps_off_rule(zone),
            "disputes": sum(DISPUTE in text and f"'{label}'" in text for text in said),
        }
        for label, zone in plant.emulated.items()
    }


def _steps_off_rule(zone: EmulatedZone) -> int:
    rule = rule_commands(zone.fleet.site).thermostats[zone.fleet.labels[0]]
    written = np.array(zone.written, dtype=float).T
    return int((np.abs(written - rule[:, : written.shape[1]]) > 0.05).any(axis=0).sum())


def caveats(plant: EmulatedPlant, site: Site) -> Iterator[str]:
    day, spec = slice(site.timeline.reported), site.spec
    for label, zone in plant.emulated.items():
        apart = np.abs(zone.outdoor[..., 0] - site.values(spec.weather.temperature))[0, day]
        if apart.mean() > _OTHER_WEATHER:
            yield (
                f"The spec's outdoor temperature is not that of the weather file, so '{label}' is "
                "planned for other weather than it gets. Take the series from `drc emulate`."
            )
        if spec.gas is None and zone.fuel.sum() > 0.05 * zone.electricity.sum():
            yield f"'{label}' also burns fuel, which no cost includes. Give `gas.price`."
