"""One client of the broker, which connects again by itself.

paho runs the socket in a thread of its own, so any event loop will do, and Windows' too.
"""

import asyncio
import socket
import ssl
import struct
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from dr_compiler.live.drivers import PointRefused, Silence
from dr_compiler.live.drivers.mqtt.inbox import Arrival
from dr_compiler.spec.sections.links.mqtt import Mqtt

_ONLINE, _OFFLINE = b"online", b"offline"
_KEEPALIVE, _LONGEST_PAUSE = 20, 8
"""In seconds. The broker sends the will after one and a half times the first in silence."""
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_UNUSED = "drc/ping"
"""To unsubscribe from it is a round trip that publishes nothing."""


@dataclass(frozen=True)
class Login:
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


class BrokerSession:
    """Make it in the event loop that uses it. Only one that `has_will` may publish."""

    def __init__(
        self,
        link: Mqtt,
        login: Login,
        topics: Collection[str],
        deliver: Callable[[Arrival], None],
        *,
        has_will: bool,
    ) -> None:
        self._link, self._deliver, self.has_will = link, deliver, has_will
        self._own = {link.status, *link.written_topics().values()} if has_will else set()
        self._topics = sorted({*topics, *self._own})
        self._timeout, self._began = 3600 * link.timeout, time.monotonic()
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()
        self.since: float | None = None
        """When it had subscribed and had all retained messages. None while it is not connected."""
        self._trouble: str | None = None
        self._echoes: dict[str, bytes] = {}
        self._round_trips, self._is_closed = 0, False
        self._client = self._started(login)

    async def ready(self) -> float:
        """Returns `since`. Only the first connection is waited for."""
        seconds = self._began + 3 * self._timeout - time.monotonic()
        await self.until(lambda: self.since or self._trouble, seconds)
        if self.since is None:
            raise Silence(f"The broker at {self._link.broker} {self._trouble or 'is silent'}.")
        return self.since

    async def until(self, condition: Callable[[], object], seconds: float) -> bool:
        """Whether it came to hold in that time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._news.clear()
                    await self._news.wait()
        return bool(condition())

    async def publish(self, topic: str, text: str) -> None:
        """Returns once the broker has passed it on, which drc sees as a subscriber itself.

        At QoS 0 and not retained, neither paho nor the broker keeps it for later.
        """
        await self.ready()
        # The will of a connection that broke may come long after the next one is made.
        if self._echoes.get(self._link.status) != _ONLINE:
            self._client.publish(self._link.status, _ONLINE, retain=True)
        self._echoes.pop(topic, None)
        self._client.publish(topic, text)
        if not await self.until(lambda: topic in self._echoes or not self.since, self._timeout):
            await self._probe()
        await self.ready()
        for needed in (topic, self._link.status):
            if needed not in self._echoes:
                raise PointRefused(f"needs the broker to let drc write and read {needed}")

    def close(self) -> None:
        self._is_closed = True
        if self.has_will:
            # A broker drops the will of a client that takes its leave.
            self._client.publish(self._link.status, _OFFLINE, retain=True)
        self._client.disconnect()
        if self.since:
            self._client.loop_stop()

    async def _probe(self) -> None:
        """Breaks a connection that hangs, or a command in its buffer would still arrive."""
        before = self._round_trips
        self._client.unsubscribe(_UNUSED)
        if await self.until(
            lambda: self._round_trips > before or not self.since, 2 * self._timeout
        ):
            return
        if isinstance(own := self._client.socket(), socket.socket):
            with suppress(OSError):
                own.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
                # That of a TLS socket would take its state from under paho's thread.
                socket.socket.shutdown(own, socket.SHUT_RDWR)
        self._lost("is silent")

    def _started(self, login: Login) -> Client:
        link, client = self._link, Client(CallbackAPIVersion.VERSION2, clean_session=True)
        client.username_pw_set(link.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        if self.has_will:
            client.will_set(link.status, _OFFLINE, qos=1, retain=True)
        client.connect_timeout = 3 * self._timeout
        client.reconnect_delay_set(1, _LONGEST_PAUSE)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_unsubscribe = lambda *_: self._tell(self._answered)
        client.on_disconnect = lambda *_: self._tell(self._dropped)
        # paho calls it while it handles the error.
        client.on_connect_fail = lambda *_: self._tell(self._lost, _failure(sys.exception()))
        client.connect_async(link.broker.host, link.broker.port, _KEEPALIVE)
        client.loop_start()
        return client

    def _on_connect(
        self, client: Client, _: Any, flags: Any, reason: ReasonCode, *more: Any
    ) -> None:
        if self._is_closed:
            client.disconnect()
        elif reason.is_failure:
            self._tell(self._lost, f"refuses drc: {str(reason).lower()}")
        else:
            if isinstance(own := client.socket(), socket.socket):
                own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._topics:
                client.subscribe([(topic, 0) for topic in self._topics])
            client.unsubscribe(_UNUSED)

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        payload, is_retained = bytes(message.payload), bool(message.retain)
        self._tell(self._received, Arrival(message.topic, payload, is_retained, time.monotonic()))

    def _tell(self, change: Callable[..., None], *arguments: object) -> None:
        """From paho's thread. The methods below, and all state, belong to the event loop."""
        with suppress(RuntimeError):  # The loop has ended.
            self._loop.call_soon_threadsafe(change, *arguments)
            self._loop.call_soon_threadsafe(self._news.set)

    def _received(self, arrival: Arrival) -> None:
        if arrival.topic not in self._own:
            self._deliver(arrival)
        elif not arrival.is_retained:
            self._echoes[arrival.topic] = arrival.payload

    def _answered(self) -> None:
        self.since, self._trouble = self.since or time.monotonic(), None
        self._round_trips += 1

    def _dropped(self) -> None:
        """A refusal comes first, and says more."""
        self._lost(self._trouble or "has closed the connection")

    def _lost(self, trouble: str) -> None:
        self.since, self._trouble = None, trouble
        self._echoes.clear()


def _failure(error: BaseException | None) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that drc does not trust: {error.verify_message.rstrip('.')}"
    if isinstance(error, ssl.SSLError):
        return f"agrees on no TLS connection: {error.reason}"
    return f"cannot be reached: {getattr(error, 'strerror', None) or error}"
