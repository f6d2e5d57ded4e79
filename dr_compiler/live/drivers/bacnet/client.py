"""Reads and writes single BACnet points. It addresses devices directly, and never broadcasts."""

import math
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ErrorPDU, ErrorRejectAbortNack
from bacpypes3.app import Application
from bacpypes3.basetypes import ErrorCode
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import Address, IPv4Address, RemoteStation
from bacpypes3.primitivedata import Null

from dr_compiler.live.drivers import PointRefused, Silence
from dr_compiler.live.drivers.bacnet.units import contradicts
from dr_compiler.spec.quantities.units import parse_unit
from dr_compiler.spec.sections.links.bacnet import Bacnet, Endpoint, Point

_RETRIES = 2
_UNNUMBERED = 2**22 - 1
"""The number of a device that has been given none, so that it clashes with no other."""
_FLAGS = {1: "is flagged as faulty", 2: "is overridden at the device", 3: "is out of service"}
"""By their bits in an object's status flags."""


class _Missing(PointRefused):
    """The object has no such property."""


def bound_socket(address: Endpoint) -> socket.socket:
    """bacpypes3's own would allow broadcasts, share its port, and retry a bad address for ever."""
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        own.bind(address)
    except OSError:
        own.close()
        raise
    return own


def application(own: socket.socket, timeout: float) -> Application:
    """A BACnet stack on that socket. With no network in its address, it has no broadcast."""
    identity = DeviceObject(
        objectIdentifier=("device", _UNNUMBERED),
        objectName="drc",
        apduTimeout=max(round(1000 * timeout), 1),
        numberOfApduRetries=_RETRIES,
    )
    app, address = Application.from_object_list([identity]), IPv4Address(own.getsockname())
    link = app.link_layers[identity.objectIdentifier] = NormalLinkLayer(address, bind_socket=own)
    app.nsap.bind(link, address=address)
    return app


class Client:
    """Make it in the event loop that uses it."""

    def __init__(self, own: socket.socket, link: Bacnet, currency: str) -> None:
        self._app, self._link = application(own, 3600 * link.timeout), link
        self._currency = currency
        self._factors: dict[str, dict[Point, float]] = {name: {} for name in link.devices}

    def close(self) -> None:
        self._app.close()

    async def read(self, device: str, point: Point) -> float:
        if point not in self._factors[device]:
            self._factors[device][point] = await self._inspect(device, point)
        factor, flags = (
            self._factors[device][point],
            await self._read(device, point, "status-flags"),
        )
        for bit, text in _FLAGS.items():
            if flags[bit]:
                raise PointRefused(text)
        return factor * _number(await self._read(device, point, "present-value"))

    async def commanded(self, device: str, point: Point) -> float | None:
        try:
            slot = await self._read(device, point, "priority-array", self._link.priority)
        except _Missing:
            raise PointRefused(
                "has no priority array, so a write could never be released"
            ) from None
        if slot.null is not None:
            return None
        return _number(slot.double if slot.real is None else slot.real)

    async def write(self, device: str, point: Point, number: float | Null) -> None:
        request = partial(self._app.write_property, priority=self._link.priority)
        await self._ask(request, device, point, "present-value", number)

    async def release(self, device: str, point: Point) -> None:
        await self.write(device, point, Null(()))

    async def _inspect(self, device: str, point: Point) -> float:
        """Returns the factor from its number to its unit. A `scale` in the spec takes its place."""
        with suppress(_Missing):
            stated = str(await self._read(device, point, "units"))
            if point.unit and contradicts(
                stated, parse_unit(point.unit, self._currency), point.scale
            ):
                raise PointRefused(f"is in {stated}, and the spec says {point.unit}")
        with suppress(_Missing):
            if point.object.type == "accumulator" and abs(point.scale) == 1:
                scale = await self._read(device, point, "scale")
                is_power_of_ten = scale.floatScale is None
                return _number(10.0**scale.integerScale if is_power_of_ten else scale.floatScale)
        return 1.0

    async def _read(self, device: str, point: Point, name: str, index: int | None = None) -> Any:
        return await self._ask(self._app.read_property, device, point, name, index)

    async def _ask(self, request: Callable[..., Any], device: str, point: Point, *more: Any) -> Any:
        try:
            return await _answer(request(await self._address(device), point.location, *more))
        except Silence:
            # It may come back as another device, or with another program.
            self._factors[device].clear()
            raise

    async def _address(self, name: str) -> Address:
        device = self._link.devices[name]
        address = IPv4Address(tuple(device.address))
        if device.network is None or device.mac is None:
            return address
        # Without a route, the stack would ask for one by a broadcast.
        await self._app.nsap.update_router_references(None, address, [device.network])
        return RemoteStation(device.network, device.mac)


async def _answer(request: Any) -> Any:
    try:
        return await request
    except ErrorRejectAbortNack as error:  # It is no `Exception`.
        if isinstance(error, AbortPDU) and error.reason == AbortReason.noResponse:
            raise Silence from None
        missing = isinstance(error, ErrorPDU) and error.reason == ErrorCode.unknownProperty
        raise (_Missing if missing else PointRefused)(f"gives the error {error.reason}") from None
    except Exception as error:  # The library raises many unrelated types for a garbled answer.
        raise PointRefused(f"gives an answer that cannot be read ({error})") from None


def _number(value: object) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise PointRefused("holds no number")
    return float(value)
