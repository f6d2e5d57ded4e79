"""The kinds of value that a spec holds: quantities, windows, curves and references to series."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    PlainValidator,
    Tag,
    ValidationInfo,
)
from pydantic_core import core_schema

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.loading.tree import KeyPath
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension

T = TypeVar("T")


class Schema(BaseModel):
    """A frozen, closed part of the spec. Its fields' docstrings make the reference page."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    may_name_data: ClassVar[bool] = True
    """If not, a search for references to series and spans passes over it."""


@dataclass(frozen=True)
class Context:
    """What a value needs to know about the rest of the spec while it is validated."""

    currency: str = "USD"
    series: frozenset[str] = field(default_factory=frozenset)
    powers: frozenset[str] = field(default_factory=frozenset)
    """The series whose `unit` is a power, or an energy for each interval."""

    @staticmethod
    def of(info: ValidationInfo) -> "Context":
        return info.context if isinstance(info.context, Context) else Context()


@dataclass(frozen=True)
class SeriesRef:
    """A value that follows a named series, times `scale`, plus `offset`. It is of `dimension`."""

    series: str
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0

    def applied(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The value, where the series has these."""
        return self.scale * values + self.offset


@dataclass(frozen=True)
class Measure:
    """Annotates a float as a quantity with a unit. With `varies`, a series may stand for it."""

    dimension: Dimension
    at_least: float = -math.inf
    at_most: float = math.inf
    positive: bool = False
    varies: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validate)

    def _validate(self, value: object, info: ValidationInfo) -> float | SeriesRef:
        context = Context.of(info)
        if self.varies and _names_series(value, context):
            return _series_ref(value, self.dimension, context)
        number = units.parse(value, self.dimension, context.currency)
        if self.positive and number <= 0:
            raise ValueError(f"{value} must be more than zero.")
        if not self.at_least <= number <= self.at_most:
            raise ValueError(f"{value} must be {self._range()}.{self._percent_meant(value)}")
        return number

    def _percent_meant(self, value: object) -> str:
        in_percent = isinstance(value, int | float) and 1 < value <= 100 * self.at_most
        return f" Did you mean {value} %?" if in_percent else ""

    def _range(self) -> str:
        if self.dimension is Dimension.FRACTION and self.at_most == 1:
            return "between 0 % and 100 %, or between 0 and 1 without the sign"
        if self.at_most == math.inf:
            return f"at least {self.at_least:g} {self.dimension.unit}".strip().replace(" money", "")
        return f"between {self.at_least:g} and {self.at_most:g} {self.dimension.unit}".strip()


@dataclass(frozen=True)
class Written:
    """Annotates a value that has a validator of its own with the reference page's words for it."""

    words: str


def _names_series(value: object, context: Context) -> bool:
    if isinstance(value, str):
        return value in context.series or not units.looks_like_quantity(value)
    return isinstance(value, Mapping)


def _series_ref(value: Any, dimension: Dimension, context: Context) -> SeriesRef:
    keys = dict(value) if isinstance(value, Mapping) else {"series": value}
    known = ("series", "scale", "offset")
    for key in sorted(keys.keys() - known):
        raise ValueError(f"unknown key '{key}'. {did_you_mean(str(key), known)}")
    if "series" not in keys:
        raise ValueError("`series` is missing. Write {series: NAME, scale: 0.7}.")
    name = str(keys["series"])
    if name not in context.series:
        likely = did_you_mean(name, sorted(context.series), "series")
        example = dimension.example(context.currency)
        constant = f"Add it under `series`, or write a value such as {example}."
        raise ValueError(f"there is no series named '{name}'. {likely or constant}")
    scale = 1 if keys.get("scale") is None else keys["scale"]
    offset = _offset(keys.get("offset"), dimension, context)
    return SeriesRef(name, dimension, units.parse(scale, Dimension.FRACTION), offset)


def _offset(value: object, dimension: Dimension, context: Context) -> float:
    if value is None:
        return 0.0
    if dimension is Dimension.ENERGY:
        raise ValueError("an energy that is summed from a series takes no `offset`. Use `scale`.")
    if dimension is Dimension.TEMPERATURE:
        return _kelvins(value)
    return units.parse(value, dimension, context.currency)


def _kelvins(value: object) -> float:
    """A difference: 2 K, 2 degC and 3.6 degF are the same."""
    zero = re.sub(r"[\d.]+", "0", str(value), count=1)
    return units.parse(value, Dimension.TEMPERATURE) - units.parse(zero, Dimension.TEMPERATURE)


def _margin(value: object) -> float:
    if not units.looks_like_quantity(value) or not 0 <= (kelvins := _kelvins(value)) <= 10:
        raise ValueError(f"{value} is no margin of 0 to 10 K. Write one such as 0.5 K.")
    return kelvins


def series_in(value: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, SeriesRef]]:
    """Every reference to a series within a part of the spec, with the keys that lead to it."""
    return values_in(value, SeriesRef, path)


def values_in(value: object, kind: type[T], path: KeyPath = ()) -> Iterator[tuple[KeyPath, T]]:
    if isinstance(value, kind):
        yield path, value
    elif isinstance(value, Schema) and not value.may_name_data:
        return
    elif isinstance(value, BaseModel | Mapping):
        for key, inner in value.items() if isinstance(value, Mapping) else value:
            yield from values_in(inner, kind, (*path, key))
    elif isinstance(value, tuple):
        for index, inner in enumerate(value):
            yield from values_in(inner, kind, (*path, index))


def parse_clock(value: object) -> int:
    """Minutes after midnight, from `08:30`. `24:00` is the end of the day."""
    match = re.fullmatch(r"\s*(\d{1,2}):([0-5]\d)\s*", str(value))
    if match is None or (minute := 60 * int(match[1]) + int(match[2])) > 24 * 60:
        raise ValueError(f"'{value}' is not a clock time. Write one such as 08:30 or 20:00.")
    return minute


@dataclass(frozen=True)
class Window:
    """A span of local clock time, in minutes after midnight. It may cross midnight."""

    start: int = 0
    end: int = 24 * 60

    @classmethod
    def parse(cls, value: object) -> Self:
        ends = re.split("[-–—−]", str(value))
        if not isinstance(value, str) or len(ends) != 2 or ":" not in value:
            shown = f"'{value}'" if isinstance(value, str) else "this"
            raise ValueError(f"{shown} is not a window. Write one such as 08:00-20:00.")
        start, end = parse_clock(ends[0]) % (24 * 60), parse_clock(ends[1]) or 24 * 60
        if start == end:
            raise ValueError(f"{value} starts when it ends. For the whole day write 00:00-24:00.")
        return cls(start, end)

    @property
    def crosses_midnight(self) -> bool:
        return self.end < self.start

    def __str__(self) -> str:
        return "-".join(f"{m // 60:02}:{m % 60:02}" for m in (self.start, self.end))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(cls.parse)


@dataclass(frozen=True)
class Curve:
    """Linear between its points and flat beyond them. `x` rises, and is of `dimension`."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    dimension: Dimension

    @classmethod
    def parse(cls, value: object, example: str, of: Dimension = Dimension.FRACTION) -> Self:
        if not isinstance(value, Mapping) or len(value) < 2:
            raise ValueError(f"a curve needs two points or more, such as {example}.")
        xs, dimensions = zip(*map(units.parse_quantity, value), strict=True)
        if len(set(dimensions)) > 1:
            raise ValueError(f"the curve's points measure different things. Write {example}.")
        ys = [units.parse(y, of) for y in value.values()]
        x, y = zip(*sorted(zip(xs, ys, strict=True)), strict=True)
        if any(math.isclose(a, b) for a, b in pairwise(x)):
            raise ValueError("two of the curve's points are at the same place. Remove one.")
        return cls(x, y, dimensions[0])

    @property
    def best(self) -> tuple[float, float]:
        """From where to where it is highest. A side on which it stays so for ever is infinite."""
        top = [index for index, level in enumerate(self.y) if level == max(self.y)]
        low, high = self.x[top[0]], self.x[top[-1]]
        return low if top[0] else -math.inf, high if top[-1] < len(self.y) - 1 else math.inf

    def narrowed(self, below: float, above: float) -> "Curve":
        """With its sides moved in by so much. Where its top is too short for that, it shifts."""
        low, high = np.clip(self.best, self.x[0], self.x[-1])
        ends = (below, -above) if high - low > below + above else (below - above,) * 2
        moves = np.interp(self.x, (low, high), ends)
        return Curve(tuple(np.add(self.x, moves).tolist()), self.y, self.dimension)

    def at(self, x: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.interp(np.asarray(x, dtype=float), self.x, self.y))


def _comfort_curve(value: object) -> Curve:
    curve = Curve.parse(value, "{22 degC: 0, 24 degC: 1} or {10 %: 0, 80 %: 1}")
    if curve.dimension not in (Dimension.TEMPERATURE, Dimension.FRACTION):
        raise ValueError("a comfort curve is over temperatures or states of charge.")
    if curve.dimension is Dimension.FRACTION and not 0 <= curve.x[0] <= curve.x[-1] <= 1:
        raise ValueError("the curve's points have no unit. Write 22 degC, or 80 % of charge.")
    if not 0 <= min(curve.y) <= max(curve.y) <= 1:
        raise ValueError("a comfort level must be between 0 and 1.")
    return curve


def _cop_curve(value: object) -> Curve:
    curve = Curve.parse(value, "{-10 degC: 2, 10 degC: 3.5}")
    if curve.dimension is not Dimension.TEMPERATURE or min(curve.y) <= 0:
        raise ValueError("a COP curve maps outdoor temperatures to numbers above zero.")
    return curve


def _power_curve(value: object) -> Curve:
    curve = Curve.parse(value, "{15 degC: 4 kW, 25 degC: 9 kW}", Dimension.POWER)
    if curve.dimension is not Dimension.TEMPERATURE:
        raise ValueError("this curve maps outdoor temperatures to powers.")
    return curve


def _taper(value: object) -> Curve:
    curve = Curve.parse(value, example := "{80 %: 100 %, 100 %: 20 %}")
    points = (*curve.x, *curve.y)
    if curve.dimension is not Dimension.FRACTION or not 0 <= min(points) <= max(points) <= 1:
        raise ValueError(
            f"a taper maps states of charge to shares of the power, both from 0 % to 100 %. "
            f"Write one such as {example}."
        )
    return curve


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first limit is above the second. Write [lowest, highest].")
    return pair


# A union's tag shows in the path of a validation error. Brackets mark it as no key of the spec.
ONE = Tag("<one>")
MAPPING = Tag("<mapping>")
BY_SHAPE = Discriminator(lambda value: MAPPING.tag if isinstance(value, Mapping) else ONE.tag)

Varying = float | SeriesRef

Share = Annotated[float, Measure(Dimension.FRACTION, 0, 1)]
Efficiency = Annotated[float, Measure(Dimension.FRACTION, 0, 1, positive=True)]
Ratio = Annotated[float, Measure(Dimension.FRACTION, positive=True)]
Weight = Annotated[float, Measure(Dimension.FRACTION, 0)]
Power = Annotated[float, Measure(Dimension.POWER, 0)]
Energy = Annotated[float, Measure(Dimension.ENERGY, positive=True)]
Capacity = Annotated[float, Measure(Dimension.ENERGY, 0)]
Temperature = Annotated[float, Measure(Dimension.TEMPERATURE, -273.15)]
TemperatureRate = Annotated[float, Measure(Dimension.TEMPERATURE_RATE, positive=True)]
Margin = Annotated[float, PlainValidator(_margin), Written("a difference of temperature")]
Duration = Annotated[float, Measure(Dimension.DURATION, positive=True)]
Area = Annotated[float, Measure(Dimension.AREA, 0)]
HeatCapacity = Annotated[float, Measure(Dimension.HEAT_CAPACITY, positive=True)]
Conductance = Annotated[float, Measure(Dimension.CONDUCTANCE, 0)]
Wear = Annotated[float, Measure(Dimension.ENERGY_PRICE, 0)]

VaryingPower = Annotated[Varying, Measure(Dimension.POWER, varies=True)]
VaryingHeat = Annotated[Varying, Measure(Dimension.POWER, 0, varies=True)]
VaryingShare = Annotated[Varying, Measure(Dimension.FRACTION, 0, 1, varies=True)]
VaryingPrice = Annotated[Varying, Measure(Dimension.ENERGY_PRICE, varies=True)]
VaryingTemperature = Annotated[Varying, Measure(Dimension.TEMPERATURE, -273.15, varies=True)]
DailyEnergy = Annotated[Varying, Measure(Dimension.ENERGY, 0, varies=True)]

ShareRange = Annotated[tuple[Share, Share], AfterValidator(_ordered)]
TemperatureRange = Annotated[tuple[Temperature, Temperature], AfterValidator(_ordered)]
ComfortCurve = Annotated[
    Curve, PlainValidator(_comfort_curve), Written("a curve, such as `{22 degC: 0, 24 degC: 1}`")
]
Taper = Annotated[
    Curve, PlainValidator(_taper), Written("a curve, such as `{80 %: 100 %, 100 %: 20 %}`")
]
CopCurve = Annotated[
    Curve, PlainValidator(_cop_curve), Written("a curve, such as `{-10 degC: 2, 10 degC: 3.5}`")
]
Cop = Annotated[Annotated[Ratio, ONE] | Annotated[CopCurve, MAPPING], BY_SHAPE]
PowerCurve = Annotated[
    Curve,
    PlainValidator(_power_curve),
    Written("a curve, such as `{15 degC: 4 kW, 25 degC: 9 kW}`"),
]
PowerByWeather = Annotated[
    Annotated[float, Measure(Dimension.POWER), ONE] | Annotated[PowerCurve, MAPPING], BY_SHAPE
]
