"""A Modbus TCP server on loopback, in a thread of its own."""

import asyncio
import threading
from collections.abc import Callable, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

Read = Callable[[], Sequence[int]]
Write = Callable[[int, Sequence[int]], bool]
"""It is given an address and the words from there on, and says whether it takes them."""


def live_device(unit_id: int, start: int, read: Read, write: Write) -> SimDevice:
    """Its registers from `start` on are what `read` gives at each request."""

    async def act(
        function: int,
        first: int,
        address: int,
        count: int,
        registers: list[int],
        given: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if given is not None:
            return None if write(address, given) else ExcCodes.ILLEGAL_VALUE
        words = read()
        registers[: len(words)] = words
        return None

    data = SimData(start, count=len(read()), values=0, datatype=DataType.REGISTERS)
    return SimDevice(unit_id, [data], action=act)


class ModbusServer:
    """With no `port` it takes a free one."""

    def __init__(self, *devices: SimDevice, port: int = 0) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="modbus", daemon=True)
        self._thread.start()
        listening = asyncio.run_coroutine_threadsafe(_listening(devices, port), self._loop)
        self._server = listening.result()
        self.port: int = self._server.transport.sockets[0].getsockname()[1]  # type: ignore[attr-defined]
        self.address = f"127.0.0.1:{self.port}"

    def close(self) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()


async def _listening(devices: Sequence[SimDevice], port: int) -> ModbusTcpServer:
    server = ModbusTcpServer(list(devices), address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    return server
