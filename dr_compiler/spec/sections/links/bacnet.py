"""The keys of the link to equipment on BACnet/IP, or behind a router on it."""

import re
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.quantities.values import Written
from dr_compiler.spec.sections.links.equipment import (
    AssetPoints,
    BaseDevice,
    BasePoint,
    EquipmentLink,
)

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
_COMMANDABLE = ("analog-output", "analog-value", "large-analog-value")
_OPERATOR = 8
"""The priority of manual overrides."""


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


def _priority(number: int) -> int:
    if number in (1, 2, 5, 6, _OPERATOR):
        whose = "an operator's overrides, which drc would erase"
        whose = whose if number == _OPERATOR else "the safety of people and equipment"
        raise ValueError(
            f"BACnet keeps priority {number} for {whose}. "
            f"Write one from 9 to 16, so that an operator, at {_OPERATOR}, can overrule drc."
        )
    return number


def _mac(value: object) -> bytes:
    text = str(value).strip()
    if text.isdecimal() and int(text[:9]) < 255:
        return bytes([int(text)])
    if re.fullmatch("0x([0-9a-f]{2}){2,7}", text, re.IGNORECASE):
        return bytes.fromhex(text[2:])
    with suppress(ValueError):
        host, port = _reachable(_endpoint(text))
        return IPv4Address(host).packed + port.to_bytes(2)
    raise ValueError(
        f"'{value}' is not the address of one device. On MS/TP write a number from 0 to 254. "
        'On other networks write an IPv4 address, or bytes such as "0x00A03B".'
    )


Address = Annotated[Endpoint, PlainValidator(_endpoint), Written("an IPv4 address, with a `:port`")]
Object = Annotated[ObjectId, PlainValidator(_object), Written("such as `analog-value:3` or `AV3`")]
Priority = Annotated[int, Field(ge=1, le=16, strict=True), AfterValidator(_priority)]
Mac = Annotated[bytes, PlainValidator(_mac), Written("a number, an IPv4 address or `0x` bytes")]


class Point(BasePoint):
    """The present value of a BACnet object."""

    object: Object
    """Its type and number."""

    @property
    def location(self) -> str:
        return str(self.object)


class Device(BaseDevice):
    """A BACnet device. drc addresses it directly, and never looks for it."""

    address: Annotated[Address, AfterValidator(_reachable)]
    """Where it is, or else its router. The port is 47808 by default."""
    network: Annotated[int, Field(ge=1, le=65534, strict=True)] | None = None
    """The number of its network, if it is behind a router."""
    mac: Mac | None = None
    """Its address on that network, such as its MS/TP station number."""
    heartbeat: Object | None = None
    """A point that counts up at each poll while drc commands this device."""

    @model_validator(mode="after")
    def _routed(self) -> Self:
        if (self.network is None) != (self.mac is None):
            raise ValueError("a device behind a router has a `network` and a `mac`. Give both.")
        return self

    @property
    def location(self) -> str:
        if self.mac is None:
            return str(self.address)
        station = self.mac[0] if len(self.mac) == 1 else f"0x{self.mac.hex()}"
        return f"{self.address} (network {self.network}, station {station})"

    @property
    def heartbeat_point(self) -> Point | None:
        return self.heartbeat and Point.model_construct(object=self.heartbeat, unit="")


class AssetLink(AssetPoints[Point]):
    """The points of one asset. A temperature may have a list of them, one for each zone."""


class Bacnet(EquipmentLink[Point, Device, AssetLink]):
    """The site's equipment, on BACnet/IP."""

    address: Address
    """This machine's own address on that network. The port is 47808 by default."""
    priority: Priority | None = None
    """The priority at which drc writes, which nothing else may use. Needed if it writes."""

    def mistakes(self) -> Mistakes:
        written = [*self.outputs(), *self.heartbeats()]
        for keys, point, *_ in written:
            if isinstance(point, Point) and point.object.type not in _COMMANDABLE:
                fix = "Name an analog-value or an analog-output."
                yield keys, f"{point.object} cannot be written.", fix
        if written and self.priority is None:
            fix = "Add one that nothing else on the site uses, such as `priority: 12`."
            yield (), "Points are written, and `priority` is missing.", fix
        routers: dict[int | None, Endpoint] = {}
        for name, device in self.devices.items():
            if (
                device.network
                and routers.setdefault(device.network, device.address) != device.address
            ):
                cause = f"Network {device.network} is behind {routers[device.network]} too."
                yield (
                    ("devices", name, "address"),
                    cause,
                    "A network has one router: correct either.",
                )
