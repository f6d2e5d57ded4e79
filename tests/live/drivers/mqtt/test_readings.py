"""Against mosquitto on loopback."""

import asyncio
import datetime as dt

import pytest

from benchmarks.live_week.device import Device
from benchmarks.mosquitto import Peer
from dr_compiler.live.drivers import Heard
from dr_compiler.live.supervision.supervisor import Supervisor
from tests.campuses import room, spec_from
from tests.live.drivers.mqtt.sites import COMMAND, answer, charged, said, site, until


def test_a_retained_value_is_no_reading(broker, peer, linked):
    peer.publish("store/state", '{"soc": 80}', retain=True)
    peer.catch_up()
    links = linked(site(broker.url, timeout="0.2 s"))
    links.write(answer())
    until(links, lambda: "has only a retained message" in said(links))
    assert links.read().state == {"assets": {}} and set(peer.on(COMMAND)) <= {"auto"}
    until(
        links,
        lambda: "4" in peer.on(COMMAND),
        lambda: peer.publish("store/state", '{"soc": 80}', retain=True),
    )


def test_a_reading_that_the_dispatch_lacked_asks_for_one_more(broker, peer, linked):
    woken = []
    links = linked(site(broker.url, timeout="0.2 s"), wake=lambda: woken.append(True))
    assert links.read().state == {"assets": {}}
    links.poll()
    assert not woken
    charged(links, peer)
    assert links.read().state["assets"]["store"]["soc"].startswith("0.5")
    charged(links, peer, 51)
    assert len(woken) == 1


def test_a_device_that_falls_silent_is_relinquished(broker, peer, linked):
    links = linked(site(broker.url, timeout="0.2 s", poll="0.2 s", stale="1 s"))
    links.write(answer())
    until(links, lambda: "4" in peer.on(COMMAND), lambda: peer.publish("store/state", '{"soc": 9}'))
    until(links, lambda: "no message for longer" in said(links) and peer.on(COMMAND)[-1] == "auto")
    assert "no fresh reading of store: soc" in said(links)


def test_junk_is_told_and_passes(broker, peer, linked):
    links = linked(site(broker.url, timeout="0.2 s"))
    charged(links, peer)
    for junk, words in (('{"soc": NaN}', "holds 'NaN'"), (b"0" * 5_000_000, "over 256 kB")):
        peer.publish("store/state", junk)
        until(links, lambda words=words: words in said(links))
        assert links.readings()[0].value == 0.5
    charged(links, peer, 51)
    assert said(links) == ""


def test_a_device_that_is_away_gets_no_command(broker, peer, linked, reporting):
    peer.publish("store/LWT", "Offline", retain=True)
    peer.catch_up()
    reporting(lambda: peer.publish("store/state", '{"soc": 50}'))
    links = linked(site(broker.url, device={"availability": {"topic": "store/LWT"}}))
    links.write(answer())
    links.poll()
    assert "does not answer. store/LWT says 'Offline'." in said(links)
    assert peer.on(COMMAND) == [] and links.readings()[0].value is None
    peer.publish("store/LWT", "Online", retain=True)
    until(links, lambda: "4" in peer.on(COMMAND))


def test_a_meter_on_mqtt_and_a_battery_on_bacnet(broker, closing, linked, reporting):
    device = closing(Device({"AI1": ("percent", 50), "AV1": ("kilowatts", 0)}))
    whole, peer = site(broker.url, meter={"topic": "grid", "unit": "W"}), closing(Peer(broker))
    del whole["links"]["mqtt"]["assets"]["store"]["write"]
    whole["links"]["bacnet"] = {
        "address": "127.0.0.1:0",
        "priority": 12,
        "timeout": "20 s",
        "devices": {"plant": {"address": device.address}},
        "assets": {"store": {"write": {"power": {"object": "AV1", "unit": "kW"}}}},
    }
    reporting(lambda: (peer.publish("grid", 9000), peer.publish("store/state", '{"soc": 50}')))
    links = linked(whole)
    links.write(answer())
    until(links, lambda: device.held("AV1", 12) == 4)
    assert {x.key: x.value for x in links.readings()} == {"soc": 0.5, "meter": 9}


class Slow:
    """In the driver's place and on its own clock: devices that report at every third poll."""

    def __init__(self, monkeypatch, whole, value_at):
        self.seconds, self._value_at, self._held = 0, value_at, {}
        monkeypatch.setattr("dr_compiler.live.supervision.field.time", self)
        self._start = dt.datetime.now(dt.UTC)
        self.supervisor = Supervisor(spec_from(whole), {"mqtt": self}, self.now, control=True)

    def now(self):
        return self._start + dt.timedelta(seconds=self.seconds)

    def monotonic(self):
        return self.seconds

    def poll(self, times):
        for _ in range(times):
            self.seconds += 60
            asyncio.run(self.supervisor.poll())
        return " ".join(self.supervisor.problems)

    async def read(self, device, point):
        if point in self._held:
            return self._held[point] or 0.0
        at = (self.seconds - 20) // 180 * 180 + 20
        return Heard(self._value_at(point, at), at)

    async def commanded(self, device, point):
        return self._held.setdefault(point, None)

    async def write(self, device, point, number):
        self._held[point] = number

    async def release(self, device, point):
        self._held[point] = None


def test_a_total_rises_over_the_time_between_its_messages(monkeypatch):
    whole = site("127.0.0.1", meter={"topic": "grid", "unit": "kWh"}, assets={})
    slow = Slow(monkeypatch, whole, lambda point, at: 1000 + 12 * at / 3600)
    slow.poll(3)
    for _ in range(6):
        assert slow.poll(1) == "" and slow.supervisor.readings[0].value == pytest.approx(12)
    assert slow.now() - slow.supervisor.readings[0].time == dt.timedelta(seconds=160)


def test_a_value_is_stuck_only_after_so_many_messages(monkeypatch):
    zone = {"read": {"temperature": {"topic": "zone", "unit": "degC"}}}
    whole = site("127.0.0.1", assets={"zone": zone})
    whole["assets"]["zone"], whole["weather"] = room(), {"temperature": "30 degC"}
    slow = Slow(monkeypatch, whole, lambda _, at: 22 + min(at // 180, 20) * 7 % 11 / 100)
    assert slow.poll(3 * (20 + 14)) == ""
    assert "is stuck" in slow.poll(6)


def test_one_wrong_message_is_one_strike(monkeypatch):
    whole = site("127.0.0.1")
    whole["links"]["mqtt"]["assets"]["store"]["read"]["power"] = {"topic": "kw", "unit": "kW"}

    def value_at(point, at):
        return 50 + at / 200 if point.path else (-4 if 180 < at < 540 else 4)

    slow = Slow(monkeypatch, whole, value_at)
    asyncio.run(slow.supervisor.follow(answer()))
    assert not any("its own power shows" in slow.poll(1) for _ in range(12))
    assert slow.supervisor.commands[0].value == 4
