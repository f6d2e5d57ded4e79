"""Steps a building through time: read what a site would measure, write set points, advance."""

import datetime as dt
import json
import subprocess
import sys
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.emulator.idf import Idf, read_text, standard_time
from dr_compiler.problems import InputError, Notice, Place, Problem

_RUN_IN = dt.timedelta(days=2)
"""For so long before the start, the building runs on its own thermostats."""
_MEANS = ("outdoor", "sun", "hvac", "other", "fuel", "dew_point")


class EmulationError(InputError):
    """EnergyPlus cannot go on with these files."""


class ZoneSetPoints(NamedTuple):
    """In °C, for all zones. With None, a zone follows its own schedule."""

    heating: float | None = None
    cooling: float | None = None


@dataclass(frozen=True, eq=False)
class BuildingSensors:
    """Temperatures inside are those of the moment. The rest are means over the last advance."""

    zones: Array
    """In °C, for each zone with a thermostat."""
    shares: Array
    """Each zone's share of their floor area."""
    scheduled: ZoneSetPoints
    """What most of the floor's own schedules ask for."""
    outdoor: float
    sun: float
    """Global horizontal irradiance, in W/m²."""
    hvac: float
    """The electricity for heating, cooling, fans and pumps, in kW."""
    other: float
    fuel: float
    """What heats or cools and is no electricity, in kW."""
    dew_point: float = np.nan
    """Outdoors, in °C."""

    @property
    def indoor(self) -> float:
        return float(self.shares @ self.zones)


@dataclass(frozen=True)
class BuildingFiles:
    """A building file and a weather file. Either may be the name of one that the extra ships."""

    idf: Path
    weather: Path

    @classmethod
    def named(cls, idf: Path, weather: Path) -> Self:
        """Raises `InputError` if they are not what they should be, or EnergyPlus is missing."""
        if (package := find_spec("pyenergyplus")) is None or package.origin is None:
            cause = "EnergyPlus is not installed."
            fix = (
                "Install it with: pip install 'dr-compiler[emulator]'. "
                "There is none for Linux on ARM or for Macs with Intel chips."
            )
            raise InputError(Problem(Place(str(idf)), cause, fix))
        data = Path(package.origin).with_name("data")
        building = cls(_or_shipped(idf, data / "model"), _or_shipped(weather, data / "weather"))
        Idf.read(building.idf)
        building.standard_time()
        return building

    def standard_time(self) -> dt.timezone:
        """The weather file's."""
        fields = read_text(self.weather).partition("\n")[0].split(",")
        with suppress(IndexError, ValueError):
            if fields[0].strip().upper() == "LOCATION":
                return dt.timezone(dt.timedelta(hours=float(fields[8])))
        cause = "this is no EnergyPlus weather file."
        raise InputError(Problem(Place(str(self.weather)), cause, "Give one that ends in .epw."))

    def caveats(self, start: dt.datetime) -> Iterator[Notice]:
        if (ours := standard_time(start.tzinfo, start.year)) != (its := self.standard_time()):
            yield Notice(
                f"This weather is on {its}, and the building's standard time is {ours}. "
                "Its hours are taken as the building's own.",
                Place(str(self.weather)),
            )


class EmulatedBuilding:
    """Runs from `start` until `end` at the latest, in steps of `minutes`, which divide an hour.

    Its schedules follow the clock of `start`'s time zone.
    """

    def __init__(
        self, building: BuildingFiles, start: dt.datetime, end: dt.datetime, minutes: int = 15
    ) -> None:
        assert start.tzinfo is not None
        self._building, self._step = building, dt.timedelta(minutes=minutes)
        self._ordered = ZoneSetPoints()
        clock = standard_time(start.tzinfo, start.year)
        first, last = start.astimezone(clock).date() - _RUN_IN, end.astimezone(clock).date()
        first -= dt.timedelta((first.month, first.day) == (2, 29))
        idf = Idf.read(building.idf).with_files_in(building.idf.parent)
        self._launch(idf.for_run(first, last, minutes, start.tzinfo))
        self.time = dt.datetime.combine(first, dt.time(), clock)
        job = {"building": "in.idf", "weather": str(building.weather.resolve())}
        self._sensors = _sensors([self._exchange(job | {"zones": idf.thermostats()})])
        self.advance(start - self._step)
        self.advance(start)

    def read(self) -> BuildingSensors:
        return self._sensors

    def write(self, set_points: ZoneSetPoints) -> None:
        """They hold until others are written."""
        self._ordered = set_points

    def advance(self, until: dt.datetime) -> None:
        steps = round((until.timestamp() - self.time.timestamp()) / self._step.total_seconds())
        if steps > 0:
            self._sensors = _sensors([self._exchange(self._ordered) for _ in range(steps)])

    def close(self) -> None:
        self._end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _launch(self, idf: Idf) -> None:
        folder = TemporaryDirectory(prefix="drc-emulator-", ignore_cleanup_errors=True)
        self._folder = Path(folder.name)
        (self._folder / "in.idf").write_text(str(idf), "utf-8")
        with (self._folder / "console.txt").open("w") as console:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("engine.py"))],
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=console,
                text=True,
            )
        self._end = weakref.finalize(self, _end, self._process, folder)

    def _exchange(self, message: object) -> dict[str, Any]:
        """Runs one step."""
        orders, answers = self._process.stdin, self._process.stdout
        assert orders is not None and answers is not None
        with suppress(OSError):
            print(json.dumps(message), file=orders, flush=True)
        answer: dict[str, Any] = json.loads(answers.readline() or "{}")
        if "date" not in answer:
            cause = f"EnergyPlus stopped: {answer.get('error') or self._complaints()}"
            raise EmulationError(Problem(Place(str(self._building.idf)), cause))
        if answer["date"] != [self.time.month, self.time.day]:
            cause = f"the weather file has no {self.time.day} {self.time:%B}."
            fix = "Choose days that begin at least three days after it, or end before it."
            raise EmulationError(Problem(Place(str(self._building.weather)), cause, fix))
        self.time += self._step
        return answer

    def _complaints(self) -> str:
        self._process.wait()
        report, console = self._folder / "eplusout.err", self._folder / "console.txt"
        lines = read_text(report).splitlines() if report.exists() else []
        grave = [line for line in lines if "** Severe" in line or "**  Fatal" in line]
        told = [line.split("**", 2)[2].strip() for line in grave[:3]]
        return " ".join(told or read_text(console).splitlines()[-1:]) or "its period has ended."


def _end(process: "subprocess.Popen[str]", folder: TemporaryDirectory[str]) -> None:
    process.kill()
    with suppress(OSError), process:
        pass
    folder.cleanup()


def _sensors(steps: Sequence[dict[str, Any]]) -> BuildingSensors:
    last, areas = steps[-1], np.array(steps[-1]["areas"])
    by_schedule: dict[ZoneSetPoints, float] = {}
    for own, area in zip(last["own"], areas, strict=True):
        by_schedule[ZoneSetPoints(*own)] = by_schedule.get(ZoneSetPoints(*own), 0) + area
    means = {name: sum(step[name] for step in steps) / len(steps) for name in _MEANS}
    scheduled = max(by_schedule, key=by_schedule.__getitem__)
    return BuildingSensors(np.array(last["zones"]), areas / areas.sum(), scheduled, **means)


def _or_shipped(path: Path, folder: Path) -> Path:
    """A bare name that is no file here may be a part of one shipped file's name."""
    if path.exists() or path.name != str(path):
        return path
    shipped = sorted(folder.iterdir())
    found = [file for file in shipped if path.name.lower() in file.name.lower()]
    if len(found) == 1:
        return found[0]
    names = "".join(f"\n  {file.name}" for file in found or shipped)
    cause = "that is a part of several files' names." if found else "there is no such file."
    fix = f"Give a path, or enough of one of these names, which come with EnergyPlus:{names}"
    raise InputError(Problem(Place(str(path)), cause, fix))
