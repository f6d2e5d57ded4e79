"""A battery and a meter behind mosquitto, and drc's links to them."""

import datetime as dt
import os
import time

import pytest

from benchmarks.mosquitto import PATIENCE, PROGRAM
from tests.campuses import battery, content, load

COMMAND, BEAT, STATUS = "store/set", "store/beat", "drc/status"


def need_mosquitto():
    if PROGRAM is None:
        (pytest.fail if os.environ.get("DRC_NEEDS_BROKER") else pytest.skip)("needs mosquitto")


def site(broker, command=(), device=(), **keys):
    store = {
        "read": {"soc": {"topic": "store/state", "path": "soc", "unit": "%"}},
        "write": {"power": {"topic": COMMAND, "unit": "kW", "release": "auto", **dict(command)}},
    }
    mqtt = {
        "broker": broker,
        "timeout": "20 s",
        "devices": {"inverter": {"heartbeat": BEAT, **dict(device)}},
        "assets": {"store": store},
    }
    assets = {"rest": load(), "store": battery()}
    return content(assets, prices=[0.1] * 96, links={"mqtt": mqtt | keys})


def answer(power=4.0):
    set_points = [{"asset": "store", "power_kw": power}]
    return {"time": dt.datetime.now(dt.UTC).isoformat(), "minutes": 15, "set_points": set_points}


def until(links, condition, meanwhile=lambda: None):
    """Polls until it holds."""
    end = time.monotonic() + PATIENCE
    while True:
        meanwhile()
        links.poll()
        if condition():
            return
        assert time.monotonic() < end, links.problems()
        time.sleep(0.02)


def said(links):
    return " ".join(links.problems())


def charged(links, peer, soc=50):
    """Reports that state of charge until drc has it."""

    def has_it():
        return any(x.key == "soc" and x.value == soc / 100 for x in links.readings())

    until(links, has_it, lambda: peer.publish("store/state", f'{{"soc": {soc}}}'))
