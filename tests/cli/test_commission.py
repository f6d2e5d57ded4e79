"""Against a BACnet device on loopback, whose meter answers to its battery."""

import signal
import subprocess
import sys
import time

import pytest

from benchmarks.live_week.device import Device
from dr_compiler.cli import main
from dr_compiler.live.supervision import commissioning
from dr_compiler.live.supervision.step_test import PATTERN, Poll, gain_in
from tests.campuses import battery, content, load, write_spec

POINTS = {
    "AI1": ("kilowatts", 10),
    "AI2": ("percent", 50),
    "AI3": ("kilowatts", 0),
    "AV1": ("kilowatts", 0),
    "AV9": ("no-units", 0),
}


class Site(Device):
    def __init__(self, meter=1, inverter=1, own_power=1, **points):
        super().__init__(POINTS | points)
        self.commands, write = [], self.objects["AV1"].write_property

        async def answer(*arguments):
            await write(*arguments)
            self.commands.append(kw := float(self.objects["AV1"].presentValue))
            self.objects["AI1"].presentValue = meter * (10 + inverter * kw)
            self.objects["AI3"].presentValue = own_power * inverter * kw

        vars(self.objects["AV1"])["write_property"] = answer
        self.show("AI1", 10.0 * meter)

    def spec(self, folder, **keys):
        store = {
            "read": {
                "soc": {"object": "AI2", "unit": "%"},
                "power": {"object": "AI3", "unit": "kW"},
            },
            "write": {"power": {"object": "AV1", "unit": "kW"}},
        }
        bacnet = {
            "address": "127.0.0.1:0",
            "priority": 12,
            "poll": "0.01 s",
            "timeout": "20 s",
            "devices": {"plant": {"address": self.address, "heartbeat": "AV9"}},
            "meter": {"object": "AI1", "unit": "kW"},
            "assets": {"store": store},
        }
        whole = content({"rest": load(), "store": battery()}, links={"bacnet": bacnet | keys})
        return str(write_spec(folder, whole))

    def is_released(self):
        return (self.held("AV1", 12), self.held("AV9", 12)) == (None, None)


@pytest.fixture
def commission(tmp_path, capsys):
    sites = []

    def run(site, *options, **keys):
        sites.append(site)
        with pytest.raises(SystemExit) as end:
            main(["commission", site.spec(tmp_path, **keys), *options])
        return end.value.code, capsys.readouterr().out

    yield run
    for site in sites:
        site.close()


def test_it_shows_each_point_and_writes_nothing(commission):
    status, text = commission(site := Site())
    assert (status, site.writes) == (0, 0) and "5 points, none at fault" in text
    row = next(line for line in text.splitlines() if line.startswith("store: soc"))
    assert row.split()[2:7] == ["analog-input:2", "on", "'plant'", "50", "%"] and row[-2:] == " s"


def test_it_names_each_point_that_is_at_fault(commission):
    status, text = commission(Site(AI2=("percent", 255), AI3=("amperes", 3)), "--control")
    assert status == 1 and "2 at fault" in text and "It was not tested" in text
    assert "showed 255 %, which is impossible" in text and "is in amperes" in text


@pytest.mark.parametrize(
    ("faults", "meter", "own"),
    [
        ({}, "sign is right, and the scale is right", "sign is right, and the scale is right"),
        ({"meter": -1}, "sign is reversed", "sign is right"),
        ({"inverter": -1}, "sign is reversed", "sign is reversed"),
        ({"meter": 5}, "wrong by a factor of 5.", "scale is right"),
        ({"inverter": 0.1}, "wrong by a factor of 0.1.", "wrong by a factor of 0.1."),
        ({"inverter": 0}, "ignores its commands", "ignores its commands"),
    ],
)
def test_a_small_step_shows_sign_and_scale(commission, faults, meter, own):
    status, text = commission(site := Site(**faults), "--control")
    *_, by_meter, by_itself = text.splitlines()
    assert meter in by_meter and own in by_itself and status == bool(faults)
    assert max(map(abs, site.commands)) == 2 and site.is_released()


def test_a_battery_that_ramps_is_not_taken_for_a_wrong_scale():
    """It closes 40 % of the gap to its command in each usual pause between two readings."""

    def gain(pauses):
        polls, power = [], 0.0
        for is_on in (0, 0, *PATTERN * 2):
            power += (1 - 0.6**pauses) * (2 * is_on - power)
            polls.append(Poll(10 + power, 2 * is_on, 0.001))
        return gain_in(polls, len(polls))

    assert commissioning.may_ramp(gain(1)) and not commissioning.may_ramp(gain(5))
    assert gain(5).value == pytest.approx(1, abs=0.2)


def test_it_leaves_alone_what_another_drc_commands(commission):
    (site := Site()).hold("AV1", 12, 3.0)
    status, text = commission(site, "--control")
    assert (status, site.writes, site.held("AV1", 12)) == (1, 0, 3) and "holds 3" in text


def test_it_makes_no_step_near_the_limit(commission):
    status, text = commission(site := Site(), "--control", "--set", "grid.limit=11 kW")
    assert (status, site.writes) == (1, 0) and "could pass the grid's limit" in text


@pytest.mark.skipif(sys.platform == "win32", reason="It has no such signals.")
def test_a_signal_releases_the_step(tmp_path):
    site = Site()
    command = [sys.executable, "-m", "dr_compiler", "commission", "--control"]
    with subprocess.Popen([*command, site.spec(tmp_path, poll="0.5 s")]) as running:
        while not site.held("AV1", 12):
            assert running.poll() is None
            time.sleep(0.01)
        for number in (signal.SIGQUIT, signal.SIGTERM, signal.SIGTERM):
            running.send_signal(number)
    assert running.returncode and site.is_released()
    site.close()
