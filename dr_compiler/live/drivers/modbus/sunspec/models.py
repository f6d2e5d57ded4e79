"""Finds a device's chain of models, and reads their points by SunSpec's own definitions."""

import math
import struct
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from sunspec2.device import get_model_def

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.modbus.connection import (
    DEVICE_FAILURE,
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    ExceptionResponse,
)
from dr_compiler.live.drivers.modbus.unit import ModbusUnit, RegisterSpan
from dr_compiler.spec.sections.links.registers import ADDRESSES, Cell, Format

BASES = (40000, 0, 50000)
MARKER, END = list(struct.unpack(">2H", b"SunS")), 0xFFFF

_MOST_MODELS, _LONGEST, _LARGEST_EXPONENT = 200, 124, 10
_UNMAPPED = (ILLEGAL_ADDRESS, ILLEGAL_VALUE)
_FORMATS: dict[str, Format] = {
    "int16": "int16",
    "sunssf": "int16",
    "int32": "int32",
    "uint32": "uint32",
    "float32": "float32",
}
"""By SunSpec's types. The others that drc uses are one unsigned register."""
NOT_IMPLEMENTED = {"int16": -(2**15), "uint16": 2**16 - 1, "int32": -(2**31), "uint32": 2**32 - 1}


class Slot(NamedTuple):
    offset: int
    """From the model's ID."""
    size: int
    format: Format
    scale_factor: str | None

    def cell(self, start: int) -> Cell:
        return Cell("holding", start + self.offset, self.format)


@cache
def layout(model_id: int) -> dict[str, Slot]:
    """Its points by name, but for those of its groups."""
    slots, offset = {}, 0
    for point in get_model_def(model_id)["group"]["points"]:
        form = _FORMATS.get(point["type"], "uint16")
        slots[point["name"]] = Slot(offset, point["size"], form, point.get("sf"))
        offset += point["size"]
    return slots


class ModelPlace(NamedTuple):
    start: int
    length: int
    """With the two registers of its ID and its length."""


class ModelChain(NamedTuple):
    base: int
    models: list[tuple[int, ModelPlace]]


@dataclass(frozen=True)
class Model:
    """As one request has shown it, so that each value fits its scale factor."""

    id: int
    start: int
    words: Sequence[int]

    def cell(self, name: str) -> Cell:
        return layout(self.id)[name].cell(self.start)

    def count(self, name: str) -> float | None:
        """None if it is not implemented."""
        slot = layout(self.id)[name]
        if len(words := self.words[slot.offset : slot.offset + slot.size]) < slot.size:
            return None
        count = self.cell(name).decode(words)
        return count if math.isfinite(count) and count != NOT_IMPLEMENTED.get(slot.format) else None

    def step(self, name: str) -> float | None:
        """What one count stands for. None without a valid scale factor."""
        if (scale_factor := layout(self.id)[name].scale_factor) is None:
            return 1.0
        exponent = self.count(scale_factor)
        return None if exponent is None or abs(exponent) > _LARGEST_EXPONENT else 10.0**exponent

    def value(self, name: str) -> float | None:
        count, step = self.count(name), self.step(name)
        return None if count is None or step is None else count * step

    def text(self, name: str) -> str:
        slot = layout(self.id)[name]
        data = b"".join(x.to_bytes(2) for x in self.words[slot.offset : slot.offset + slot.size])
        text = data.partition(b"\0")[0].decode(errors="replace")
        return "".join(filter(str.isprintable, text)).strip()


async def read_model(unit: ModbusUnit, model_id: int, place: ModelPlace) -> Model | None:
    """None if another stands there now."""
    slots = layout(model_id).values()
    within = [x for x in slots if x.offset + x.size <= min(place.length, _LONGEST)]
    span = RegisterSpan("holding", place.start, place.start + within[-1].offset + within[-1].size)
    unit.keep_together(span, (slot.cell(place.start) for slot in within))
    words = await unit.words(span)
    return (
        Model(model_id, place.start, words) if words[:2] == [model_id, place.length - 2] else None
    )


async def find_chain(unit: ModbusUnit) -> ModelChain:
    for base in BASES:
        if await _pair(unit, base, (*_UNMAPPED, DEVICE_FAILURE)) == MARKER:
            return ModelChain(base, await _models_from(unit, base + 2))
    raise PointRefused(
        "is not found: no SunSpec marker is at register 40000, 0 or 50000. "
        "Turn SunSpec on in the device, and check its `unit_id`"
    )


async def _models_from(unit: ModbusUnit, start: int) -> list[tuple[int, ModelPlace]]:
    models: list[tuple[int, ModelPlace]] = []
    # Some devices leave out the end model.
    while (header := await _pair(unit, start, _UNMAPPED)) and header[0] not in (0, END):
        if len(models) == _MOST_MODELS or start + header[1] + 4 > ADDRESSES:
            raise PointRefused("is not found: the device's chain of SunSpec models has no end")
        models.append((header[0], ModelPlace(start, header[1] + 2)))
        start += header[1] + 2
    return models


async def _pair(unit: ModbusUnit, start: int, absent: Collection[int]) -> list[int] | None:
    """None after one of the `absent` exceptions. Makers differ in which they give."""
    try:
        return await unit.words(RegisterSpan("holding", start, start + 2))
    except ExceptionResponse as refusal:
        if refusal.code not in absent:
            raise
        return None
