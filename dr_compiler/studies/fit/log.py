"""A building's log, resampled to even steps."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.data import Files, read_file
from dr_compiler.data.reader import clock_offsets
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import figure, listed
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.sections.series import FileSeries

Steps = NDArray[np.int64]

_THURSDAY = 3
"""The day from which instants count."""
_STEPS = (15 * 60, 30 * 60, HOUR)
# For each role of a column: its dimension, a usual unit, and the range in which it is believed.
_ROLES = {
    "indoor": (Dimension.TEMPERATURE, "degC", (-5, 50)),
    "outdoor": (Dimension.TEMPERATURE, "degC", (-60, 55)),
    "sun": (Dimension.IRRADIANCE, "W/m^2", (-0.05, 2)),
    "dew-point": (Dimension.TEMPERATURE, "degC", (-70, 35)),
    "heating": (Dimension.POWER, "kW", None),
    "cooling": (Dimension.POWER, "kW", None),
    "gains": (Dimension.POWER, "kW", None),
    "warmest": (Dimension.TEMPERATURE, "degC", (-5, 50)),
    "coldest": (Dimension.TEMPERATURE, "degC", (-5, 50)),
}


@dataclass(frozen=True, eq=False)
class BuildingLog:
    """`indoor` is read at each step's start, and the rest are its means. Gaps are bridged."""

    place: Place
    starts: Instants
    indoor: Array
    outdoor: Array
    heat: Array
    """What the plant puts into the air, in kW. Cooling is negative."""
    electricity: Array
    """What the plant draws, in kW."""
    actions: tuple[str, ...]
    """What the plant does: `cooling`, `heating`, or both."""
    clock: Instants
    """The steps' starts as the building's clock shows them."""
    sun: Array
    """Zero where it was not logged."""
    gains: Array | None
    whole: Flags
    """Which steps have every column."""
    warmest: Array | None = None
    coldest: Array | None = None
    notices: tuple[Notice, ...] = ()
    dew_point: Array | None = None
    lacks: str = ""
    """Says which columns leave parts of it unused."""

    @cached_property
    def minutes(self) -> Steps:
        """After midnight."""
        return self.clock // 60 % (24 * 60)

    @cached_property
    def weekdays(self) -> Steps:
        """From 0 for Monday."""
        return (self.clock // (24 * HOUR) + _THURSDAY) % 7

    @property
    def step(self) -> float:
        return float(self.starts[1] - self.starts[0]) / HOUR

    @property
    def day(self) -> int:
        """How many steps make a day."""
        return round(24 / self.step)

    def origins(self, before: int) -> Steps:
        """The steps with no gap in the day that follows, nor in so many steps before."""
        gaps = np.concatenate([[0], np.cumsum(~self.whole)])
        steps = np.arange(before, len(self.whole) - self.day)
        return steps[gaps[steps + self.day + 1] == gaps[steps - before]]

    def day_after(self, origins: Steps) -> Steps:
        """The steps that a forecast from each origin covers."""
        return origins[:, None] + np.arange(1, self.day + 1)


def read_log(columns: Mapping[str, FileSeries], cop: float = 1.0) -> BuildingLog:
    """`columns` has `indoor`, `outdoor`, `heating` or `cooling`, and maybe the other roles."""
    files = Files()
    records = _read(columns, files)
    place = Place(columns["indoor"].file)
    edges = _edges(records, place)
    values = {role: Trace.of(r).means(edges[:-1], edges[1:]) for role, r in records.items()}
    whole = np.asarray(~np.isnan(list(values.values())).any(axis=0))
    if not whole.any():
        raise InputError(Problem(place, "there is no time at which every column has a value."))
    bridged = {
        role: np.interp(edges[:-1], edges[:-1][whole], values[role][whole]) for role in values
    }
    indoor, none = records["indoor"], np.zeros(len(whole))
    read_at = indoor.ends if columns["indoor"].stamp == "end" else indoor.starts
    notices = [notice for record in records.values() for notice in record.notices]
    lacks = " ".join(_lacks(columns, records, values, edges, whole))
    notices += [Notice(lacks)] if lacks else []
    meters = {role: columns[role] for role in ("cooling", "heating") if role in columns}
    # One meter may be named for both.
    once = {(keys.file, keys.column): role for role, keys in meters.items()}
    return BuildingLog(
        place=place,
        starts=edges[:-1],
        indoor=np.interp(edges[:-1], read_at, indoor.values),
        outdoor=bridged["outdoor"],
        heat=cop * (bridged.get("heating", none) - bridged.get("cooling", none)),
        electricity=sum((bridged[role] for role in once.values()), none),
        actions=tuple(meters),
        clock=edges[:-1] + clock_offsets(columns["indoor"], edges[:-1], files),
        sun=bridged.get("sun", none).clip(min=0),
        gains=bridged.get("gains"),
        whole=whole,
        warmest=bridged.get("warmest"),
        coldest=bridged.get("coldest"),
        notices=tuple(dict.fromkeys(notices)),
        dew_point=bridged.get("dew-point"),
        lacks=lacks,
    )


def _lacks(
    columns: Mapping[str, FileSeries],
    records: Mapping[str, Measurements],
    values: Mapping[str, Array],
    edges: Instants,
    whole: Flags,
) -> Iterator[str]:
    def named(roles: Iterable[str]) -> str:
        return listed(list(dict.fromkeys(repr(columns[role].column) for role in roles)))

    if gappy := [role for role in values if np.isnan(values[role]).any()]:
        lost = np.diff(edges)[~whole].sum() / HOUR
        yield f"{figure(lost)} h of the log lack a column, and are unused: see {named(gappy)}."
    first, last = records["indoor"].starts[0], records["indoor"].ends[-1]
    cut = {r: max(x.starts[0] - first, last - x.ends[-1]) for r, x in records.items()}
    if short := [role for role in cut if cut[role] >= 24 * HOUR]:
        days = figure((last - first - (edges[-1] - edges[0])) / (24 * HOUR))
        yield f"{days} days at the log's start or end are unused, for want of {named(short)}."


def _read(columns: Mapping[str, FileSeries], files: Files) -> dict[str, Measurements]:
    records = {}
    problems: list[Problem] = []
    year = None
    for role, keys in sorted(columns.items(), key=lambda each: each[0] != "indoor"):
        try:
            records[role] = record = read_file(keys, files=files, year=year)
        except InputError as error:
            problems += error.problems
        else:
            problems += _caveats(role, keys, record)
            year = year or dt.datetime.fromtimestamp(int(record.starts[0]), dt.UTC).year
    if problems:
        raise InputError(*problems)
    return records


def _caveats(role: str, keys: FileSeries, record: Measurements) -> Iterator[Problem]:
    dimension, usual, believed = _ROLES[role]
    place, column = Place(keys.file), f"column '{keys.column}'"
    low, high = record.values.min(), record.values.max()
    span = f"{column} runs from {figure(low)} to {figure(high)} {dimension.unit}"
    if record.dimension is Dimension.FRACTION:
        fix = f'Give it, as in --unit "{keys.column}={usual}".'
        fix += " A relative humidity will not do." * (role == "dew-point")
        yield Problem(place, f"{column} needs the unit of {dimension.noun}.", fix)
    elif record.dimension is not dimension:
        cause = f"{column} is {record.dimension.noun}, and --{role} takes {dimension.noun}."
        yield Problem(place, cause, "Check the column and its unit.")
    elif believed and not believed[0] <= low <= high <= believed[1]:
        fix = "Check its unit. If a code marks missing values, name it, as in --set missing=-99."
        yield Problem(place, f"{span}, which is unlikely for --{role}.", fix)
    elif role == "sun" and 0 < high < 0.002:
        yield Problem(place, f"{span}, and full sun is about 1 kW/m^2.", "Check its unit.")
    elif not believed and low < -0.05 * abs(high):
        yield Problem(place, f"{span}.", f"--{role} takes a power that is never negative.")


def _edges(records: Mapping[str, Measurements], place: Place) -> Instants:
    """The shortest steps that the indoor readings fill, over the time that all columns share."""
    indoor = records["indoor"]
    interval = np.median(indoor.ends - indoor.starts)
    step = next((step for step in _STEPS if step >= 0.95 * interval), None)
    if step is None:
        cause = f"the indoor temperature is read every {figure(interval / HOUR)} h."
        raise InputError(Problem(place, cause, "A fit needs a reading at least every hour."))
    first = max(record.starts[0] for record in records.values())
    last = min(record.ends[-1] for record in records.values())
    # Steps start on an indoor reading, so that an even log needs no interpolation.
    return np.arange(first + (indoor.starts[0] - first) % step, last + 1, step)
