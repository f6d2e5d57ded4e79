"""How SunSpec's control models take a command, which is in W. A battery's is positive to charge."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dr_compiler.live.drivers.modbus.control import Control, Enabler
from dr_compiler.live.drivers.modbus.sunspec.models import Model
from dr_compiler.live.drivers.modbus.unit import ModbusUnit

_BOTH_WAYS = 0b11
"""Of `StorCtl_Mod`: the limits on charge and on discharge both hold."""
_IN_PER_CENT, _IN_WATTS = 0, 1


class Function(NamedTuple):
    """One way to command a device."""

    control: Control
    name: str
    timer: str
    is_open: bool = False
    """Whether its present values hold nothing back, even if it is enabled."""


Finder = Callable[[ModbusUnit, Model, float | None], Function | None]
"""It is given the inverter's most power in W, and gives None if the model lacks a point."""


def _switched(
    unit: ModbusUnit, model: Model, name: str, per_watt: float, switch: str
) -> Control | None:
    if (step := model.step(name)) is None or model.count(switch) is None:
        return None
    cells = [(model.cell(name), per_watt / step)]
    return Control(unit, cells, None, [Enabler(model.cell(switch), 1, 0)], latches=True)


def _presetting(control: Control, model: Model, **numbers: float) -> Control:
    known = [(model.cell(x), number) for x, number in numbers.items() if model.count(x) is not None]
    return replace(control, presets=known)


def power_limit(unit: ModbusUnit, model: Model, rating: float | None) -> Function | None:
    switch, timer = "WMaxLimPctEna", "WMaxLimPctRvrtTms"
    if model.id == 123:
        switch, timer = "WMaxLim_Ena", "WMaxLimPct_RvrtTms"
    if not rating or not (control := _switched(unit, model, "WMaxLimPct", 100 / rating, switch)):
        return None
    # The panels may be larger than their inverter.
    control = replace(control, most=rating)
    if model.id == 704:
        control = _presetting(control, model, WMaxLimPctEnaRvrt=0)
    return Function(control, "WMaxLimPct", timer, (model.value("WMaxLimPct") or 0) >= 100)


def active_power(unit: ModbusUnit, model: Model, rating: float | None) -> Function | None:
    """Model 704 counts what the inverter delivers as positive."""
    ways = [("WSet", -1.0, _IN_WATTS)]
    ways += [("WSetPct", -100 / rating, _IN_PER_CENT)] if rating else []
    for name, per_watt, mode in ways:
        if control := _switched(unit, model, name, per_watt, "WSetEna"):
            control = _presetting(control, model, WSetMod=mode, WSetEnaRvrt=0)
            return Function(control, name, "WSetRvrtTms")
    return None


def storage_rates(unit: ModbusUnit, model: Model, rating: float | None) -> Function | None:
    """Model 124 has only limits. A negative one on discharge forces a charge, and the reverse."""
    most, step = model.value("WChaMax"), model.step("InWRte")
    if not most or step is None or model.count("StorCtl_Mod") is None:
        return None
    per_watt = 100 / most / step
    cells = [(model.cell("OutWRte"), -per_watt), (model.cell("InWRte"), per_watt)]
    switch = Enabler(model.cell("StorCtl_Mod"), _BOTH_WAYS, 0)
    control = Control(unit, cells, round(100 / step), [switch], latches=True)
    is_open = all((model.value(x) or 0) >= 100 for x in ("OutWRte", "InWRte"))
    return Function(control, "OutWRte and InWRte", "InOutWRte_RvrtTms", is_open)
