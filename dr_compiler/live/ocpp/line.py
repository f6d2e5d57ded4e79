"""What a connection to a charger does alike in both versions."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any

from ocpp.charge_point import ChargePoint
from ocpp.exceptions import FormatViolationError, OCPPError
from ocpp.routing import on
from pydantic import ConfigDict, Field, ValidationError, validate_call
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from dr_compiler.live.charging.messages import (
    ChargerListener,
    CompositeSchedule,
    CurrentLimit,
    Unanswered,
)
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
_LENIENT = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)

Identifier = Annotated[str, Field(max_length=255)]
_Handler = Callable[..., Awaitable[Any]]


def hears(action: str) -> Callable[[_Handler], Any]:
    """Checks only what the handler reads, by its annotations.

    Real chargers break the schemas in small ways, as with a long tag or a unit of their own.
    """

    def decorate(handler: _Handler) -> Any:
        checked = validate_call(config=_LENIENT)(handler)

        @wraps(handler)
        async def hear(line: "OcppLine", /, **payload: Any) -> Any:
            try:
                return await checked(line, **payload)
            except ValidationError:
                line._listener.unreadable(line.id, action)
                raise FormatViolationError from None

        return on(action, skip_schema_validation=True)(hear)

    return decorate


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
        self._units = sorted("AW", key=lambda unit: unit != self._charger.rate_unit)
        """Those that it may take. Once it has accepted one, a rejection has another cause."""

    async def serve(self) -> None:
        """A charger that has just booted takes no call before it is accepted, so it goes first."""
        try:
            with suppress(TimeoutError):
                first = await asyncio.wait_for(self._connection.recv(), _FIRST_WORD_SECONDS)
                await self._take(first)
            self._listener.connected(self.id, self)
            while self._response_queue.qsize() < _MOST_STRAY_ANSWERS:
                await self._take(await self._connection.recv())
        finally:
            self._listener.disconnected(self.id, self)

    async def set_default(self, connector: int, amps: float) -> bool:
        """It needs no right clock: it counts from each transaction's start, or else from 1970."""
        for kind, span in (("Relative", {}), ("Absolute", {"start_schedule": written(1)})):
            profile = {"charging_profile_kind": kind}
            if await self._set(connector, _DEFAULT_LEVEL, amps, profile, span):
                return True
        return False

    async def set_limit(self, connector: int, limit: CurrentLimit, start: int) -> bool:
        profile = {"charging_profile_kind": "Absolute", "valid_to": written(limit.until)}
        span = {"start_schedule": written(start), "duration": limit.until - start}
        return await self._set(connector, _LIMIT_LEVEL, limit.amps, profile, span)

    async def clear_limit(self, connector: int) -> bool:
        """Either status says that it is gone."""
        return await self._ask(self._clearing(_profile_id(connector, _LIMIT_LEVEL))) is not None

    async def schedule(self, connector: int) -> CompositeSchedule:
        """An answer that cannot be read tells nothing."""
        request = self._asking_schedule(connector, self._units[0])
        with suppress(TypeError, ValueError, LookupError, AttributeError):
            answer = await self._ask(request, is_checked=False)
            if answer is not None and answer.status == "Accepted":
                start, schedule = self._schedule_in(answer)
                periods = schedule.get("charging_schedule_period") or [{}]
                if (limit := periods[0].get("limit")) is not None:
                    limit = float(limit) / self._per_amp(schedule["charging_rate_unit"])
                return CompositeSchedule(instant(start), limit)
        return CompositeSchedule()

    async def hang_up(self) -> None:
        await self._connection.close()

    @hears("BootNotification")
    async def on_boot_notification(self, **_: Any) -> Any:
        self._listener.booted(self.id)
        return self._call_result.BootNotification(self._time(), _HEARTBEAT_SECONDS, "Accepted")

    @hears("Heartbeat")
    async def on_heartbeat(self, **_: Any) -> Any:
        return self._call_result.Heartbeat(self._time())

    @hears("DataTransfer")
    async def on_data_transfer(self, **_: Any) -> Any:
        return self._call_result.DataTransfer("UnknownVendorId")

    @hears("FirmwareStatusNotification")
    async def on_firmware_status_notification(self, **_: Any) -> Any:
        return self._call_result.FirmwareStatusNotification()

    @hears("SecurityEventNotification")
    async def on_security_event_notification(self, **_: Any) -> Any:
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

    async def _take(self, message: str | bytes) -> None:
        # The library raises TypeError for an action that is no text.
        with suppress(TypeError, Unanswered):
            await self.route_message(message)

    def _per_amp(self, unit: str) -> float:
        return 1000 * self._charger.kw_per_amp if unit == "W" else 1

    def _time(self) -> str:
        return written(self._now().timestamp())

    async def _set(
        self, connector: int, level: int, amps: float, kind: dict[str, str], span: dict[str, Any]
    ) -> bool:
        profile = kind | {"stack_level": level, "charging_profile_purpose": "TxDefaultProfile"}
        for unit in self._units:
            limit = round(amps * self._per_amp(unit), 1)
            periods = [{"start_period": 0, "limit": limit, "number_phases": self._charger.phases}]
            schedule = span | {"charging_rate_unit": unit, "charging_schedule_period": periods}
            request = self._setting(connector, _profile_id(connector, level), profile, schedule)
            if (answer := await self._ask(request)) and answer.status == "Accepted":
                self._units = [unit]
                return True
        return False

    async def _ask(self, request: object, *, is_checked: bool = True) -> Any:
        """None for an error."""
        try:
            return await self.call(request, suppress=True, skip_schema_validation=not is_checked)
        except (TimeoutError, ConnectionClosed, OCPPError):
            # After an answer that is not valid, the charger may have done either thing.
            raise Silence from None


def _profile_id(connector: int, level: int) -> int:
    return 10 * connector + level
