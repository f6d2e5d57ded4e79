"""Against mosquitto on loopback."""

import signal
import subprocess
import sys

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.mosquitto import Peer
from dr_compiler.cli import main
from tests.campuses import write_spec
from tests.live.drivers.mqtt.sites import (
    BEAT,
    COMMAND,
    STATUS,
    answer,
    charged,
    said,
    site,
    until,
)

READ_BACK = {"read_back": {"topic": "store/held", "released": "auto"}}


class Inverter(Peer):
    """It confirms what it holds, and has a meter beside it."""

    def __init__(self, broker, sign=1):
        self.held, self.refuses, self._sign = "auto", lambda payload: False, sign
        super().__init__(broker, self._obey)

    def report(self):
        self.publish("store/state", '{"soc": 50}')
        self.publish("grid", 10 + self._sign * (0 if (x := self.held) == "auto" else float(x)))

    def _obey(self, topic, payload):
        if topic == COMMAND:
            self.held = self.held if self.refuses(payload) else payload
            self.publish("store/held", self.held)


@pytest.fixture
def inverter(broker, closing, reporting):
    reporting((made := closing(Inverter(broker))).report)
    return made


def test_a_command_in_json_its_heartbeat_and_its_release(
    broker, inverter, linked, closing, eventually
):
    inverter.refuses = lambda payload: True
    keys = {"unit": "W", "scale": -1, "payload": '{"watts": $value}', "release": 0}
    links = linked(site(broker.url, keys))
    links.poll()
    links.write(answer(2.5))
    links.poll()
    assert links.commands()[0].written and said(links) == ""
    assert len(set(inverter.on(BEAT))) >= 2 and inverter.on(STATUS) == ["online"]
    links.close()
    # The first is for what a killed run may have left.
    assert inverter.on(COMMAND) == ['{"watts": 0}', '{"watts": -2500}', '{"watts": 0}']
    eventually(lambda: inverter.on(STATUS)[-1] == "offline")
    assert {x.topic for x in closing(Peer(broker)).heard if x.retain} == {STATUS}


def test_watching_publishes_nothing(broker, peer, linked):
    links = linked(site(broker.url, READ_BACK, timeout="0.2 s"), control=False)
    charged(links, peer)
    links.write(answer())
    links.poll()
    assert (links.commands()[0].value, said(links)) == (4, "")
    links.close()
    peer.catch_up()
    assert {message.topic for message in peer.heard} == {"store/state"}


def test_no_command_waits_for_a_device_with_a_stored_session(broker, inverter, linked):
    device, got = Client(CallbackAPIVersion.VERSION2, "device", clean_session=False), []
    device.on_subscribe = lambda *_: device.disconnect()
    device.connect("127.0.0.1", broker.port)
    device.subscribe(COMMAND, qos=1)
    device.loop_forever()
    links = linked(site(broker.url))
    links.write(answer())
    until(links, lambda: "4" in inverter.on(COMMAND))
    device.on_message = lambda client, _, message: (got.append(message), device.disconnect())
    device.connect("127.0.0.1", broker.port)
    device.publish(COMMAND, "auto", qos=1)
    device.loop_forever()
    assert got[0].payload == b"auto"


def test_a_command_that_nothing_confirms_is_sent_at_each_poll(broker, inverter, linked):
    links = linked(site(broker.url, poll="0.05 s"))
    links.write(answer())
    until(links, lambda: inverter.on(COMMAND).count("4") >= 3)


def test_a_confirmed_command_is_sent_again_only_once_it_is_lost(broker, inverter, linked):
    links = linked(site(broker.url, READ_BACK | {"decimals": 0}, poll="0.05 s"))
    links.write(answer(3.7))
    until(links, lambda: len(inverter.on(BEAT)) > 5)
    assert inverter.on(COMMAND).count("4") == 1 and said(links) == ""
    inverter.publish("store/held", "auto")
    until(links, lambda: inverter.on(COMMAND).count("4") == 2)


def test_a_refused_command_is_taken_back(broker, inverter, linked):
    inverter.refuses = lambda payload: payload != "auto"
    links = linked(site(broker.url, READ_BACK, timeout="0.2 s"))
    links.write(answer())
    until(links, lambda: "was given 4, and reads back as nothing" in said(links))
    links.release()
    until(links, lambda: inverter.on(COMMAND)[-1] == "auto")


def test_a_refused_release_stops_the_heartbeat(broker, inverter, linked):
    links = linked(site(broker.url, READ_BACK, timeout="0.2 s"))
    links.write(answer())
    until(links, lambda: links.commands()[0].written and inverter.held == "4")
    inverter.refuses = lambda payload: True
    links.release()
    until(links, lambda: "cannot be released, and still holds 4" in said(links))
    assert "stopped the device's heartbeat" in said(links)


def test_after_the_broker_restarts_only_the_present_command_is_sent(broker, linked, closing):
    links = linked(site(broker.url, timeout="0.3 s"))
    charged(links, first := closing(Peer(broker)))
    links.write(answer(1))
    until(links, lambda: "1" in first.on(COMMAND))
    broker.stop()
    until(links, lambda: f"The broker at 127.0.0.1:{broker.port} " in said(links))
    links.write(answer(2))
    links.write(answer(3))
    broker.start()
    charged(links, second := closing(Peer(broker)), 51)
    until(links, lambda: "3" in second.on(COMMAND) and said(links) == "")
    assert set(second.on(COMMAND)) == {"3"} and second.on(STATUS)[-1] == "online"


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
def test_a_broker_that_hangs_is_given_up(broker, peer, linked):
    links = linked(site(broker.url, timeout="0.2 s"))
    charged(links, peer)
    links.write(answer(1))
    until(links, lambda: links.commands()[0].written)
    broker.process.send_signal(signal.SIGSTOP)
    links.write(answer(2))
    assert "is silent" in said(links) and not links.commands()[0].written
    broker.process.send_signal(signal.SIGCONT)
    until(links, lambda: links.commands()[0].written)


def test_a_late_will_is_put_right(broker, inverter, linked):
    links = linked(site(broker.url))
    links.write(answer())
    inverter.publish(STATUS, "offline", retain=True)
    until(links, lambda: inverter.on(STATUS)[-2:] == ["offline", "online"])


def test_the_will_tells_of_a_killed_service(broker, inverter, eventually, tmp_path, closing):
    spec = write_spec(tmp_path, site(broker.url, READ_BACK, poll="1 s"))
    command = [sys.executable, "-m", "dr_compiler", "serve", spec, "--control", "--port=0"]
    with subprocess.Popen([*command, "--jobs=1", f"--out={tmp_path / 'out'}"]) as service:
        try:
            eventually(lambda: inverter.held != "auto")
            assert inverter.on(STATUS) == ["online"]
        finally:
            service.kill()
    eventually(lambda: inverter.on(STATUS) == ["online", "offline"])
    assert closing(Peer(broker)).on(STATUS) == ["offline"]


@pytest.fixture
def commission(tmp_path, capsys):
    def run(whole, *options):
        with pytest.raises(SystemExit) as end:
            main(["commission", str(write_spec(tmp_path, whole)), *options])
        return end.value.code or 0, capsys.readouterr().out

    return run


@pytest.mark.parametrize(("sign", "status", "words"), [(1, 0, "right"), (-1, 1, "reversed")])
def test_commissioning(broker, closing, reporting, commission, monkeypatch, sign, status, words):
    monkeypatch.setattr("dr_compiler.live.supervision.commissioning._SECONDS", 0.01)
    reporting((inverter := closing(Inverter(broker, sign))).report)
    whole = site(broker.url, READ_BACK, meter={"topic": "grid", "unit": "kW"})
    code, out = commission(whole, "--control")
    assert "4 points, none at fault" in out and f"sign is {words}, and the scale is right" in out
    assert (code, inverter.held) == (status, "auto")


def test_commissioning_names_a_topic_that_stays_silent(broker, inverter, commission):
    meter = {"topic": "gird", "unit": "kW"}
    code, out = commission(site(broker.url, meter=meter, timeout="1 s", poll="0.2 s"))
    assert code == 1 and "gird on 'inverter' (meter) has had no message." in out
    inverter.catch_up()
    assert {message.topic for message in inverter.heard} == {"store/state", "grid"}
