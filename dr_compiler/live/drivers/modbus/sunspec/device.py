"""Chooses among a device's models for each point, and turns their signs into drc's."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dr_compiler.live.drivers import NotOffered, PointRefused, Silence
from dr_compiler.live.drivers.modbus.control import Control
from dr_compiler.live.drivers.modbus.sunspec import controls
from dr_compiler.live.drivers.modbus.sunspec.models import Model, ModelChain, find_chain, read_model
from dr_compiler.live.drivers.modbus.unit import ModbusUnit
from dr_compiler.phrases import listed
from dr_compiler.spec.sections.links.modbus import ModbusPoint
from dr_compiler.spec.sections.links.sunspec import SunspecPoint

Sources = Sequence[tuple[int, str]]
"""Models and their points, the best first."""

_INVERTER = [(x, "W") for x in (701, 103, 102, 101, 113, 112, 111)]
_BATTERY = [(802, "W")]
_READINGS: dict[str, tuple[Sources, int]] = {
    "meter power": ([(x, "W") for x in (203, 204, 202, 201, 213, 214, 212, 211)], 1),
    "solar power": (_INVERTER, -1),
    "battery power": ([*_INVERTER, *_BATTERY], -1),
    "state of charge": ([(713, "SoC"), (802, "SoC"), (124, "ChaState")], 1),
}
"""Each with its sign. Inverters and batteries count what they deliver."""
_RATINGS = [(702, "WMax"), (121, "WMax"), (702, "WMaxRtg"), (120, "WRtg")]
_CONTROLS: dict[str, dict[int, controls.Finder]] = {
    "power limit": {704: controls.power_limit, 123: controls.power_limit},
    "power set point": {704: controls.active_power, 124: controls.storage_rates},
}
_COMMON = 1
_UNTIMED = (
    "has no revert timer, so a command would outlast drc. "
    "Give the device a `heartbeat`, or accept that with `revert_timers: false`"
)
_FOREIGN = "is enabled with no revert timer, and so by another controller. drc leaves it alone"


class SunspecDevice:
    def __init__(self, unit: ModbusUnit, stale: float, points: Iterable[ModbusPoint]) -> None:
        self._unit, self._device, self._points = unit, unit.device, dict.fromkeys(points)
        self._seconds = max(round(3600 * stale), 1)
        self._chain: ModelChain | None = None

    async def read(self, point: ModbusPoint) -> float:
        _, value = await self._reading(point)
        return value

    async def control(self, point: ModbusPoint, *, is_given: bool) -> Control:
        model, (control, _, timer, is_open) = await self._function(point)
        if not self._device.revert_timers:
            return control
        if (seconds := model.count(timer)) is None:
            return replace(control, obstacle=None if self._device.heartbeat else _UNTIMED)
        # drc sets the timer first, so this may be a limit that the grid's operator requires.
        if not seconds and not is_given and await self._unit.number(control.switches[0].cell):
            control = replace(control, is_foreign=True, obstacle=None if is_open else _FOREIGN)
        # A device may count the timer's own register down.
        if not (is_given and 0 < seconds <= self._seconds):
            control = replace(
                control, presets=[*control.presets, (model.cell(timer), self._seconds)]
            )
        return replace(control, is_timed=True)

    async def describe(self) -> list[str]:
        if not self._points:
            return []
        common, chain = await self._model(_COMMON), await self._found()
        name = " ".join(common.text(x) for x in ("Mn", "Md")).strip() if common else ""
        ids = listed([model_id for model_id, _ in chain.models], len(chain.models)) or "none"
        lines = [f"SunSpec from register {chain.base}: {name or 'unnamed'}, with the models {ids}."]
        for point in self._points:
            try:
                lines.append(f"The {point.quantity} is {await self._source(point)}.")
            except PointRefused as refusal:
                lines.append(f"The {point.quantity} {refusal}.")
        return lines

    async def _source(self, point: ModbusPoint) -> str:
        if point.quantity in _READINGS:
            return (await self._reading(point))[0]
        model, function = await self._function(point)
        control = await self.control(point, is_given=False)
        timer = f"a revert timer of {self._seconds} s" if control.is_timed else "no revert timer"
        end = f". It {control.obstacle}" if control.obstacle else f", with {timer}"
        return f"{function.name} of model {model.id}{end}"

    async def _reading(self, point: ModbusPoint) -> tuple[str, float]:
        sources, sign = _READINGS[point.quantity]
        is_hybrid = isinstance(point, SunspecPoint) and point.is_hybrid
        if is_hybrid and point.quantity == "battery power":
            sources = _BATTERY
        if (found := await self._first(sources)) is None:
            raise self._lacking(point, [model_id for model_id, _ in sources])
        name, value = found
        if is_hybrid and point.quantity == "solar power":
            if (battery := await self._first(_BATTERY)) is None:
                raise self._lacking(point, [model_id for model_id, _ in _BATTERY])
            name, value = f"{name} less {battery[0]}", value - battery[1]
        return name, sign * value + 0.0

    async def _function(self, point: ModbusPoint) -> tuple[Model, controls.Function]:
        finders = _CONTROLS[point.quantity]
        if isinstance(point, SunspecPoint) and point.is_hybrid:
            # Model 704 would set the sum of the battery and the panels.
            finders = {x: f for x, f in finders.items() if f is not controls.active_power}
        rating = await self._first(_RATINGS)
        for model_id, find in finders.items():
            model = await self._model(model_id)
            if model and (function := find(self._unit, model, rating[1] if rating else None)):
                return model, function
        raise self._lacking(point, list(finders))

    def _lacking(self, point: ModbusPoint, ids: Sequence[int]) -> PointRefused:
        there = [x for x, _ in self._chain.models if x in ids] if self._chain else []
        why = f"is not implemented in model {listed(there)}"
        if not there:
            why = f"is not found: the device has no model {' or '.join(map(str, sorted(ids)))}"
        is_optional = isinstance(point, SunspecPoint) and point.is_optional
        if not is_optional:
            # A device that is starting up may list its models only later.
            self._chain = None
        return NotOffered(why) if is_optional else PointRefused(why)

    async def _first(self, sources: Sources) -> tuple[str, float] | None:
        for model_id, name in sources:
            if (model := await self._model(model_id)) and (value := model.value(name)) is not None:
                return f"{name} of model {model_id}", value
        return None

    async def _found(self) -> ModelChain:
        self._chain = self._chain or await find_chain(self._unit)
        return self._chain

    async def _model(self, model_id: int) -> Model | None:
        """The first of that ID. After any failure the chain is followed anew."""
        chain = await self._found()
        if (place := next((x for its, x in chain.models if its == model_id), None)) is None:
            return None
        try:
            if (model := await read_model(self._unit, model_id, place)) is None:
                raise PointRefused("has moved, since the device has changed its models")
        except (PointRefused, Silence):
            self._chain = None
            raise
        return model
