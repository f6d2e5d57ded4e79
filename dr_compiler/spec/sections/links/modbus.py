"""The keys of the link to equipment on Modbus TCP, by its registers or its SunSpec models."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, Any, ClassVar, Self

from pydantic import Discriminator, Field, PlainValidator, Tag, model_validator

from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.quantities.values import MAPPING, KeyPath, Schema, Written
from dr_compiler.spec.sections.links.bacnet import Endpoint
from dr_compiler.spec.sections.links.equipment import (
    AssetPoints,
    BaseDevice,
    BasePoint,
    EquipmentLink,
    Use,
)
from dr_compiler.spec.sections.links.registers import ADDRESSES, OF_BITS, Cell, Format, Order, Table
from dr_compiler.spec.sections.series import Number

# Every model has a `register` from `ABCMeta`. That would also take the place of an inherited
# default, so each class declares the key anew.
warnings.filterwarnings("ignore", 'Field name "register"', UserWarning)

_PORT = 502
_WRITABLE = ("holding", "coil")


def _endpoint(value: object) -> Endpoint:
    host, colon, port = str(value).strip().partition(":")
    with suppress(ValueError):
        if not re.fullmatch(r"(?=.*[a-z])[\w-]{1,63}(\.[\w-]{1,63})*", host, re.I | re.ASCII):
            address = IPv4Address(host)
            if address.is_multicast or address.is_reserved or address.is_unspecified:
                raise ValueError
        if 0 < (number := int(port) if colon else _PORT) < 2**16:
            return Endpoint(host, number)
    raise ValueError(
        f"'{value}' is not the address of one device. "
        "Write one such as 192.0.2.40, or 192.0.2.40:1502 with a port."
    )


Host = Annotated[
    Endpoint, PlainValidator(_endpoint), Written("an address or a name, and a `:port`")
]
RegisterNumber = Annotated[int, Field(ge=0, lt=ADDRESSES, strict=True)]


class _Layout(Schema):
    table: Table = "holding"
    """The kind of register: `discrete` is a discrete input."""
    format: Format = "uint16"
    """How its registers hold the number."""
    word_order: Order = "high_first"
    """Which of its registers comes first."""
    byte_order: Order = "high_first"
    """Which byte of each register comes first."""
    bit: Annotated[int, Field(ge=0, strict=True)] | None = None
    """Takes this bit alone, as 0 or 1. The lowest is bit 0."""

    def _cell_at(self, register: int) -> Cell:
        return Cell(self.table, register, self.format, self.word_order, self.byte_order, self.bit)

    def _check(self, cell: Cell, **written: float | None) -> None:
        given = sorted(self.model_fields_set & _Layout.model_fields.keys() - {"table"})
        if self.table in OF_BITS and given:
            raise ValueError(f"{cell} is one bit, and has no `{given[0]}`. Remove it.")
        if self.bit is not None and ("float" in self.format or self.bit >= 16 * cell.size):
            raise ValueError(
                f"the format {self.format} has no bit {self.bit}. Correct `bit` or `format`."
            )
        if cell.address + cell.size > ADDRESSES:
            raise ValueError(f"the {self.format} at {cell} runs past the last register. Lower it.")
        for key, number in written.items():
            if number is not None:
                _check_fit(cell, key, number)


def _check_fit(cell: Cell, key: str, number: float) -> None:
    fix = "Write the register's own number, before any `scale`, or correct `format`."
    try:
        held = cell.nearest(number)
    except ValueError as misfit:
        raise ValueError(f"the `{key}` of {misfit}. {fix}") from None
    if held != number and "float" not in cell.format:
        raise ValueError(f"the `{key}` of {number:g} is no whole number. {fix}")


class ModbusEnable(_Layout):
    """A register that makes a device follow a written point, such as its control mode."""

    register: RegisterNumber = Field()
    """Its address, counted from zero."""
    value: Number = 1.0
    """What it holds while drc commands the point."""
    release: Number = 0.0
    """What hands the device back to its own controls."""

    @model_validator(mode="after")
    def _switches(self) -> Self:
        self._check(self.cell, value=self.value, release=self.release)
        if self.value == self.release:
            raise ValueError("`value` and `release` are the same, so nothing would be handed back.")
        return self

    @property
    def cell(self) -> Cell:
        return self._cell_at(self.register)


class ModbusHeartbeat(_Layout):
    """A register that drc writes at each poll while it commands the device."""

    register: RegisterNumber = Field()
    """Its address, counted from zero."""
    value: Number | None = None
    """What is written each time. By default the number counts up, and a bit toggles."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self._check(self.cell, value=self.value)
        return self

    @property
    def cell(self) -> Cell:
        return self._cell_at(self.register)


Enables = Annotated[
    Annotated[ModbusEnable, MAPPING] | Annotated[tuple[ModbusEnable, ...], Tag("<list>")],
    Discriminator(lambda x: "<list>" if isinstance(x, list | tuple) else MAPPING.tag),
]


class ModbusPoint(_Layout, BasePoint):
    """A number in a Modbus device: at a `register`, or wherever its `sunspec` models have it."""

    register: RegisterNumber | None = None
    """Its address, counted from zero. What a manual calls 40011 is usually 10."""
    sunspec: str | None = None
    """The name of a SunSpec device, in place of `register`, `device` and `unit`."""
    release: Number | None = None
    """The register's own number, before `scale`, that ends drc's command. Needed if written."""
    enable: Enables = ()
    """What must be set for the device to follow this point."""

    is_shared: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _on_its_device(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "sunspec" not in keys:
            return keys
        for key in sorted(keys.keys() - {"sunspec", "scale"}):
            raise ValueError(
                f"a `sunspec` point is found by itself, and has no `{key}`. Remove it."
            )
        return keys | {"device": keys["sunspec"], "unit": "W"}

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.sunspec is None:
            if self.register is None:
                raise ValueError("this point is nowhere. Give its `register`, or `sunspec`.")
            self._check(self.cell, release=self.release)
        return self

    @property
    def cell(self) -> Cell:
        assert self.register is not None
        return self._cell_at(self.register)

    @property
    def enables(self) -> tuple[ModbusEnable, ...]:
        return self.enable if isinstance(self.enable, tuple) else (self.enable,)

    @property
    def quantity(self) -> str:
        """What a SunSpec point stands for, unless its asset says otherwise."""
        return "meter power"

    @property
    def location(self) -> str:
        return str(self.cell) if self.sunspec is None else f"SunSpec {self.quantity}"


class Beat(BasePoint):
    """A device's heartbeat: its own register, SunSpec's revert timers, or both."""

    own: ModbusHeartbeat | None

    @property
    def location(self) -> str:
        return str(self.own.cell) if self.own else "SunSpec revert timers"


class ModbusDevice(BaseDevice):
    """A Modbus TCP device, or one behind a gateway. Those at one address share a connection."""

    address: Host
    """Where it is, or else its gateway. The port is 502 by default."""
    unit_id: Annotated[int, Field(ge=0, le=255, strict=True)] = 1
    """Its number at that address."""
    heartbeat: ModbusHeartbeat | None = None
    """The register of its watchdog."""
    revert_timers: bool = True
    """With `false`, drc sets no SunSpec revert timer, and its commands outlast a killed run."""
    single_writes: bool = False
    """Writes one register with function 6, for a device that lacks function 16."""

    @property
    def location(self) -> str:
        return f"{self.address} (unit {self.unit_id})"


class ModbusAsset(AssetPoints[ModbusPoint]):
    """The points of one asset. A temperature may have a list of them, one for each zone."""

    sunspec: str | None = None
    """For a battery or panels, the device whose models give the points that are not named here."""


class Modbus(EquipmentLink[ModbusPoint, ModbusDevice, ModbusAsset]):
    """The site's equipment, on [Modbus TCP](../guides/modbus.md)."""

    def heartbeats(self) -> Iterator[Use]:
        timed = {x.sunspec for _, x in self.points(written=True)}
        for name, device in self.devices.items():
            if device.heartbeat or (name in timed and device.revert_timers):
                beat = Beat.model_construct(own=device.heartbeat, device=name, unit="")
                yield Use(("devices", name, "heartbeat"), beat, None, "heartbeat")

    def points(self, *, written: bool) -> Iterator[tuple[KeyPath, ModbusPoint]]:
        uses = self.outputs() if written else self.inputs()
        return ((x.keys, x.point) for x in uses if isinstance(x.point, ModbusPoint))

    def mistakes(self) -> Mistakes:
        for keys, point in self.points(written=False):
            for key in sorted(point.model_fields_set & {"release", "enable"}):
                yield (*keys, key), f"A point that is only read has no `{key}`.", "Remove it."
        for keys, point in self.points(written=True):
            if point.sunspec is None and point.release is None:
                cause = "Modbus has no priorities, so a written point needs a `release`."
                yield keys, cause, "Add the number that ends drc's command, such as `release: 0`."
            elif point.sunspec is not None and type(point) is ModbusPoint:
                cause = "SunSpec can command only a battery's `power` and the panels' `output`."
                yield keys, cause, "Name a `register`."
        yield from self._clashes()

    def _written_cells(self) -> Iterator[tuple[KeyPath, str, Cell, ModbusEnable | None]]:
        for keys, point in self.points(written=True):
            if point.sunspec is None:
                name = self.device_of(point)
                yield keys, name, point.cell, None
                yield from (((*keys, "enable"), name, x.cell, x) for x in point.enables)
        for name, device in self.devices.items():
            if device.heartbeat:
                yield ("devices", name, "heartbeat"), name, device.heartbeat.cell, None

    def _clashes(self) -> Mistakes:
        """Points may share an enable, or have different bits of one register."""
        taken: dict[tuple[str, str, int], list[tuple[KeyPath, Cell, ModbusEnable | None]]] = {}
        for keys, name, cell, enable in self._written_cells():
            if cell.table not in _WRITABLE:
                yield (
                    keys,
                    f"{str(cell).capitalize()} cannot be written.",
                    "Name a holding register or a coil.",
                )
            device = self.devices[name].location if name in self.devices else name
            span = range(cell.address, cell.address + cell.size)
            lists = [taken.setdefault((device, cell.table, at), []) for at in span]
            for first, other, its_enable in dict.fromkeys(x for each in lists for x in each):
                are_apart = None not in (cell.bit, other.bit) and cell.bit != other.bit
                # Two points of one location are refused for every driver.
                is_known = enable == its_enable and str(cell) == str(other)
                if not are_apart and not is_known:
                    cause = f"{cell} overlaps what is written for `{'.'.join(map(str, first))}`."
                    yield keys, cause, "Give each registers of its own."
            for each in lists:
                each.append((keys, cell, enable))
