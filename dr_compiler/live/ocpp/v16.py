"""The messages of OCPP 1.6J."""

import zlib
from collections.abc import Mapping
from typing import Any

from ocpp import v16
from ocpp.v16 import call, call_result

from dr_compiler.live.charging.messages import SampledValues, TransactionNews
from dr_compiler.live.ocpp.line import OcppLine, hears
from dr_compiler.live.ocpp.samples import MeterValues, instant, samples_in

_ACCEPTED: Any = {"status": "Accepted"}


class Line16(OcppLine, v16.ChargePoint):
    version = "1.6"

    @hears("Authorize")
    async def on_authorize(self, **_: Any) -> Any:
        return call_result.Authorize(_ACCEPTED)

    @hears("DiagnosticsStatusNotification")
    async def on_diagnostics_status_notification(self, **_: Any) -> Any:
        return call_result.DiagnosticsStatusNotification()

    @hears("StatusNotification")
    async def on_status_notification(self, connector_id: int, status: str, **more: Any) -> Any:
        time = instant(more.get("timestamp"))
        self._listener.status(self.id, connector_id, time, is_free=status == "Available")
        return call_result.StatusNotification()

    @hears("StartTransaction")
    async def on_start_transaction(
        self,
        connector_id: int,
        meter_start: int | float,
        timestamp: str,
        id_tag: str | None = None,
        **_: Any,
    ) -> Any:
        # A message that is sent twice gets the same number, also after a restart.
        number = zlib.crc32(ascii((self.id, connector_id, meter_start, timestamp)).encode())
        number, time = number % (2**31 - 1) + 1, instant(timestamp)
        samples = [SampledValues(time, meter_start / 1000)]
        news = TransactionNews(str(number), connector_id, time, samples, id_tag, begins=True)
        await self._listener.transaction(self.id, news)
        return call_result.StartTransaction(number, _ACCEPTED)

    @hears("MeterValues")
    async def on_meter_values(
        self,
        connector_id: int,
        meter_value: MeterValues,
        transaction_id: int | None = None,
        **_: Any,
    ) -> Any:
        if samples := samples_in(meter_value):
            # A charger writes 0 or -1 for a transaction whose number it never learnt.
            name = str(transaction_id) if (transaction_id or 0) > 0 else None
            news = TransactionNews(name, connector_id, samples[-1].time, samples)
            await self._listener.transaction(self.id, news)
        return call_result.MeterValues()

    @hears("StopTransaction")
    async def on_stop_transaction(
        self,
        transaction_id: int,
        meter_stop: float,
        timestamp: str,
        transaction_data: MeterValues | None = None,
        **more: Any,
    ) -> Any:
        time = instant(timestamp)
        last = SampledValues(time, meter_stop / 1000)
        samples = [*samples_in(transaction_data or ()), last]
        news = TransactionNews(str(transaction_id), None, time, samples, ends=True)
        await self._listener.transaction(self.id, news)
        return call_result.StopTransaction(_ACCEPTED if "id_tag" in more else None)

    def _setting(
        self, connector: int, number: int, profile: Mapping[str, Any], schedule: Mapping[str, Any]
    ) -> object:
        whole = {**profile, "charging_profile_id": number, "charging_schedule": schedule}
        return call.SetChargingProfile(connector, whole)

    def _clearing(self, number: int) -> object:
        return call.ClearChargingProfile(id=number)

    def _asking_schedule(self, connector: int, unit: Any) -> object:
        return call.GetCompositeSchedule(connector, 60, unit)

    def _schedule_in(self, answer: Any) -> tuple[str | None, Mapping[str, Any]]:
        return answer.schedule_start, answer.charging_schedule or {}
