"""One TCP connection, which all the devices at its address take turns on."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from dr_compiler.live.drivers import PointRefused, Silence
from dr_compiler.spec.sections.links.bacnet import Endpoint

# It would print each failure, with its frames, at every poll. Supervision says it once.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())

ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 2, 3, 4
_EXCEPTIONS = {
    1: "illegal function",
    ILLEGAL_ADDRESS: "illegal data address",
    ILLEGAL_VALUE: "illegal data value",
    DEVICE_FAILURE: "device failure",
    5: "acknowledge",
    6: "device busy",
}
_OF_A_GATEWAY = (10, 11)
"""The gateway answers, and the device behind it does not."""

Request = Callable[[AsyncModbusTcpClient], Awaitable[Any]]


class ExceptionResponse(PointRefused):
    def __init__(self, code: int) -> None:
        name = f" ({_EXCEPTIONS[code]})" if code in _EXCEPTIONS else ""
        super().__init__(f"gives the Modbus exception {code}{name}")
        self.code = code


class ModbusConnection:
    """It connects when it is first asked, and anew after any failure."""

    def __init__(self, address: Endpoint, timeout: float) -> None:
        self._address, self._timeout = address, timeout
        self._client: AsyncModbusTcpClient | None = None
        self._turn, self._outages = asyncio.Lock(), 0

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client = None

    async def ask(self, request: Request, tries: int) -> Any:
        outages = self._outages
        async with self._turn:
            # Those that queued for a dead gateway need not each wait for it again.
            if outages != self._outages:
                raise Silence
            response = await self._answer(request, tries)
        if response.isError():
            code = response.exception_code
            raise Silence if code in _OF_A_GATEWAY else ExceptionResponse(code)
        return response

    async def _answer(self, request: Request, tries: int) -> Any:
        for _ in range(tries):
            if client := await self._connected():
                try:
                    return await request(client)
                except (ModbusException, OSError):
                    # So no late answer can pass for that to the next request.
                    self.close()
        self._outages += client is None
        raise Silence

    async def _connected(self) -> AsyncModbusTcpClient | None:
        if self._client is None or not self._client.connected:
            self.close()
            host, port = self._address
            self._client = AsyncModbusTcpClient(
                host, port=port, timeout=self._timeout, retries=0, reconnect_delay=0
            )
            await self._client.connect()
        return self._client if self._client.connected else None
