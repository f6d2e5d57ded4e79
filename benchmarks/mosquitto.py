"""A mosquitto of one's own on loopback, and a client of it that plays the devices."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
PATIENCE = 60
"""In seconds, for what must happen."""


class Broker:
    """Anybody may use `port`. With `guarded`, which are lines of its configuration, it has a
    `guarded_port` too."""

    def __init__(self, *guarded: str) -> None:
        if PROGRAM is None:
            raise FileNotFoundError("This needs the program mosquitto.")
        self._folder = TemporaryDirectory()
        self._settings, self._log = (Path(self._folder.name, x) for x in ("conf", "log"))
        self.port, self.guarded_port = _free_ports()
        # As root it would become another user, who cannot read these files.
        lines = ["per_listener_settings true", f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        lines += [f"listener {self.guarded_port} 127.0.0.1", *guarded] if guarded else []
        self._settings.write_text("\n".join([*lines, ""]), "utf-8")
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.start()

    def start(self) -> None:
        with self._log.open("w") as log:
            self.process = subprocess.Popen([PROGRAM, "-c", self._settings], stderr=log)
        while " running" not in (said := self._log.read_text()):
            if self.process.poll() is not None:
                raise OSError(said)
            time.sleep(0.005)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.stop()
        self._folder.cleanup()


class Peer:
    """It hears all topics. `answer` gets each message, in a thread of paho's."""

    def __init__(self, broker: Broker, answer: Callable[[str, str], None] | None = None) -> None:
        self.heard: list[MQTTMessage] = []
        self._answer, self._round_trips = answer, threading.Semaphore(0)
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda client, _, message: self._hear(message)
        client.on_unsubscribe = lambda *_: self._round_trips.release()
        client.connect("127.0.0.1", broker.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe("#")
        client.loop_start()
        self.catch_up()

    def publish(self, topic: str, payload: object, *, retain: bool = False) -> None:
        self._client.publish(topic, payload, retain=retain)

    def catch_up(self) -> None:
        """Returns once the broker has all that it has published, and it has all of the broker's."""
        self._client.unsubscribe("nothing")
        if not self._round_trips.acquire(timeout=PATIENCE):
            raise TimeoutError("The broker does not answer.")

    def on(self, topic: str) -> list[str]:
        self.catch_up()
        return [message.payload.decode() for message in self.heard if message.topic == topic]

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _hear(self, message: MQTTMessage) -> None:
        self.heard.append(message)
        if self._answer:
            self._answer(message.topic, message.payload.decode(errors="replace"))


def _free_ports() -> tuple[int, int]:
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]
