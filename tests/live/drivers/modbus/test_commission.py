import datetime as dt

from typer.testing import CliRunner

from dr_compiler.cli import app
from dr_compiler.live.simulated.battery import SimulatedBattery
from tests.campuses import write_spec
from tests.live.drivers.modbus.peers import Sunspec, whole
from tests.live.drivers.modbus.test_sunspec import OWN, PANELS, STORAGE


def commission(folder, spec, *flags):
    result = CliRunner().invoke(app, ["commission", str(write_spec(folder, spec)), *flags])
    print(result.output)
    return result.exit_code, result.output


def test_it_shows_what_sunspec_found(tmp_path, closing):
    peer = closing(Sunspec({1: {"Mn": "Ma\x1b[2Jker\n", "Md": "5"}, **PANELS, 124: STORAGE}))
    code, text = commission(tmp_path, whole(peer.address, assets={"battery": OWN, "solar": OWN}))
    assert "from register 40000: Ma[2Jker 5, with the models 1, 103, 121, 123 and 124." in text
    assert "OutWRte and InWRte of model 124, with a revert timer of 1200 s" in text
    assert "The battery power is not found: the device has no model 802." in text
    assert (code, peer.writes) == (0, [])


def test_a_step_test_finds_the_signs_right(tmp_path, closing):
    def now():
        return dt.datetime.now(dt.UTC)

    store = closing(SimulatedBattery(now, capacity=60, rating=10, rest=lambda: 10))
    spec = whole(store.address, assets={"battery": OWN}, meter=OWN, poll="0.01 s")
    code, text = commission(tmp_path, spec, "--control")
    assert text.count("The sign is right, and the scale is right.") == 2
    assert (code, store.power) == (0, 0)
