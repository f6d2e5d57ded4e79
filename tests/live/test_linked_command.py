"""`drc serve` itself, on the real clock."""

import datetime as dt
import subprocess
import sys

from benchmarks.live_week.device import Device
from benchmarks.live_week.utility import VEN_NAME, Utility, signal
from tests.campuses import battery, content, load, write_spec

POINTS = {"AI1": ("percent", 90), "AV1": ("kilowatts", 0), "AV2": ("kilowatts", 0)}


def test_an_event_a_changed_point_and_a_stop(closing, eventually, tmp_path):
    device, utility = closing(Device(POINTS)), closing(Utility())

    def link(target):
        store = {
            "read": {"soc": {"object": "AI1", "unit": "%"}},
            "write": {"power": {"object": target, "unit": "kW"}},
        }
        bacnet = {"address": "127.0.0.1:0", "priority": 12, "assets": {"store": store}}
        links = {
            "bacnet": bacnet | {"devices": {"inverter": {"address": device.address}}},
            "openadr": {"url": utility.url, "ven_name": VEN_NAME},
        }
        assets = {"rest": load(), "store": battery(degradation="1 USD/kWh")}
        return write_spec(tmp_path, content(assets, prices=[0.1] * 24, links=links))

    command = [sys.executable, "-m", "dr_compiler", "serve", link("AV1"), "--control"]
    options = ["--port=0", "--jobs=1", f"--out={tmp_path / 'out'}"]
    with subprocess.Popen([*command, *options], stderr=subprocess.PIPE, text=True) as service:
        try:
            eventually(lambda: device.held("AV1", 12) == 0)
            start = dt.datetime.now(dt.UTC) - dt.timedelta(minutes=1)
            utility.announce("now", [signal("LOAD_DISPATCH", "setpoint", start, 2, 4)])
            eventually(lambda: device.held("AV1", 12) == -6)
            link("AV2")
            eventually(lambda: (device.held("AV1", 12), device.held("AV2", 12)) == (None, -6))
            utility.cancel("now")
            eventually(lambda: device.held("AV2", 12) == 0)
        finally:
            service.terminate()
        said = service.communicate()[1]
    assert (service.returncode, device.held("AV2", 12)) == (0, None)
    assert "Warning" not in said and "Traceback" not in said
