"""Fixed schedules of set points, run in EnergyPlus with no model at all."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from cases import BAND, OCCUPIED, SETBACK, SLACK, WARM_UP, Case, within
from offices import DAYS, Office

from dr_compiler.emulator import BuildingFiles, EmulatedBuilding, ZoneSetPoints

_UNFELT = 0.05


@dataclass(frozen=True)
class Schedule:
    """For weekdays. Each shift is from a clock hour, to one, by so many K towards more power."""

    shifts: tuple[tuple[int, int, float], ...] = ()

    def __str__(self) -> str:
        return ", ".join(f"{by:+g} K at {a}-{b} h" for a, b, by in self.shifts) or "the rule"

    def set_points(self, mode: str, times: pd.DatetimeIndex) -> np.ndarray:
        side, sign = (1, -1) if mode == "cooling" else (0, 1)
        day = within(times, (OCCUPIED[0] - WARM_UP, OCCUPIED[1]))
        values = np.where(day, BAND[side], SETBACK[side])
        for *hours, by in self.shifts:
            values[within(times, hours)] = BAND[side] + sign * by
        return values


def constants(case: Case) -> list[Schedule]:
    """One set point through the working day. The rule's is the cheapest that keeps the band."""
    others = (-1.0, -2.0) if case.comfort_price else (0.5,)
    day = OCCUPIED[0] - WARM_UP, OCCUPIED[1]
    return [Schedule(), *(Schedule(((*day, by),)) for by in others)]


def searched(case: Case) -> list[Schedule]:
    """Storing heat or cold before the dear hours, starting earlier, and letting go in them."""
    begins = case.dear[0]
    if case.comfort_price:
        relaxed = [((begins, OCCUPIED[1], -by),) for by in (1.0, 2.0, SLACK)]
        return [*map(Schedule, relaxed), Schedule(((begins - 3, begins, 1.0), *relaxed[1]))]
    stored = [((begins - hours, begins, by),) for hours, by in ((1, 2.5), (3, 1.0), (3, 2.5))]
    early = ((2, 6, -1.5),) if case.office.mode == "heating" else ((4, 6, 0.0),)
    return [*map(Schedule, stored), Schedule(((6, begins, 1.5),)), Schedule(early)]


@dataclass(frozen=True)
class Run:
    imports: pd.Series
    zones: np.ndarray
    """By step and zone, at the step's end."""
    shares: np.ndarray

    def discomfort(self) -> float:
        low, high = BAND
        beyond = np.maximum(low - self.zones, self.zones - high).clip(0, SLACK) / SLACK
        return float(within(self.imports.index, OCCUPIED) @ beyond @ self.shares / 4)

    def felt(self, case: Case) -> tuple[float, float]:
        """The discomfort, and the K h outside the limits, as a backtest counts them."""
        occupied = within(self.imports.index, OCCUPIED)[:, None]
        low, high = np.where(occupied, case.limits, SETBACK).T[..., None]
        beyond = np.maximum(low - self.zones, self.zones - high) - _UNFELT
        return self.discomfort(), float((beyond.clip(min=0) @ self.shares).sum() / 4)


def run(office: Office, building: BuildingFiles, schedule: Schedule, folder: Path) -> Run:
    start, end = (dt.datetime.combine(office.day(n), dt.time(), office.zone) for n in (0, DAYS))
    times = pd.date_range(start, end, freq="15min", inclusive="left")
    if not (path := folder / f"{schedule}.npz").exists():
        steps = []
        with EmulatedBuilding(building, start, end) as emulated:
            for time, value in zip(times, schedule.set_points(office.mode, times), strict=True):
                emulated.write(ZoneSetPoints(**{office.mode: float(value)}))
                emulated.advance(time + dt.timedelta(minutes=15))
                steps.append(emulated.read())
        imports, zones = [s.hvac + s.other for s in steps], [s.zones for s in steps]
        np.savez(path, imports=imports, zones=zones, shares=steps[0].shares)
    with np.load(path) as stored:
        return Run(pd.Series(stored["imports"], times), stored["zones"], stored["shares"])
