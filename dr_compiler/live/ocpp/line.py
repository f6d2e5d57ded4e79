"""What a connection to a charger does alike in both versions."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ocpp.charge_point import ChargePoint
from ocpp.exceptions import OCPPError
from ocpp.routing import on
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from dr_compiler.live.charging.messages import ChargerListener, CompositeSchedule, CurrentLimit
from dr_compiler.live.drivers import Silence
from dr_compiler.live.host import Now
from dr_compiler.live.ocpp.samples import instant, written
from dr_compiler.spec.sections.links.ocpp import Ocpp

UNHEARD = logging.Logger("unheard", logging.CRITICAL + 1)
"""For the libraries, which would log passwords and drivers' tags."""

_HEARTBEAT_SECONDS = 300
_FIRST_WORD_SECONDS = 3
_MOST_STRAY_ANSWERS = 16
_DEFAULT_LEVEL, _LIMIT_LEVEL = 0, 1


class OcppLine(ChargePoint):
    """Both profiles are `TxDefaultProfile`s, so that a limit also binds the next vehicle."""

    version: str
    _call: Any
    _call_result: Any

    def __init__(
        self, name: str, socket: ServerConnection, link: Ocpp, listener: ChargerListener, now: Now
    ) -> None:
        super().__init__(name, socket, 3600 * link.timeout, UNHEARD)
        self._charger, self._listener, self._now = link.chargers[name], listener, now

    async def serve(self) -> None:
        """A charger that has just booted takes no call before it is accepted, so it goes first."""
        try:
            with suppress(TimeoutError):
                first = await asyncio.wait_for(self._connection.recv(), _FIRST_WORD_SECONDS)
                await self.route_message(first)
            self._listener.connected(self.id, self)
            while self._response_queue.qsize() < _MOST_STRAY_ANSWERS:
                await self.route_message(await self._connection.recv())
        finally:
            self._listener.disconnected(self.id, self)

    async def set_default(self, connector: int, amps: float) -> bool:
        """It counts from each transaction's start, and so needs no clock."""
        profile = {"charging_profile_kind": "Relative"}
        return await self._set(connector, _DEFAULT_LEVEL, amps, profile, {})

    async def set_limit(self, connector: int, limit: CurrentLimit, start: int) -> bool:
        profile = {"charging_profile_kind": "Absolute", "valid_to": written(limit.until)}
        span = {"start_schedule": written(start), "duration": limit.until - start}
        return await self._set(connector, _LIMIT_LEVEL, limit.amps, profile, span)

    async def clear_limit(self, connector: int) -> bool:
        """Either status says that it is gone."""
        return await self._ask(self._clearing(_profile_id(connector, _LIMIT_LEVEL))) is not None

    async def schedule(self, connector: int) -> CompositeSchedule:
        answer = await self._ask(self._asking_schedule(connector, self._charger.rate_unit))
        if answer is None or answer.status != "Accepted":
            return CompositeSchedule()
        start, schedule = self._schedule_in(answer)
        periods = schedule.get("charging_schedule_period") or [{}]
        if (limit := periods[0].get("limit")) is not None:
            in_watts = schedule["charging_rate_unit"] == "W"
            limit = float(limit) / (1000 * self._charger.kw_per_amp if in_watts else 1)
        return CompositeSchedule(instant(start), limit)

    @on("BootNotification")
    def on_boot_notification(self, **_: Any) -> Any:
        self._listener.booted(self.id)
        return self._call_result.BootNotification(self._time(), _HEARTBEAT_SECONDS, "Accepted")

    @on("Heartbeat")
    def on_heartbeat(self, **_: Any) -> Any:
        return self._call_result.Heartbeat(self._time())

    @on("DataTransfer")
    def on_data_transfer(self, **_: Any) -> Any:
        return self._call_result.DataTransfer("UnknownVendorId")

    @on("FirmwareStatusNotification")
    def on_firmware_status_notification(self, **_: Any) -> Any:
        return self._call_result.FirmwareStatusNotification()

    @on("SecurityEventNotification")
    def on_security_event_notification(self, **_: Any) -> Any:
        return self._call_result.SecurityEventNotification()

    def _setting(
        self, connector: int, number: int, profile: Mapping[str, Any], schedule: Mapping[str, Any]
    ) -> object:
        raise NotImplementedError

    def _clearing(self, number: int) -> object:
        raise NotImplementedError

    def _asking_schedule(self, connector: int, unit: str) -> object:
        raise NotImplementedError

    def _schedule_in(self, answer: Any) -> tuple[str | None, Mapping[str, Any]]:
        raise NotImplementedError

    def _time(self) -> str:
        return written(self._now().timestamp())

    async def _set(
        self, connector: int, level: int, amps: float, kind: dict[str, str], span: dict[str, Any]
    ) -> bool:
        unit, phases = self._charger.rate_unit, self._charger.phases
        limit = round(amps * (1000 * self._charger.kw_per_amp if unit == "W" else 1), 1)
        periods = [{"start_period": 0, "limit": limit, "number_phases": phases}]
        schedule = span | {"charging_rate_unit": unit, "charging_schedule_period": periods}
        profile = kind | {"stack_level": level, "charging_profile_purpose": "TxDefaultProfile"}
        request = self._setting(connector, _profile_id(connector, level), profile, schedule)
        answer = await self._ask(request)
        return answer is not None and answer.status == "Accepted"

    async def _ask(self, request: object) -> Any:
        """None for an error. The library validates the request and the answer."""
        try:
            return await self.call(request, suppress=True)
        except (TimeoutError, ConnectionClosed, OCPPError):
            # After an answer that is not valid, the charger may have done either thing.
            raise Silence from None


def _profile_id(connector: int, level: int) -> int:
    return 10 * connector + level
