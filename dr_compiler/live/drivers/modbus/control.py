"""The registers behind one written point, whether the spec names them or SunSpec does."""

import asyncio
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.modbus.unit import ModbusUnit
from dr_compiler.phrases import figure
from dr_compiler.spec.sections.links.modbus import ModbusPoint
from dr_compiler.spec.sections.links.registers import Cell

_SETTLING = (0.1, 0.4)
"""The seconds between further looks at a register that does not yet show what was written."""

Numbers = Sequence[tuple[Cell, float]]


class Enabler(NamedTuple):
    cell: Cell
    on: float
    off: float


@dataclass(frozen=True)
class Control:
    """It writes only what a register does not hold already, since many lie in flash."""

    unit: ModbusUnit
    cells: Numbers
    """Neighbours, each with its count for one of the point's."""
    rest: float | None
    """The count that each gets on release."""
    switches: Sequence[Enabler] = ()
    presets: Numbers = ()
    """They must hold before a command, and stay after it."""
    most: float = math.inf
    """A limit above this holds nothing back, and is written as this."""
    latches: bool = False
    """Whether its switches are written after a new value, and else before."""
    is_timed: bool = False
    """Whether it reverts unless its value is written again."""
    is_foreign: bool = False
    """Whether it is known to hold another controller's command."""
    obstacle: str | None = None
    """Why it must not be commanded."""

    @classmethod
    def at(cls, unit: ModbusUnit, point: ModbusPoint) -> Self:
        switches = [Enabler(each.cell, each.value, each.release) for each in point.enables]
        return cls(unit, [(point.cell, 1.0)], point.release, switches)

    async def number(self, given: float | None) -> float:
        """What was `given` stands for its rounded count, so that rounding is no fault."""
        if given is not None and await self._hold(self._counts(given)[:1]):
            return given
        cell, factor = self.cells[0]
        count = await self.unit.number(cell)
        return (count if math.isfinite(count) else self.rest or 0.0) / factor

    async def is_idle(self, given: float | None, shared: Collection[Enabler]) -> bool:
        """`shared` are the switches that drc keeps on for other points."""
        on = [x for x in self.switches if await self._hold([(x.cell, x.on)])]
        if self.is_foreign or (self.switches and not on):
            return True
        if any(switch not in shared for switch in on):
            return False
        is_given = given is not None and await self._hold(self._counts(given))
        is_blank = not math.isfinite(await self.unit.number(self.cells[0][0]))
        return not is_given and (is_blank or await self._hold(self._resting()))

    async def check(self, given: float) -> None:
        """Refuses a command that stands in its register, and lacks the rest."""
        counts = self._counts(given)
        if await self._hold(counts[:1]):
            await self._require([*counts, *self.presets, *((x.cell, x.on) for x in self.switches)])

    def accept(self, number: float) -> None:
        """Refuses what `write` would, before anything is written."""
        if self.obstacle:
            raise PointRefused(self.obstacle)
        self._counts(number)

    async def write(self, number: float) -> None:
        for preset in self.presets:
            await self._set([preset])
        await self._require(self.presets)
        is_new = self.latches and await self._set(self._counts(number))
        for switch in self.switches:
            await self._set([(switch.cell, switch.on)], anew=is_new)
        if not self.latches:
            await self._set(self._counts(number))

    async def renew(self, number: float) -> None:
        if self.is_timed and not await self.is_idle(number, ()):
            await self.unit.put(self._counts(number))

    async def release(self, shared: Collection[Enabler]) -> None:
        try:
            await self._set(self._resting())
        finally:
            for switch in reversed(self.switches):
                if switch not in shared:
                    await self._set([(switch.cell, switch.off)])

    def _resting(self) -> Numbers:
        return [] if self.rest is None else [(cell, self.rest) for cell, _ in self.cells]

    def _counts(self, number: float) -> Numbers:
        try:
            return [
                (cell, cell.nearest(min(number, self.most) * factor)) for cell, factor in self.cells
            ]
        except ValueError as misfit:
            raise PointRefused(f"cannot take its command, since {misfit}") from None

    async def _hold(self, numbers: Numbers) -> bool:
        return all([await self.unit.number(cell) == cell.nearest(x) for cell, x in numbers])

    async def _require(self, numbers: Numbers) -> None:
        for cell, number in numbers:
            if (found := await self.unit.number(cell)) != cell.nearest(number):
                raise PointRefused(f"needs {figure(number)} in {cell}, which holds {figure(found)}")

    async def _set(self, numbers: Numbers, *, anew: bool = False) -> bool:
        """Whether it had to write."""
        if not anew and await self._hold(numbers):
            return False
        await self.unit.put(numbers)
        for seconds in _SETTLING:
            if await self._hold(numbers):
                break
            await asyncio.sleep(seconds)
            self.unit.forget()
        return True
