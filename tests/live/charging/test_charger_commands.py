"""`drc commission` and `drc serve` on the guide's site, on the real clock."""

import datetime as dt
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from websockets.exceptions import InvalidStatus

from benchmarks.faults.chargers import KW_PER_AMP, MINUTE, PASSWORD
from dr_compiler.cli import main
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar
from tests.docs.pages import blocks, save

(_, SPEC), (_, COMMISSIONED), *_ = blocks("guides/chargers.md")
CHARGER = "links.ocpp.chargers.CP-01"


def now():
    return dt.datetime.now(dt.UTC)


@pytest.fixture
def port(tmp_path, monkeypatch):
    """Writes the guide's spec and its passwords, with a port that is free."""
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
    save(SPEC.replace(":9000", f":{number}"), tmp_path)
    for n in (1, 2, 3):
        (tmp_path / f"cp-0{n}.secret").write_text(PASSWORD)
    return number


@pytest.fixture
def park():
    with ChargerPark() as park:
        for n, version in enumerate(["1.6", "2.0.1", "1.6"], 1):
            park.chargers.append(SimulatedCharger(f"CP-0{n}", PASSWORD, now, version=version))
        yield park


def connects(park, port, chargers=()):
    """False while drc does not listen."""
    with suppress(ConnectionRefusedError):
        away = (x for x in chargers or park.chargers if not x.is_connected)
        park.run(*(x.connect(f"ws://127.0.0.1:{port}") for x in away))
        return True
    return False


@pytest.fixture
def drc(capsys):
    def run(command, *arguments):
        with pytest.raises(SystemExit) as end:
            main([command, "campus.yaml", *arguments])
        return end.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def commission(drc, park, port, eventually):
    def run(*options):
        with ThreadPoolExecutor() as pool:
            connected = pool.submit(eventually, lambda: connects(park, port))
            result = drc("commission", *options)
            connected.result()
        return result

    return run


def test_commissioning_prints_what_the_guide_shows(commission, park):
    park.chargers[1].quirks.clock_error = 60 * MINUTE
    status, text = commission("--control")
    assert (status, text.splitlines()) == (1, COMMISSIONED.splitlines()[1:])
    assert not any(x.outlets[1].profiles for x in park.chargers)


def test_commissioning_sends_no_profile_without_control(commission, park):
    status, text = commission()
    assert status == 0 and "3 chargers, none at fault" in text
    assert not any(x.profiles_taken for x in park.chargers)


def test_commissioning_names_a_charger_that_rejects_profiles(commission, park):
    park.chargers[0].quirks.rejects_profiles = True
    status, text = commission("--control")
    assert status == 1 and "'CP-01' rejects a profile on connector 1" in text


def test_commissioning_leaves_a_session_with_its_charger(drc, park, port, eventually):
    """It is checked and sent away while drc still waits for the others."""
    first, url = park.chargers[0], f"ws://127.0.0.1:{port}"
    park.run(first.plug(SimulatedCar()))

    def visit():
        eventually(lambda: connects(park, port, [first]))
        try:
            with pytest.raises(InvalidStatus, match="503"):
                park.run(first.connect(url))
        finally:
            connects(park, port, park.chargers[1:])

    with ThreadPoolExecutor() as pool:
        visited = pool.submit(visit)
        status, _ = drc("commission", "--control")
        visited.result()
    assert status == 0 and first.profiles_taken == 1 and len(first._queue) == 1


def test_commissioning_passes_a_charger_of_watts_that_clears_nothing(commission, park):
    vars(park.chargers[0].quirks).update(rejects=["A"], cannot_clear=True)
    status, text = commission("--control")
    assert status == 0 and "accepted, and left to expire" in text


def test_commissioning_names_a_charger_that_does_not_come(drc, port):
    status, text = drc("commission", "--wait=0")
    assert status == 1 and "'CP-03' has not connected" in text


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (f"{CHARGER}.asset=car", "Did you mean 'cars'"),
        (f"{CHARGER}.voltage=400 V", "write 231 V"),
        (f"{CHARGER}.max_current=5 A", "a vehicle needs 6 A"),
        (f"{CHARGER}.default_current=3 A", "Write 0 A, or at least 6 A"),
        (f"{CHARGER}.password_file=none.secret", "cannot read none.secret"),
        ("links.ocpp.address=9000", "no address with a port"),
        ("links.ocpp.certificate=campus.yaml", "go together"),
    ],
)
def test_a_mistake_is_named(drc, port, change, said):
    status, text = drc("commission", "--wait=0", "--set", change)
    assert status == 2 and said in " ".join(text.split())


def test_a_port_that_is_taken_is_named(drc, port):
    with socket.create_server(("127.0.0.1", port)):
        status, text = drc("commission", "--wait=0")
    assert status == 2 and f"cannot listen on 127.0.0.1:{port}" in " ".join(text.split())


def test_the_feeder_holds_after_a_real_kill(park, port, eventually):
    def offered(minutes=0):
        return [x.offered(1, now() + minutes * MINUTE) for x in park.chargers]

    # At any time of day, the vehicle then needs its full current.
    hurry = "--set=assets.cars.need=400 kWh"
    options = ["campus.yaml", "--control", "--port=0", "--jobs=1", hurry]
    with subprocess.Popen([sys.executable, "-m", "dr_compiler", "serve", *options]) as service:
        try:
            eventually(lambda: connects(park, port) and offered() == [10, 10, 11])
            park.run(park.chargers[0].plug(SimulatedCar()))
            eventually(lambda: offered() == [15.9, 10, 0])
        finally:
            service.kill()
    assert max(KW_PER_AMP * sum(offered(n / 2)) for n in range(60)) <= 22
    assert (offered(15), offered(21)) == ([10, 10, 0], [10, 10, 11])
