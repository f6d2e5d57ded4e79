"""Reads and writes single points. A device cannot be asked, so this goes by what it last said."""

import math
import time
from functools import partial
from typing import NamedTuple

from dr_compiler.live.drivers import Heard, PointRefused, Silence, Unheard
from dr_compiler.live.drivers.mqtt.inbox import Inbox, Word
from dr_compiler.live.drivers.mqtt.payloads import (
    command_for,
    is_same,
    number_in,
    quoted,
    release_for,
)
from dr_compiler.live.drivers.mqtt.session import BrokerSession, Login
from dr_compiler.spec.sections.links.mqtt import Mqtt, MqttPoint


class _Sent(NamedTuple):
    number: float | None
    """The last command, until its release is known to have worked."""
    at: float
    is_releasing: bool = False
    """Whether the device is yet to confirm a release."""


class MqttClient:
    """Make it in the event loop that uses it. It has no last will until it first publishes."""

    def __init__(self, link: Mqtt, login: Login) -> None:
        self._link, self._inbox = link, Inbox(link.sources().values())
        self._open = partial(BrokerSession, link, login, self._inbox.topics, self._inbox.put)
        self._session = self._open(has_will=False)
        self._outputs = set(link.written_topics().values())
        self._sent: dict[MqttPoint, _Sent] = {}
        self._timeout, self._first_reached = 3600 * link.timeout, math.inf

    def close(self) -> None:
        self._session.close()

    async def read(self, device: str, point: MqttPoint) -> float | Heard:
        await self._reach(device)
        if point.topic in self._outputs:
            return self._present(point)
        seconds = self._first_reached + self._timeout - time.monotonic()
        await self._session.until(lambda: self._inbox.live(point), seconds)
        if (word := self._inbox.live(point)) is None:
            if self._inbox.latest(point):
                raise Unheard("has only a retained message, which may be of any age")
            raise Unheard("has had no message")
        if word.flaw:
            raise Unheard(word.flaw)
        if time.monotonic() - word.at > 3600 * self._link.stale:
            raise Unheard("has had no message for longer than `stale`")
        return Heard(number_in(word.text, point.when_on), word.at)

    async def commanded(self, device: str, point: MqttPoint) -> float | None:
        await self._reach(device)
        if (sent := self._sent.get(point)) is None:
            raise Unheard("may hold what an earlier run has left")
        if sent.number is None and not sent.is_releasing:
            return None
        if point.read_back is None:
            # So it is sent again at each poll, for a device that has missed it or restarted.
            if time.monotonic() - sent.at > 3600 * self._link.poll / 2:
                raise Unheard("may have lost its command")
            return sent.number
        if (word := self._report(point)) is None:
            if sent.number is None:
                return None
            raise Unheard(f"is not confirmed on {point.read_back.topic}")
        if self._shows(point, None):
            # A slow device may yet take a command that no release has followed.
            del self._sent[point]
            if sent.is_releasing:
                self._sent[point] = _Sent(None, sent.at)
            return None
        return sent.number if self._shows(point, sent.number) else number_in(word.checked())

    async def write(self, device: str, point: MqttPoint, number: float) -> None:
        # Whatever goes wrong from here on, the device may have got it.
        self._sent.pop(point, None)
        await self._publish(device, point, command_for(point, number))
        self._sent[point] = _Sent(number, time.monotonic())
        if point.read_back:
            await self._await_report(point, number)

    async def release(self, device: str, point: MqttPoint) -> None:
        if (payload := release_for(point)) is not None:
            await self._publish(device, point, payload)
        is_checked = point.read_back is not None and point.read_back.released is not None
        earlier = self._sent.get(point)
        number = earlier.number if earlier and is_checked else None
        self._sent[point] = _Sent(number, time.monotonic(), is_checked)
        if is_checked:
            await self._await_report(point, None)

    async def _reach(self, device: str) -> None:
        self._first_reached = min(self._first_reached, await self._session.ready())
        source = self._link.devices[device].availability
        word = source and self._inbox.latest(source)
        if source and word and word.flaw:
            raise Silence(f"Its availability {word.flaw}.")
        if source and word and not is_same(word.text, source.online):
            raise Silence(f"{source.topic} says {quoted(word.text)}.")

    async def _publish(self, device: str, point: MqttPoint, payload: str) -> None:
        await self._reach(device)
        if not self._session.has_will:
            self._session.close()
            self._session = self._open(has_will=True)
        await self._session.publish(point.topic, payload)

    async def _await_report(self, point: MqttPoint, number: float | None) -> None:
        """One that differs may have crossed the command, so only time can tell a refusal."""
        await self._session.until(lambda: self._shows(point, number), self._timeout)

    def _report(self, point: MqttPoint) -> Word | None:
        """Its read-back, unless the device may have reported another while drc was cut off."""
        word = point.read_back and self._inbox.live(point.read_back)
        return word if word and word.at >= (self._session.since or math.inf) else None

    def _shows(self, point: MqttPoint, number: float | None) -> bool:
        """Whether its read-back shows that command, or with None a release."""
        if point.read_back is None or (word := self._report(point)) is None:
            return False
        said = point.read_back.released if number is None else str(round(number, point.decimals))
        return said is not None and is_same(word.text, said)

    def _present(self, point: MqttPoint) -> float:
        sent, word = self._sent.get(point), self._report(point)
        if sent and sent.number is not None and self._shows(point, sent.number):
            return sent.number
        try:
            return number_in(word.text if word else "")
        except PointRefused:
            raise Unheard("shows no value") from None
