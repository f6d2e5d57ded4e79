"""The registers of one device. Neighbours are read in one request, and kept for one pass alone."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pymodbus.client import AsyncModbusTcpClient

from dr_compiler.live.drivers import PointRefused, Silence
from dr_compiler.live.drivers.modbus.connection import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    ExceptionResponse,
    ModbusConnection,
    Request,
)
from dr_compiler.spec.sections.links.modbus import ModbusDevice
from dr_compiler.spec.sections.links.registers import OF_BITS, Cell, Table

_LONGEST, _WIDEST_GAP = 125, 8
"""In registers: the protocol's limit on a read, and what is read in vain to save a request."""
_TRIES = 3
_READS = {
    "holding": AsyncModbusTcpClient.read_holding_registers,
    "input": AsyncModbusTcpClient.read_input_registers,
    "coil": AsyncModbusTcpClient.read_coils,
    "discrete": AsyncModbusTcpClient.read_discrete_inputs,
}


class RegisterSpan(NamedTuple):
    table: Table
    start: int
    end: int

    @classmethod
    def of(cls, cell: Cell) -> "RegisterSpan":
        return cls(cell.table, cell.address, cell.address + cell.size)


class ModbusUnit:
    def __init__(self, connection: ModbusConnection, device: ModbusDevice) -> None:
        self._connection, self.device = connection, device
        self._blocks: dict[RegisterSpan, RegisterSpan] = {}
        """The request in which each span is read."""
        self._seen: dict[RegisterSpan, list[int]] | None = None
        self._is_silent = False

    def expect(self, spans: Iterable[RegisterSpan]) -> None:
        """Those that will be read at each pass."""
        group: list[RegisterSpan] = []
        end = 0
        for span in sorted(set(spans)):
            if group and (
                span.table != group[0].table
                or span.start > end + _WIDEST_GAP
                or span.end > group[0].start + _LONGEST
            ):
                self._join(group)
                group = []
            end = max(end, span.end) if group else span.end
            group.append(span)
        self._join(group)

    def keep_together(self, whole: RegisterSpan, cells: Iterable[Cell]) -> None:
        self._blocks |= {RegisterSpan.of(cell): whole for cell in cells}

    @contextmanager
    def one_pass(self) -> Iterator[None]:
        self._seen = {}
        try:
            yield
        finally:
            self._seen = None

    def forget(self) -> None:
        if self._seen:
            self._seen.clear()

    async def number(self, cell: Cell) -> float:
        return cell.decode(await self.words(RegisterSpan.of(cell)))

    async def words(self, span: RegisterSpan) -> list[int]:
        block = self._blocks.get(span, span)
        try:
            words = await self._block(block)
        except ExceptionResponse as refusal:
            if block == span:
                raise
            if refusal.code not in (ILLEGAL_ADDRESS, ILLEGAL_VALUE):
                # One failing register must not take its neighbours with it.
                return await self._block(span)
            self._split(block)
            return await self.words(span)
        return words[span.start - block.start : span.end - block.start]

    async def put(self, numbers: Sequence[tuple[Cell, float]]) -> None:
        """In one request, so the cells follow each other. Each number must fit its cell."""
        words: list[int] = []
        for cell, number in numbers:
            words += cell.encode(
                number, () if cell.bit is None else await self.words(RegisterSpan.of(cell))
            )
        self.forget()
        (table, at, *_), unit = numbers[0][0], self.device.unit_id
        if table == "coil":
            await self._ask(lambda x: x.write_coil(at, bool(words[0]), device_id=unit))
        elif self.device.single_writes and len(words) == 1:
            await self._ask(lambda x: x.write_register(at, words[0], device_id=unit))
        else:
            await self._ask(lambda x: x.write_registers(at, words, device_id=unit))

    async def _ask(self, request: Request) -> Any:
        """One that was silent gets one try, since the others at its address wait meanwhile."""
        tries, self._is_silent = 1 if self._is_silent else _TRIES, False
        try:
            return await self._connection.ask(request, tries)
        except Silence:
            self._is_silent = True
            raise

    def _join(self, spans: Sequence[RegisterSpan]) -> None:
        if spans:
            block = spans[0]._replace(end=max(span.end for span in spans))
            self._blocks |= dict.fromkeys(spans, block)

    def _split(self, block: RegisterSpan) -> None:
        """The device has a hole there, or takes no read so long."""
        spans = sorted(span for span, its in self._blocks.items() if its == block)
        self._join(spans[: len(spans) // 2])
        self._join(spans[len(spans) // 2 :])
        self._blocks |= {span: span for span in spans if self._blocks[span] == block}

    async def _block(self, block: RegisterSpan) -> list[int]:
        if self._seen and block in self._seen:
            return self._seen[block]
        read, count, unit = _READS[block.table], block.end - block.start, self.device.unit_id
        answer = await self._ask(
            lambda client: read(client, block.start, count=count, device_id=unit)
        )
        # Bits come in whole bytes.
        words = [*map(int, answer.bits[:count])] if block.table in OF_BITS else answer.registers
        if len(words) != count:
            raise PointRefused("gives an answer of the wrong length")
        if self._seen is not None:
            self._seen[block] = words
        return words
