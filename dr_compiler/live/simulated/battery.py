"""A synthetic battery with SunSpec's 700 series, and the site's meter beside it."""

import datetime as dt
import math
import threading
from collections.abc import Callable, Sequence

from dr_compiler.live.drivers.modbus.sunspec.models import (
    BASES,
    END,
    MARKER,
    NOT_IMPLEMENTED,
    layout,
)
from dr_compiler.live.host import Now
from dr_compiler.live.simulated.modbus import ModbusServer, live_device
from dr_compiler.spec.sections.links.registers import Cell

_COMMON, _METER, _AC, _CONTROLS, _STORAGE = 1, 213, 701, 704, 713
_SETTINGS = ("WSetEna", "WSetMod", "WSet", "WSetEnaRvrt", "WSetRvrtTms")
_HOUR = dt.timedelta(hours=1)


class _Registers:
    """A chain of models, in which nothing is implemented until it is set."""

    def __init__(self, *model_ids: int) -> None:
        self.words, self._starts = list(MARKER), {}
        for model_id in model_ids:
            self._starts[model_id] = start = len(self.words)
            for slot in layout(model_id).values():
                blank = slot.cell(0).encode(NOT_IMPLEMENTED.get(slot.format, 0), ())
                self.words += blank if len(blank) == slot.size else [0] * slot.size
            self.set(model_id, ID=model_id, L=len(self.words) - start - 2)
        self.words += [END, 0]

    def cell(self, model_id: int, name: str) -> Cell:
        return layout(model_id)[name].cell(self._starts[model_id])

    def get(self, model_id: int, name: str) -> float:
        cell = self.cell(model_id, name)
        return cell.decode(self.words[cell.address : cell.address + cell.size])

    def set(self, model_id: int, **values: float | str) -> None:
        for name, value in values.items():
            cell = self.cell(model_id, name)
            if isinstance(value, str):
                pairs = (value[n : n + 2].ljust(2, "\0") for n in range(0, len(value), 2))
                self.put(cell.address, [int.from_bytes(pair.encode()) for pair in pairs])
            else:
                self.put(cell.address, cell.encode(value, ()))

    def put(self, offset: int, words: Sequence[int]) -> None:
        self.words[offset : offset + len(words)] = words


class SimulatedBattery:
    """It follows `WSet`, and is idle once that is released or reverts. Any thread may use it.

    Sizes are in kWh and kW, and `efficiency` is each way's. With `rest`, which gives the kW that
    the rest of the site draws now, it has a meter too.
    """

    def __init__(
        self,
        now: Now,
        *,
        capacity: float,
        rating: float,
        soc: float = 0.5,
        efficiency: float = 0.95,
        rest: Callable[[], float] | None = None,
        port: int = 0,
    ) -> None:
        self._now, self._rest, self._lock = now, rest, threading.RLock()
        self._capacity, self._rating, self._efficiency = capacity, rating, efficiency
        self._soc, self._drawn = soc, 0.0
        self._time = self._commanded_at = now().astimezone(dt.UTC)
        self._exponent = max(math.ceil(math.log10(1000 * rating / (2**15 - 1))), 0)
        self._map = _Registers(_COMMON, _AC, _CONTROLS, _STORAGE, *([_METER] if rest else []))
        self._map.set(_COMMON, Mn="drc", Md="Synthetic battery")
        self._map.set(_AC, W_SF=self._exponent)
        self._map.set(_CONTROLS, WSet_SF=0, **dict.fromkeys(_SETTINGS, 0))
        self._map.set(_STORAGE, Pct_SF=-2)
        self._server = self._serve(port)
        self.address = self._server.address

    @property
    def power(self) -> float:
        """In kW, and positive while it charges."""
        with self._lock:
            self._advance()
            told = self._told()
            return told * (self._soc < 1 if told > 0 else self._soc > 0) + 0.0

    @property
    def soc(self) -> float:
        self._advance()
        return self._soc

    @property
    def drawn(self) -> float:
        """The kWh that it has drawn so far, less those that it has delivered."""
        self._advance()
        return self._drawn

    def disconnect(self) -> None:
        """It goes on by itself, as behind a cut cable."""
        self._server.close()

    def reconnect(self) -> None:
        self._server.close()
        self._server = self._serve(self._server.port)

    def close(self) -> None:
        self._server.close()

    def _serve(self, port: int) -> ModbusServer:
        return ModbusServer(live_device(1, BASES[0], self._read, self._write), port=port)

    def _told(self) -> float:
        kw = -self._map.get(_CONTROLS, "WSet") / 1000 * self._map.get(_CONTROLS, "WSetEna")
        return min(max(kw, -self._rating), self._rating)

    def _advance(self) -> None:
        with self._lock:
            now, seconds = self._now().astimezone(dt.UTC), self._map.get(_CONTROLS, "WSetRvrtTms")
            if seconds and (end := self._commanded_at + dt.timedelta(seconds=seconds)) < now:
                self._run_until(end)
                self._map.set(_CONTROLS, WSetEna=0)
            self._run_until(now)

    def _run_until(self, time: dt.datetime) -> None:
        kwh = self._told() * max((time - self._time) / _HOUR, 0)
        share = (self._efficiency if kwh > 0 else 1 / self._efficiency) / self._capacity
        soc = min(max(self._soc + kwh * share, 0), 1)
        self._drawn += (soc - self._soc) / share
        self._soc, self._time = soc, max(time, self._time)

    def _read(self) -> list[int]:
        rest = self._rest() if self._rest else None
        with self._lock:
            watts = 1000 * self.power
            self._map.set(_AC, W=-watts / 10**self._exponent)
            self._map.set(_STORAGE, SoC=10_000 * self._soc)
            if rest is not None:
                self._map.set(_METER, W=1000 * rest + watts)
            return list(self._map.words)

    def _write(self, address: int, words: Sequence[int]) -> bool:
        cells = (self._map.cell(_CONTROLS, name) for name in _SETTINGS)
        if (address - BASES[0], len(words)) not in {(x.address, x.size) for x in cells}:
            return False
        with self._lock:
            self._advance()
            self._map.put(address - BASES[0], words)
            self._commanded_at = self._time
        return True
