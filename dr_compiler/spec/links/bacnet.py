"""Links: the points of the equipment and the utility's server, which `drc serve` talks to."""

import math
import re
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Discriminator, Field, PlainValidator, Tag, model_validator

from dr_compiler.spec.series import UnitName
from dr_compiler.spec.units import Dimension
from dr_compiler.spec.values import MAPPING, Duration, Measure, Schema, Written

_BACNET_PORT = 47808
_MOST_INSTANCE = 2**22 - 2
_TYPES = {
    "analog-input": "ai",
    "analog-output": "ao",
    "analog-value": "av",
    "large-analog-value": "lav",
    "accumulator": "acc",
    "pulse-converter": "pc",
}
"""The objects that hold a number, with their usual abbreviations."""
COMMANDABLE = ("analog-output", "analog-value", "large-analog-value")


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class ObjectId(NamedTuple):
    type: str
    instance: int

    def __str__(self) -> str:
        return f"{self.type}:{self.instance}"


def _endpoint(value: object) -> Endpoint:
    host, colon, port = str(value).strip().partition(":")
    with suppress(ValueError):
        address, number = IPv4Address(host), int(port) if colon else _BACNET_PORT
        if address.is_multicast or address.is_reserved:
            raise ValueError
        if 0 <= number < 2**16:
            return Endpoint(host, number)
    raise ValueError(
        f"'{value}' is not the IPv4 address of one machine. "
        "Write one such as 192.0.2.10, or 192.0.2.10:47809 with a port."
    )


def _reachable(address: Endpoint) -> Endpoint:
    if address.port == 0 or IPv4Address(address.host).is_unspecified:
        raise ValueError(f"no device is at {address}. Write its own address and port.")
    return address


def _object(value: object) -> ObjectId:
    match = re.fullmatch(r"\s*([a-z][a-z _-]*?)[\s:,_-]*([0-9]{1,9})\s*", str(value), re.IGNORECASE)
    if match is None or int(match[2]) > _MOST_INSTANCE:
        raise ValueError(f"'{value}' is no BACnet object. Write one such as analog-value:3 or AV3.")
    word = re.sub("[ _-]", "", match[1].lower())
    for name, short in _TYPES.items():
        if word in (name.replace("-", ""), short):
            return ObjectId(name, int(match[2]))
    fix = f"The types are: {', '.join(_TYPES)}."
    raise ValueError(f"drc links no object of the type '{match[1]}'. {fix}")


def _scale(number: float) -> float:
    if number == 0 or not math.isfinite(number):
        raise ValueError("a scale is a number other than zero. Write -1 to turn the sign.")
    return number


def _priority(number: int) -> int:
    if number in (1, 2, 5, 6):
        raise ValueError(
            f"BACnet keeps priority {number} for the safety of people and equipment. "
            "Write one from 9 to 16, so that an operator, at 8, can overrule drc."
        )
    return number


Address = Annotated[Endpoint, PlainValidator(_endpoint), Written("an IPv4 address, with a `:port`")]
Object = Annotated[ObjectId, PlainValidator(_object), Written("such as `analog-value:3` or `AV3`")]
Priority = Annotated[int, Field(ge=1, le=16, strict=True), AfterValidator(_priority)]


class Point(Schema):
    """The present value of a BACnet object."""

    object: Object
    """Its type and number."""
    unit: UnitName
    """Its unit. For a power, a unit of energy says that it is a meter's running total."""
    device: str | None = None
    """The name of its device. It may be left out where there is only one."""
    scale: Annotated[float, Field(strict=True), AfterValidator(_scale)] = 1.0
    """What its number is multiplied by to be in `unit`. With -1 it counts the other way."""


Points = Annotated[
    Annotated[Point, MAPPING] | Annotated[tuple[Point, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else MAPPING.tag),
]


class Device(Schema):
    """A BACnet/IP device. drc addresses it directly, and never looks for it."""

    address: Annotated[Address, AfterValidator(_reachable)]
    """Where it is. The port is 47808 by default."""
    heartbeat: Object | None = None
    """A point that counts up at each poll while drc commands this device."""


class AssetLink(Schema):
    """The points of one asset. A temperature may have a list of them, one for each zone."""

    read: dict[str, Points] = Field(default_factory=dict)
    """By the keys of a [state](dispatch.md#the-state), such as `temperature`, `soc` or `power`."""
    write: dict[str, Points] = Field(default_factory=dict)
    """By [order](equipment.md#orders), such as `cooling` or `power`."""


class Bacnet(Schema):
    """The site's equipment, on BACnet/IP."""

    address: Address
    """This machine's own address on that network. The port is 47808 by default."""
    devices: Annotated[dict[str, Device], Field(min_length=1)]
    """The devices by name."""
    priority: Priority | None = None
    """The priority at which drc writes, which nothing else may use. Needed if it writes."""
    assets: dict[str, AssetLink] = Field(default_factory=dict)
    """By asset label."""
    series: dict[str, Point] = Field(default_factory=dict)
    """By the name of a file's series, whose history the point's readings extend."""
    meter: Point | None = None
    """The site's net import."""
    import_limit: Point | None = None
    """Where drc writes the import limit, for a controller that enforces it."""
    peak_limit: Point | None = None
    """Where drc writes the import above which the month's demand charge would rise."""
    poll: Duration = 1 / 60
    """How often all points are read and checked."""
    stale: Annotated[float, Measure(Dimension.DURATION, 0, 0.5, positive=True)] = 5 / 60
    """How old a reading, or how late the next order, may be before drc lets go."""
    timeout: Duration = 2 / 3600
    """How long drc waits for a device, in each of three tries."""

    @model_validator(mode="after")
    def _polled_in_time(self) -> Self:
        if self.stale < 2 * self.poll:
            raise ValueError(
                "one missed `poll` would make the readings `stale`. "
                "Make `stale` at least twice as long as `poll`."
            )
        return self

    def device_of(self, point: Point) -> str:
        return next(iter(self.devices)) if point.device is None else point.device


def each_of(points: Point | tuple[Point, ...]) -> tuple[Point, ...]:
    return (points,) if isinstance(points, Point) else points
