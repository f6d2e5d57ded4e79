"""The plant behind mosquitto. It reports in JSON, and confirms each command and release.

The run's clock is simulated, so no wait here is by time: each ends when drc has the last message.
"""

import asyncio
import json
import threading
from contextlib import ExitStack, closing
from unittest import mock

from benchmarks.faults.plant import Plant
from benchmarks.faults.site import HEARTBEAT, OUTPUTS, Site
from benchmarks.faults.wirings import Wiring
from benchmarks.mosquitto import PATIENCE, Broker, Peer
from dr_compiler.live.drivers.mqtt.client import MqttClient
from dr_compiler.live.drivers.mqtt.inbox import Arrival, Inbox

_STATE, _HELD, _SET, _RELEASED = "plant/state", "plant/held", "plant/set/", "auto"


class Wired(Wiring):
    def __init__(self, site: Site, plant: Plant) -> None:
        super().__init__(site, plant)
        self._count, self._delivered, self._change = 0, 0, threading.Condition()
        put = Inbox.put

        def put_and_note(inbox: Inbox, arrival: Arrival) -> None:
            put(inbox, arrival)
            self._note(arrival)

        with ExitStack() as stack:
            stack.enter_context(mock.patch.object(Inbox, "put", put_and_note))
            stack.enter_context(mock.patch.object(MqttClient, "_await_report", self._reported))
            self._broker = stack.enter_context(closing(Broker()))
            self._peer = stack.enter_context(closing(Peer(self._broker, self._obey)))
            self._peer.publish(_STATE, json.dumps(dict.fromkeys(plant.shown, 0)), retain=True)
            self._peer.catch_up()
            self._stack = stack.pop_all()

    def links(self) -> dict:
        devices = {"plant": {"heartbeat": _SET + HEARTBEAT}}
        return {"mqtt": self.site.link(_keys) | {"broker": self._broker.url, "devices": devices}}

    def settle(self) -> None:
        self._peer.catch_up()
        with self._change:
            if not self._change.wait_for(lambda: self._delivered == self._count, PATIENCE):
                raise TimeoutError("A message has not reached drc.")

    def show(self) -> None:
        self._send(_STATE, self.plant.shown)
        self._report()
        self.settle()

    def close(self) -> None:
        self._stack.close()

    async def _reported(self, point, number) -> None:
        await asyncio.to_thread(self.settle)

    def _obey(self, topic: str, payload: str) -> None:
        if (name := topic.removeprefix(_SET)) in OUTPUTS:
            self.plant.write(name, None if payload == _RELEASED else float(payload))
            self._report()

    def _report(self) -> None:
        self._send(_HELD, {k: _RELEASED if x is None else x for k, x in self.plant.held.items()})

    def _send(self, topic: str, values: dict) -> None:
        with self._change:
            self._count += 1
            self._peer.publish(topic, json.dumps(values | {"count": self._count}))

    def _note(self, arrival: Arrival) -> None:
        with self._change:
            if not arrival.is_retained:
                self._delivered = json.loads(arrival.payload)["count"]
                self._change.notify_all()
            elif not self._count:  # drc has subscribed.
                self._send(_STATE, self.plant.shown)


def _keys(name: str) -> dict:
    if name not in OUTPUTS:
        return {"topic": _STATE, "path": name}
    read_back = {"topic": _HELD, "path": name, "released": _RELEASED}
    return {"topic": _SET + name, "release": _RELEASED, "read_back": read_back}
