"""How a simulated charger speaks OCPP 1.6J and 2.0.1. The library validates every message."""

from typing import TYPE_CHECKING, Any

from ocpp import v16, v201
from ocpp.routing import on

from dr_compiler.live.ocpp.line import UNHEARD

if TYPE_CHECKING:
    from dr_compiler.live.simulated.charger import SimulatedCharger

Readings = list[tuple[str, str | None, float, str]]
"""Each has a measurand, a phase, a value and a unit."""


class Dialect16(v16.ChargePoint):
    def __init__(self, charger: "SimulatedCharger", socket: Any) -> None:
        super().__init__(charger.name, socket, logger=UNHEARD)
        self._charger = charger

    async def boot(self) -> None:
        await self.call(v16.call.BootNotification("Simulated", "drc"), suppress=False)

    async def status(self, number: int, is_free: bool, time: str) -> None:
        status: Any = "NoError", "Available" if is_free else "Charging"
        await self.call(v16.call.StatusNotification(number, *status, timestamp=time), False)

    async def event(self, kind: str, own: dict[str, Any], time: str, readings: Readings) -> None:
        """`own` is the transaction's. The first reading is the register, in Wh."""
        number, register = own["connector"], round(readings[0][2])
        if kind == "Started":
            start = v16.call.StartTransaction(number, own["tag"], register, time)
            own["number"] = (await self.call(start, suppress=False)).transaction_id
        elif kind == "Ended":
            await self.call(v16.call.StopTransaction(register, time, own["number"]), False)
        else:
            values = [
                {"measurand": what, "phase": phase, "value": f"{value:.2f}", "unit": unit}
                for what, phase, value, unit in readings
            ]
            sample = [{"timestamp": time, "sampled_value": values}]
            await self.call(v16.call.MeterValues(number, sample, own["number"]), suppress=False)

    @on("SetChargingProfile")
    async def on_set(self, connector_id: int, cs_charging_profiles: dict[str, Any]) -> Any:
        profile = cs_charging_profiles | {"schedule": cs_charging_profiles["charging_schedule"]}
        status = await self._charger.take(connector_id, profile["charging_profile_id"], profile)
        return v16.call_result.SetChargingProfile(status)

    @on("ClearChargingProfile")
    def on_clear(self, id: int) -> Any:
        return v16.call_result.ClearChargingProfile(self._charger.clear(id))

    @on("GetCompositeSchedule")
    def on_schedule(self, connector_id: int, **_: Any) -> Any:
        time, schedule = self._charger.composite(connector_id)
        accepted: Any = "Accepted"
        return v16.call_result.GetCompositeSchedule(accepted, connector_id, time, schedule)


class Dialect201(v201.ChargePoint):
    def __init__(self, charger: "SimulatedCharger", socket: Any) -> None:
        super().__init__(charger.name, socket, logger=UNHEARD)
        self._charger = charger

    async def boot(self) -> None:
        fields: Any = {"model": "Simulated", "vendor_name": "drc"}, "PowerUp"
        await self.call(v201.call.BootNotification(*fields), suppress=False)

    async def status(self, number: int, is_free: bool, time: str) -> None:
        status: Any = "Available" if is_free else "Occupied"
        await self.call(v201.call.StatusNotification(time, status, number, 1), suppress=False)

    async def event(self, kind: str, own: dict[str, Any], time: str, readings: Readings) -> None:
        values = [
            {"measurand": what, "phase": phase, "value": value, "unit_of_measure": {"unit": unit}}
            for what, phase, value, unit in readings
        ]
        reason = {"Started": "CablePluggedIn", "Ended": "EVDeparted"}.get(
            kind, "MeterValuePeriodic"
        )
        own["sequence"] = own.get("sequence", -1) + 1
        fields: Any = {
            "event_type": kind,
            "timestamp": time,
            "trigger_reason": reason,
            "seq_no": own["sequence"],
            "transaction_info": {"transaction_id": own["id"]},
            "meter_value": [{"timestamp": time, "sampled_value": values}],
        }
        if kind == "Started":
            fields["evse"] = {"id": own["connector"], "connector_id": 1}
            fields["id_token"] = {"id_token": own["tag"], "type": "ISO14443"}
        await self.call(v201.call.TransactionEvent(**fields), suppress=False)

    @on("SetChargingProfile")
    async def on_set(self, evse_id: int, charging_profile: dict[str, Any]) -> Any:
        profile = charging_profile | {"schedule": charging_profile["charging_schedule"][0]}
        status = await self._charger.take(evse_id, profile["id"], profile)
        return v201.call_result.SetChargingProfile(status)

    @on("ClearChargingProfile")
    def on_clear(self, charging_profile_id: int) -> Any:
        return v201.call_result.ClearChargingProfile(self._charger.clear(charging_profile_id))

    @on("GetCompositeSchedule")
    def on_schedule(self, evse_id: int, duration: int, **_: Any) -> Any:
        time, schedule = self._charger.composite(evse_id)
        whole = schedule | {"evse_id": evse_id, "duration": duration, "schedule_start": time}
        fields: Any = {"status": "Accepted", "schedule": whole}
        return v201.call_result.GetCompositeSchedule(**fields)
