"""The starter site's demo, with its battery and meter on Modbus TCP and a charger on OCPP."""

import secrets
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from dr_compiler.control.local.orders import Orders
from dr_compiler.data.records import Instants
from dr_compiler.live.demo import START, Demo
from dr_compiler.live.simulated.battery import SimulatedBattery
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar
from dr_compiler.spec import Spec, load

_BATTERY, _CHARGER = "Office.battery", "CP-01"
_POLL_SECONDS = 300
_ARRIVES, _LEAVES = 18, 7
_VAN_KWH = 40.0
_VAN = {
    "type": "ev",
    "parked": f"{_ARRIVES:02}:00-{_LEAVES:02}:00",
    "charge_power": "11 kW",
    "capacity": f"{2 * _VAN_KWH} kWh",
    "initial": "30 %",
    "at_start": "30 %",
    "soc": ["0 %", "80 %"],
    "departure_min": "80 %",
}


class LinkedDemo(Demo):
    """The devices know of drc only what reaches them over loopback. `stack` closes all."""

    def __init__(self, spec: Path, folder: Path, stack: ExitStack) -> None:
        self._now, self._unlinked_kw = START, 0.0
        password, password_file = secrets.token_urlsafe(), folder.resolve() / "charger.secret"
        password_file.write_text(password)
        self.charger = SimulatedCharger(_CHARGER, password, lambda: self._now)
        self.battery = stack.enter_context(closing(self._battery_of(load(spec))))
        self._park = stack.enter_context(ChargerPark())
        self._park.chargers.append(self.charger)
        links = _links(self.battery.address, password_file)
        super().__init__(spec, folder, overrides={"assets.van": _VAN, "links": links})
        stack.enter_context(self.service)
        self._park.connect(f"ws://127.0.0.1:{self.service.links.charger_port}")
        self._drive_van()

    def _battery_of(self, spec: Spec) -> SimulatedBattery:
        battery: Any = next(x.asset for x in spec.declared() if x.label == _BATTERY)
        return SimulatedBattery(
            lambda: self._now,
            capacity=battery.capacity,
            rating=battery.charge_power,
            soc=battery.initial,
            efficiency=battery.efficiency_in,
            rest=lambda: self._unlinked_kw + self.charger.power(),
        )

    def _simulated(self, spec: Spec) -> Spec:
        linked = "buildings.Office.assets.battery", "assets.van", "links"
        return spec.with_overrides(dict.fromkeys(linked))

    def _obeyed(self, orders: Orders) -> Orders:
        """The simulated part does not see the whole import, so the fast loop alone holds it."""
        return replace(orders, import_band=None, ceiling=None)

    def _meter(self, edges: Instants, kw: float) -> None:
        """The links poll by the real clock, so on this one they are told when to."""
        self._unlinked_kw = kw
        for instant in range(edges[0] + _POLL_SECONDS, edges[1] + 1, _POLL_SECONDS):
            self._now = self._site.timeline.clock.local(instant)
            self._park.advance()
            self.service.links.poll()
        self._drive_van()

    def _drive_van(self) -> None:
        if _LEAVES <= self._now.hour < _ARRIVES:
            self._park.run(self.charger.unplug())
        elif self.charger.outlets[1].car is None:
            self._park.run(self.charger.plug(SimulatedCar(need=_VAN_KWH, tag="van")))


def _links(battery: str, password_file: Path) -> dict[str, Any]:
    modbus = {
        "devices": {"inverter": {"address": battery}},
        "meter": {"sunspec": "inverter"},
        "assets": {_BATTERY: {"sunspec": "inverter"}},
        "poll": f"{_POLL_SECONDS} s",
        "stale": f"{3 * _POLL_SECONDS} s",
    }
    ocpp = {
        "address": "127.0.0.1:0",
        "chargers": {_CHARGER: {"asset": "van", "password_file": str(password_file)}},
        "expiry": f"{3 * _POLL_SECONDS} s",
    }
    return {"modbus": modbus, "ocpp": ocpp}
