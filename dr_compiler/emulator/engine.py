"""The process in which EnergyPlus runs. A crash, or what it prints, then cannot harm drc.

It reads its job, and then each step's set points, as lines of JSON. It answers each with what was
measured, and ends when its input does.
"""

import json
import math
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, TextIO

_WEATHER_RUN = 3
"""The kind of simulation that follows sizing."""
_HVAC = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery")
_OTHER = (
    *("InteriorLights", "ExteriorLights", "InteriorEquipment", "ExteriorEquipment"),
    *("WaterSystems", "Refrigeration"),
)
_FUELS = ("NaturalGas", "Propane", "FuelOilNo1", "FuelOilNo2", "DistrictHeatingWater")
_METERS = {
    "hvac": [f"{use}:Electricity" for use in _HVAC],
    "other": [f"{use}:Electricity" for use in _OTHER],
    "fuel": [f"Heating:{fuel}" for fuel in (*_FUELS, "DistrictHeatingSteam")]
    + ["Cooling:DistrictCooling"],
}
_DEAD_BAND = 0.5
"""In K. EnergyPlus stops if a zone's set points cross."""
_SIDES = ("heating", "cooling")


class _Run:
    def __init__(self, job: dict[str, Any], answers: TextIO) -> None:
        from pyenergyplus.api import EnergyPlusAPI

        self._api, self._job, self._answers = EnergyPlusAPI(), job, answers
        self._data, self._state = self._api.exchange, self._api.state_manager.new_state()
        self._handles: dict[tuple[str, ...], int] = {}
        self._ordered: list[float | None] = [None, None]
        self._stopped = False

    def run(self) -> None:
        runtime, state, job = self._api.runtime, self._state, self._job
        runtime.set_console_output_status(state, False)
        runtime.callback_begin_system_timestep_before_predictor(state, self._guarded(self._write))
        runtime.callback_end_zone_timestep_after_zone_reporting(state, self._guarded(self._step))
        runtime.run_energyplus(state, ["-w", job["weather"], "-d", ".", job["building"]])

    def _guarded(self, act: Callable[[], None]) -> Callable[[object], None]:
        """EnergyPlus also calls back while it sizes and warms up, and ignores exceptions."""

        def callback(_: object) -> None:
            data, state = self._data, self._state
            if self._stopped or data.warmup_flag(state) or data.kind_of_sim(state) != _WEATHER_RUN:
                return
            try:
                act()
            except Exception as error:
                self._stop()
                self._answer({"error": str(error)})

        return callback

    def _step(self) -> None:
        self._answer(self._measured())
        if line := sys.stdin.readline():
            self._ordered = json.loads(line)
        else:
            self._stop()

    def _stop(self) -> None:
        self._stopped = True
        self._api.runtime.stop_simulation(self._state)

    def _answer(self, answer: dict[str, Any]) -> None:
        print(json.dumps(answer), file=self._answers, flush=True)

    def _write(self) -> None:
        for zone in self._job["zones"]:
            for side, value in zip(_SIDES, self._set_points(zone), strict=True):
                control = "Zone Temperature Control", f"{side} setpoint", zone
                handle = self._handle("actuator", *control)
                if value is None:
                    self._data.reset_actuator(self._state, handle)
                else:
                    self._data.set_actuator_value(self._state, handle, value)

    def _set_points(self, zone: str) -> tuple[float | None, float | None]:
        """A side that is not commanded keeps its schedule, but yields to the one that is."""
        (heating, cooling), own = self._ordered, self._own(zone)
        if cooling is not None and (wanted := own[0] if heating is None else heating) is not None:
            heating = min(wanted, cooling - _DEAD_BAND)
        elif heating is not None and own[1] is not None:
            cooling = max(own[1], heating + _DEAD_BAND)
        return heating, cooling

    def _own(self, zone: str) -> list[float | None]:
        schedules = self._job["zones"][zone]
        return [
            self._value("Schedule Value", schedules[side]) if side in schedules else None
            for side in _SIDES
        ]

    def _measured(self) -> dict[str, Any]:
        data, state, zones = self._data, self._state, self._job["zones"]
        height = max(math.sin(math.radians(self._value("Site Solar Altitude Angle"))), 0)
        direct, diffuse = (
            self._value(f"Site {part} Solar Radiation Rate per Area")
            for part in ("Direct", "Diffuse")
        )
        per_kw = 3.6e6 * data.zone_time_step(state)
        return {
            "date": [data.month(state), data.day_of_month(state)],
            "zones": [self._value("Zone Air Temperature", zone) for zone in zones],
            "areas": [self._area(zone) for zone in zones],
            "own": [self._own(zone) for zone in zones],
            "outdoor": self._value("Site Outdoor Air Drybulb Temperature"),
            "dew_point": self._value("Site Outdoor Air Dewpoint Temperature"),
            "sun": direct * height + diffuse,
            **{name: self._joules(meters) / per_kw for name, meters in _METERS.items()},
        }

    def _value(self, name: str, key: str = "Environment") -> float:
        handle = self._handle("variable", name, key)
        return float(self._data.get_variable_value(self._state, handle))

    def _area(self, zone: str) -> float:
        parts = ("Zone Floor Area", "Zone Multiplier", "Zone List Multiplier")
        handles = (self._handle("internal_variable", part, zone) for part in parts)
        return float(
            math.prod(self._data.get_internal_variable_value(self._state, h) for h in handles)
        )

    def _joules(self, meters: list[str]) -> float:
        """A building has no meter for what it does not use."""
        handles = (self._handle("meter", meter) for meter in meters)
        return sum(self._data.get_meter_value(self._state, h) for h in handles if h >= 0)

    def _handle(self, kind: str, *names: str) -> int:
        if (key := (kind, *names)) not in self._handles:
            self._handles[key] = getattr(self._data, f"get_{kind}_handle")(self._state, *names)
        if self._handles[key] < 0 and kind != "meter":
            raise LookupError(f"the building has no {' / '.join(names)}.")
        return self._handles[key]


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with os.fdopen(os.dup(1), "w") as _answers:
        os.dup2(2, 1)
        _Run(json.loads(sys.stdin.readline()), _answers).run()
