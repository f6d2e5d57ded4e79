"""Reads an EnergyPlus building file, and prepares it for a run that drc steps through."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from dr_compiler.problems import InputError, Place, Problem

Entry = list[str]
"""One object of the file: its class, then its fields."""

# Reports take much of a short run's time, and nobody reads them.
_REPLACED = re.compile(
    r"(RunPeriod|RunPeriodControl:DaylightSavingTime|Timestep|SimulationControl"
    r"|(Output|OutputControl|UtilityCost|LifeCycleCost):.*)",
    re.IGNORECASE,
)
_SCHEDULES = {
    "thermostatsetpoint:dualsetpoint": ("heating", "cooling"),
    "thermostatsetpoint:singleheating": ("heating",),
    "thermostatsetpoint:singlecooling": ("cooling",),
}
_VARIABLES = (
    "Zone Air Temperature",
    "Schedule Value",
    "Site Outdoor Air Drybulb Temperature",
    "Site Outdoor Air Dewpoint Temperature",
    "Site Diffuse Solar Radiation Rate per Area",
    "Site Direct Solar Radiation Rate per Area",
    "Site Solar Altitude Angle",
)


@dataclass(frozen=True)
class Idf:
    entries: list[Entry]

    @classmethod
    def read(cls, path: Path) -> Self:
        text = re.sub(r"!.*", "", read_text(path))
        entries = [[field.strip() for field in entry.split(",")] for entry in text.split(";")]
        idf = cls([entry for entry in entries if entry[0]])
        if not idf.of("Zone"):
            fix = "Give an IDF file. EnergyPlus's ConvertInputFormat makes one from epJSON."
            raise InputError(Problem(Place(str(path)), "this is no EnergyPlus building.", fix))
        if not idf.thermostats():
            fix = "drc acts through `ZoneControl:Thermostat`. Expand any `HVACTemplate` first."
            raise InputError(Problem(Place(str(path)), "no zone has a thermostat.", fix))
        return idf

    def of(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry[0].lower() == kind.lower()]

    def thermostats(self) -> dict[str, dict[str, str]]:
        """By zone, the schedules of its own `heating` and `cooling` set points."""
        schedules = {
            (kind, entry[1].upper()): dict(zip(sides, entry[2:], strict=False))
            for kind, sides in _SCHEDULES.items()
            for entry in self.of(kind)
        }
        lists = {entry[1].upper(): entry[2:] for entry in self.of("ZoneList")}
        zones = {}
        for entry in self.of("ZoneControl:Thermostat"):
            own: dict[str, str] = {}
            for kind, name in zip(entry[4::2], entry[5::2], strict=False):
                own |= schedules.get((kind.lower(), name.upper()), {})
            for zone in lists.get(entry[2].upper(), entry[2:3]):
                zones[zone.upper()] = own
        return zones

    def for_run(self, first: dt.date, last: dt.date, minutes: int, zone: dt.tzinfo) -> Self:
        """For these days alone, with this zone's daylight saving and steps of so many minutes."""
        sizing = [*(self.of("SimulationControl") or [[""]])[0][1:4], "", "", ""][:3]
        days = [str(part) for day in (first, last) for part in (day.month, day.day, day.year)]
        added = [
            ["SimulationControl", *sizing, "No", "Yes"],
            ["Timestep", str(60 // minutes)],
            ["RunPeriod", "drc", *days, "", "No", "No", "No", "Yes", "Yes"],
            *_daylight_saving(zone, first, last),
            *(["Output:Variable", "*", name, "RunPeriod"] for name in _VARIABLES),
        ]
        return type(self)([e for e in self.entries if not _REPLACED.fullmatch(e[0])] + added)

    def with_files_in(self, folder: Path) -> Self:
        """Schedules that are read from files are still found when the run is elsewhere."""
        position = {"schedule:file": 3, "schedule:file:shading": 1}
        entries = [list(entry) for entry in self.entries]
        for entry in entries:
            if 0 < (field := position.get(entry[0].lower(), 0)) < len(entry):
                entry[field] = str(folder.resolve() / entry[field])
        return type(self)(entries)

    def __str__(self) -> str:
        return "".join(",\n  ".join(entry) + ";\n" for entry in self.entries)


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        cause = f"drc cannot read this file: {error.strerror}."
        raise InputError(Problem(Place(str(path)), cause)) from None
    try:
        return content.decode("utf-8-sig")
    except UnicodeError:
        return content.decode("latin-1")


def standard_time(zone: dt.tzinfo | None, year: int) -> dt.timezone:
    """The zone's earliest clock of the year, on which EnergyPlus's own stays.

    `dst()` does not tell, since by law Ireland's standard time is that of its summer.
    """
    return dt.timezone(
        min(_offset(zone, dt.date(year, 1, 1) + dt.timedelta(n)) for n in range(365))
    )


def _offset(zone: dt.tzinfo | None, day: dt.date) -> dt.timedelta:
    return dt.datetime.combine(day, dt.time(12), zone).utcoffset() or dt.timedelta()


def _daylight_saving(zone: dt.tzinfo, first: dt.date, last: dt.date) -> Iterator[Entry]:
    """EnergyPlus shifts its schedules for whole days, between two dates of any year."""
    days = [first + dt.timedelta(n) for n in range((last - first).days + 1)][:365]
    standard = standard_time(zone, first.year).utcoffset(None)
    summer = [_offset(zone, day) > standard for day in days]
    if any(summer):
        starts = [n for n in range(len(days)) if summer[n] and not summer[n - 1]] or [0]
        ends = [n - 1 for n in range(len(days)) if summer[n - 1] and not summer[n]] or [-1]
        dates = (f"{days[n].month}/{days[n].day}" for n in (starts[0], ends[0]))
        yield ["RunPeriodControl:DaylightSavingTime", *dates]
