"""Where a number lies in a Modbus device, and how its registers hold it."""

import math
import struct
from collections.abc import Sequence
from typing import Literal, NamedTuple

Table = Literal["holding", "input", "coil", "discrete"]
Format = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Order = Literal["high_first", "low_first"]

ADDRESSES = 2**16
OF_BITS = ("coil", "discrete")

_CODES = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}
_NOUNS = {
    "holding": "register",
    "input": "input register",
    "coil": "coil",
    "discrete": "discrete input",
}


class Cell(NamedTuple):
    table: Table
    address: int
    format: Format = "uint16"
    word_order: Order = "high_first"
    byte_order: Order = "high_first"
    bit: int | None = None

    def __str__(self) -> str:
        bit = "" if self.bit is None else f"bit {self.bit} of "
        return f"{bit}{_NOUNS[self.table]} {self.address}"

    @property
    def size(self) -> int:
        """In registers."""
        return struct.calcsize(_CODES[self.format]) // 2

    @property
    def is_bit(self) -> bool:
        return self.bit is not None or self.table in OF_BITS

    def nearest(self, number: float) -> float:
        """What it holds when it is given that. Raises `ValueError` if that does not fit."""
        return self.decode(self.encode(number, [0] * self.size))

    def decode(self, words: Sequence[int]) -> float:
        data = struct.pack(f">{self.size}H", *self._ordered(words))
        if self.bit is not None:
            return int.from_bytes(data) >> self.bit & 1
        number: float = struct.unpack(_CODES[self.format], data)[0]
        return number

    def encode(self, number: float, present: Sequence[int]) -> list[int]:
        """A bit leaves the others of the `present` words as they are."""
        kind = "a bit" if self.is_bit else self.format
        misfit = ValueError(f"{number:.10g} does not fit {kind}")
        if not math.isfinite(number) or (self.is_bit and round(number) not in (0, 1)):
            raise misfit
        code, value = _CODES[self.format], number if "float" in self.format else round(number)
        if self.bit is not None:
            others = int(self._replace(bit=None, format=self._unsigned).decode(present))
            code, value = code.upper(), others & ~(1 << self.bit) | round(number) << self.bit
        try:
            return self._ordered(struct.unpack(f">{self.size}H", struct.pack(code, value)))
        except (struct.error, OverflowError):
            raise misfit from None

    @property
    def _unsigned(self) -> Format:
        return "uint16" if self.size == 1 else "uint32" if self.size == 2 else "uint64"

    def _ordered(self, words: Sequence[int]) -> list[int]:
        """From the device's order to the high end first, and back."""
        if self.byte_order == "low_first":
            words = [word >> 8 | (word & 0xFF) << 8 for word in words]
        return list(reversed(words) if self.word_order == "low_first" else words)
