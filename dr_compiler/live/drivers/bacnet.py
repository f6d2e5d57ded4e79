"""Reads and writes single BACnet points. It addresses devices directly, and never broadcasts."""

import math
import socket
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ErrorPDU, ErrorRejectAbortNack
from bacpypes3.app import Application
from bacpypes3.basetypes import ErrorCode
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null

from dr_compiler.spec.links.bacnet import Endpoint, ObjectId

_RETRIES = 2
_UNNUMBERED = 2**22 - 1
"""The number of a device that has been given none, so that it clashes with no other."""
_FAULT, _OUT_OF_SERVICE = 1, 3
"""Bits of an object's status flags."""


class Silence(Exception):
    """The device does not answer."""


class Refusal(Exception):
    """The device answers, but the point is of no use. The message continues its name."""


class _Missing(Refusal):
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
    """Make it in the event loop that uses it. `timeout` is in seconds."""

    def __init__(self, own: socket.socket, timeout: float) -> None:
        self._app = application(own, timeout)

    def close(self) -> None:
        self._app.close()

    async def value(self, device: Endpoint, target: ObjectId) -> float:
        return _number(await self._read(device, target, "present-value"))

    async def measured(self, device: Endpoint, target: ObjectId) -> float:
        """Its value, if the device itself trusts it."""
        flags = await self._read(device, target, "status-flags")
        if flags[_FAULT] or flags[_OUT_OF_SERVICE]:
            raise Refusal("is flagged as faulty" if flags[_FAULT] else "is out of service")
        return await self.value(device, target)

    async def unit(self, device: Endpoint, target: ObjectId) -> str | None:
        try:
            return str(await self._read(device, target, "units"))
        except _Missing:
            return None

    async def commanded(self, device: Endpoint, target: ObjectId, priority: int) -> float | None:
        """What the point holds at this priority."""
        try:
            slot = await self._read(device, target, "priority-array", priority)
        except _Missing:
            raise Refusal("has no priority array, so a write could never be released") from None
        if slot.null is not None:
            return None
        return _number(slot.double if slot.real is None else slot.real)

    async def command(
        self, device: Endpoint, target: ObjectId, priority: int, value: float | None
    ) -> None:
        """None releases the priority."""
        written = Null(()) if value is None else value
        where = IPv4Address(tuple(device)), str(target), "present-value"
        await _answer(self._app.write_property(*where, written, priority=priority))

    async def _read(
        self, device: Endpoint, target: ObjectId, name: str, index: int | None = None
    ) -> Any:
        address = IPv4Address(tuple(device))
        return await _answer(self._app.read_property(address, str(target), name, index))


async def _answer(request: Any) -> Any:
    try:
        return await request
    except ErrorRejectAbortNack as error:  # It is no `Exception`.
        if isinstance(error, AbortPDU) and error.reason == AbortReason.noResponse:
            raise Silence from None
        missing = isinstance(error, ErrorPDU) and error.reason == ErrorCode.unknownProperty
        raise (_Missing if missing else Refusal)(f"gives the error {error.reason}") from None
    except Exception as error:  # The library raises many unrelated types for a garbled answer.
        raise Refusal(f"gives an answer that cannot be read ({error})") from None


def _number(value: object) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise Refusal("holds no number")
    return float(value)
