"""The messages of OCPP 2.0.1. What drc calls a connector is an EVSE here."""

from collections.abc import Mapping
from typing import Any

from ocpp import v201
from ocpp.v201 import call, call_result
from pydantic import BaseModel

from dr_compiler.live.charging.messages import TransactionNews
from dr_compiler.live.ocpp.line import Identifier, OcppLine, hears
from dr_compiler.live.ocpp.samples import MeterValues, instant, samples_in

_ACCEPTED: Any = {"status": "Accepted"}


class _Transaction(BaseModel):
    transaction_id: Identifier


class _Evse(BaseModel):
    id: int


class _Token(BaseModel):
    id_token: str = ""


class Line201(OcppLine, v201.ChargePoint):
    version = "2.0.1"

    @hears("Authorize")
    async def on_authorize(self, **_: Any) -> Any:
        return call_result.Authorize(_ACCEPTED)

    @hears("NotifyEvent")
    async def on_notify_event(self, **_: Any) -> Any:
        return call_result.NotifyEvent()

    @hears("StatusNotification")
    async def on_status_notification(
        self, evse_id: int, connector_status: str, timestamp: str, **_: Any
    ) -> Any:
        is_free = connector_status == "Available"
        self._listener.status(self.id, evse_id, instant(timestamp), is_free=is_free)
        return call_result.StatusNotification()

    @hears("TransactionEvent")
    async def on_transaction_event(
        self,
        event_type: str,
        timestamp: str,
        transaction_info: _Transaction,
        evse: _Evse | None = None,
        id_token: _Token | None = None,
        meter_value: MeterValues | None = None,
        **_: Any,
    ) -> Any:
        news = TransactionNews(
            transaction_info.transaction_id,
            evse.id if evse else None,
            instant(timestamp),
            samples_in(meter_value or ()),
            id_token.id_token if id_token else None,
            begins=event_type == "Started",
            ends=event_type == "Ended",
        )
        await self._listener.transaction(self.id, news)
        return call_result.TransactionEvent(id_token_info=_ACCEPTED if id_token else None)

    @hears("MeterValues")
    async def on_meter_values(self, evse_id: int, meter_value: MeterValues, **_: Any) -> Any:
        if samples := samples_in(meter_value):
            news = TransactionNews(None, evse_id, samples[-1].time, samples)
            await self._listener.transaction(self.id, news)
        return call_result.MeterValues()

    def _setting(
        self, connector: int, number: int, profile: Mapping[str, Any], schedule: Mapping[str, Any]
    ) -> object:
        whole: Any = {**profile, "id": number, "charging_schedule": [{**schedule, "id": number}]}
        return call.SetChargingProfile(connector, whole)

    def _clearing(self, number: int) -> object:
        return call.ClearChargingProfile(charging_profile_id=number)

    def _asking_schedule(self, connector: int, unit: Any) -> object:
        return call.GetCompositeSchedule(duration=60, evse_id=connector, charging_rate_unit=unit)

    def _schedule_in(self, answer: Any) -> tuple[str | None, Mapping[str, Any]]:
        schedule = answer.schedule or {}
        return schedule.get("schedule_start"), schedule
