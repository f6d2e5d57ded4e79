"""The keys that every driver's link has. Each driver adds its own kinds of point and device."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Generic, NamedTuple, Self, TypeVar

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import MAPPING, Duration, KeyPath, Measure, Schema
from dr_compiler.spec.sections.tables import UnitName

LIMITS = ("import_limit", "peak_limit")


def _scale(number: float) -> float:
    if number == 0 or not math.isfinite(number):
        raise ValueError("a scale is a number other than zero. Write -1 to turn the sign.")
    return number


class BasePoint(Schema):
    unit: UnitName
    """Its unit. For a power, a unit of energy says that it is a meter's running total."""
    device: str | None = None
    """The name of its device. It may be left out where there is only one."""
    scale: Annotated[float, Field(strict=True), AfterValidator(_scale)] = 1.0
    """What its number is multiplied by to be in `unit`. With -1 it counts the other way."""

    is_shared: ClassVar[bool] = False
    """Whether all controllers write to one place, so that it does not show whose a command is."""

    @property
    def location(self) -> str:
        """Where it is within its device, as the protocol names that."""
        raise NotImplementedError


P = TypeVar("P", bound=BasePoint)


class BaseDevice(Schema):
    @property
    def location(self) -> str:
        """Where it is on its network."""
        raise NotImplementedError

    @property
    def heartbeat_point(self) -> BasePoint | None:
        raise NotImplementedError


_ONE_OR_A_LIST = Discriminator(lambda x: "<list>" if isinstance(x, list | tuple) else MAPPING.tag)
Points = Annotated[
    Annotated[P, MAPPING] | Annotated[tuple[P, ...], Field(min_length=1), Tag("<list>")],
    _ONE_OR_A_LIST,
]


class Use(NamedTuple):
    """A point, and what the link does with it."""

    keys: KeyPath
    """Within the link."""
    point: BasePoint
    label: str | None
    """Its asset, if it has one."""
    name: str
    """Of the reading, the series or the command."""

    @property
    def subject(self) -> str:
        if self.label is not None:
            return f"{self.label}: {self.name}"
        return f"series {self.name}" if self.keys[0] == "series" else self.name.replace("_", " ")

    @property
    def is_written(self) -> bool:
        return self.keys[0] in ("devices", *LIMITS) or self.keys[2:3] == ("write",)

    @property
    def is_rate(self) -> bool:
        """Whether a running total may stand for it."""
        return self.keys[0] in ("meter", "series") or self.keys[2:4] == ("read", "power")


class AssetPoints(Schema, Generic[P]):
    read: dict[str, Points[P]] = Field(default_factory=dict)
    """By the keys of a [state](../guides/dispatch.md#the-state), such as `soc` or `power`."""
    write: dict[str, Points[P]] = Field(default_factory=dict)
    """By [command](../guides/equipment.md#commands), such as `cooling` or `power`."""

    def uses(self, label: str, way: str) -> Iterator[Use]:
        for name, points in getattr(self, way).items():
            keys = ("assets", label, way, name)
            if isinstance(points, tuple):
                yield from (Use((*keys, n), x, label, name) for n, x in enumerate(points))
            else:
                yield Use(keys, points, label, name)


D = TypeVar("D", bound=BaseDevice)
A = TypeVar("A", bound=AssetPoints)


class EquipmentLink(Schema, Generic[P, D, A]):
    devices: Annotated[dict[str, D], Field(min_length=1)]
    """The devices by name."""
    assets: dict[str, A] = Field(default_factory=dict)
    """By asset label."""
    series: dict[str, P] = Field(default_factory=dict)
    """By the name of a file's series, whose history the point's readings extend."""
    meter: P | None = None
    """The site's net import."""
    import_limit: P | None = None
    """Where drc writes the import limit, for a controller that enforces it."""
    peak_limit: P | None = None
    """Where drc writes the import above which the month's demand charge would rise."""
    poll: Duration = 1 / 60
    """How often all points are read and checked."""
    stale: Annotated[float, Measure(Dimension.DURATION, 0, 0.5, positive=True)] = 5 / 60
    """How old a reading, or how late the next command, may be before drc relinquishes."""
    timeout: Duration = 2 / 3600
    """How long drc waits for a device, in each of three tries."""
    response_time: Duration | None = None
    """How long a battery and the meter take to show a new command. By default two polls."""

    @model_validator(mode="after")
    def _polled_in_time(self) -> Self:
        if self.stale < 2 * self.poll:
            raise ValueError(
                "one missed `poll` would make the readings `stale`. "
                "Make `stale` at least twice as long as `poll`."
            )
        return self

    def device_of(self, point: BasePoint) -> str:
        return next(iter(self.devices)) if point.device is None else point.device

    def inputs(self) -> Iterator[Use]:
        yield from (use for label, x in self.assets.items() for use in x.uses(label, "read"))
        yield from (Use(("series", name), x, None, name) for name, x in self.series.items())
        if self.meter is not None:
            yield Use(("meter",), self.meter, None, "meter")

    def outputs(self) -> Iterator[Use]:
        yield from (use for label, x in self.assets.items() for use in x.uses(label, "write"))
        yield from (Use((key,), x, None, key) for key in LIMITS if (x := getattr(self, key)))

    def heartbeats(self) -> Iterator[Use]:
        for name, device in self.devices.items():
            if point := device.heartbeat_point:
                on_device = point.model_copy(update={"device": name})
                yield Use(("devices", name, "heartbeat"), on_device, None, "heartbeat")

    def mistakes(self) -> Mistakes:
        """Those that only its own protocol knows, with keys within the link."""
        return iter(())
