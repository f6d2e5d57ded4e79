"""The site as it really behaves, poll by poll, behind a device's points."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.faults import site as points
from benchmarks.faults.faults import Fault
from benchmarks.faults.site import (
    COP,
    EFFICIENCY,
    OCCUPIED,
    OCCUPIED_SET_POINT,
    OUTDOOR,
    OWN_SET_POINT,
    POLLS,
    Site,
)

_HOURS = 1 / 60
_PATIENCE = 5
"""The polls for which the device's watchdog waits."""
_TAPER = 0.12
"""Over so much of its charge at the top, the battery's power falls to nothing."""


class Truth(NamedTuple):
    """Of one poll, in kW."""

    imported: float
    smoothed: float
    """The import without the load's quick swings, which nothing can follow."""
    added: float
    """What drc's commands add to the import that the site's own controls would give."""


class _Zone:
    """Its thermostat is proportional, and so leaves it a little above the set point."""

    def __init__(self, site: Site) -> None:
        self._site, self.temperature, self.power = site, OWN_SET_POINT, 0.0

    def advance(self, set_point: float) -> None:
        capacity, conductance = self._site.thermal
        effort = np.clip(0.2 + 2 * (self.temperature - set_point), 0, 1)
        self.power = float(effort) * self._site.hvac_rating
        gain = conductance * (OUTDOOR - self.temperature) - COP * self.power
        self.temperature += _HOURS * gain / capacity


class Plant:
    def __init__(self, site: Site, faults: Sequence[Fault], random: np.random.Generator) -> None:
        self._site, self._faults, self._random, self.poll = site, faults, random, 0
        self.held: dict[str, float | None] = dict.fromkeys(points.OUTPUTS)
        self._beats = deque[float | None](maxlen=_PATIENCE + 1)
        self._commands = deque([0.0] * (site.lag + 1), site.lag + 1)
        self._zone, self._left_alone = _Zone(site), _Zone(site)
        self._soc, self._total = site.initial_soc, 1000 * site.size
        self._smoothed, self._swing = _loads(site, random)
        self.shown: dict[str, float] = {}
        self._show(self._smoothed[0], 0.0)

    def present(self, point: str) -> float:
        if point not in self.held:
            return self.shown[point]
        return self._own(point) if (held := self.held[point]) is None else held

    def write(self, point: str, number: float | None) -> bool:
        """False if it is refused."""
        kinds = [fault.kind for fault in self._faults if fault.is_on(self.poll)]
        if any(point in x.refuses and not (x.allows_release and number is None) for x in kinds):
            return False
        if not any(point in kind.loses for kind in kinds):
            self.held[point] = number
        return True

    def advance(self) -> Truth:
        self._beats.append(self.held[points.HEARTBEAT])
        if len(self._beats) > _PATIENCE and len(set(self._beats)) == 1:
            self.held = dict.fromkeys(self.held)
        (command, unasked), set_points = map(self._acted, (points.COMMAND, points.SET_POINT))
        battery = self._charge(command)
        self._zone.advance(set_points[0])
        self._left_alone.advance(set_points[1])
        smoothed = self._smoothed[self.poll] + battery + self._zone.power
        added = battery * (command != unasked)
        if self.held[points.SET_POINT] is not None:
            added += self._zone.power - self._left_alone.power
        truth = Truth(smoothed + self._swing[self.poll], smoothed, added)
        self.poll += 1
        self._show(truth.imported, battery)
        return truth

    def _own(self, point: str) -> float:
        """What the site's own controls ask for."""
        if point != points.SET_POINT:
            return 0.0
        return OWN_SET_POINT if self.poll < OCCUPIED else OCCUPIED_SET_POINT

    def _acted(self, point: str) -> list[float]:
        """What the equipment does, and what it would do if drc had released the point."""
        values = [self.present(point), self._own(point)]
        for fault in self._faults:
            values = [fault.changed(fault.kind.acts, point, x, self.poll) for x in values]
        return values

    def _charge(self, command: float) -> float:
        site = self._site
        self._commands.append(command)
        most_in = site.rating * min((1 - self._soc) / _TAPER, 1)
        most_out = min(site.rating, self._soc * site.capacity * EFFICIENCY / _HOURS)
        power = float(np.clip(self._commands[0], -most_out, most_in))
        self._soc += _HOURS * power * (EFFICIENCY if power > 0 else 1 / EFFICIENCY) / site.capacity
        return power

    def _show(self, imported: float, battery: float) -> None:
        site, noise = self._site, self._random.normal(size=3)
        true = {
            points.METER: round(imported, 2),
            points.SOC: site.soc_resolution * round(100 * max(self._soc, 0) / site.soc_resolution),
            points.BATTERY_POWER: round(battery + 0.005 * site.rating * noise[0], 2),
            points.HVAC_POWER: round(self._zone.power * (1 + 0.02 * noise[1]), 2),
            points.TEMPERATURE: round(self._zone.temperature + 0.04 * noise[2], 2),
        }
        shown = self._falsified(true, of_register=False)
        if site.meter_is_total:
            self._total += _HOURS * shown[points.METER]
            shown[points.METER] = round(self._total, 2)
        self.shown = self._falsified(shown, of_register=True)

    def _falsified(self, values: dict[str, float], *, of_register: bool) -> dict[str, float]:
        for fault in self._faults:
            if fault.kind.of_register == of_register:
                shows = fault.kind.shows
                values = {x: fault.changed(shows, x, values[x], self.poll) for x in values}
        return values


def _loads(site: Site, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Net of the panels: the slow part, with a surge that the forecast lacks, and the quick one."""
    polls = np.arange(POLLS + 1)
    drift = np.cumsum(random.normal(0, 0.08, len(polls)))
    start, ramp, length = random.integers(20, 150), random.choice([1, 10]), random.integers(20, 45)
    surge = np.clip((polls - start) / ramp, 0, 1) * (polls < start + length) * random.uniform(0, 6)
    clouds = site.panels * 0.15 * (1 + np.sin(polls / random.uniform(3, 15)))
    smoothed = site.load - site.panels + clouds + site.size * (np.clip(drift, -2, 2) + surge)
    runs = (polls + random.integers(14)) // site.cycle % 2
    return smoothed, random.normal(0, site.noise, len(polls)) + site.compressor * (runs - 0.5)
