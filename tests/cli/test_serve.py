"""`drc serve` as operators start it, stop it and kill it."""

import datetime as dt
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from dr_compiler.cli import serve
from dr_compiler.live.store import Store
from tests.campuses import write_spec
from tests.docs.pages import ROOT, assert_the_readme_shows
from tests.live.sites import CARS, client, data_file, hourly, point, site


@contextmanager
def served(folder, *arguments):
    command = [sys.executable, "-m", "dr_compiler", "serve", "--port=0", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            said = dict(process.stdout.readline().strip().split(": ") for _ in range(3))
            token = (folder / said["Token file"]).read_text("utf-8-sig").strip()
            with client(said["Page"].partition("#")[0], token) as http:
                yield process, http, said
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def test_after_a_kill_it_has_the_same_bids_and_all_that_it_acknowledged(tmp_path):
    hour = dt.datetime.now(dt.UTC).replace(minute=0, second=0, microsecond=0)
    # A zone in which it is about noon, so that no day ends within the test.
    whole = site({"cars": CARS}, timezone=f"Etc/GMT{hour.hour - 12:+}")
    write_spec(tmp_path, whole)
    car = {"asset": "cars[2]", "soc": "10 %", "departure": "14:00"}
    with served(tmp_path, "campus.yaml") as (process, http, said):
        assert said["Page"].startswith("http://127.0.0.1:")
        assert os.name == "nt" or (tmp_path / said["Token file"]).stat().st_mode & 0o077 == 0
        until(lambda: http.get("/v1/plan?day=tomorrow").is_success)
        plans = [http.get(f"/v1/plan?day={day}").json() for day in ("today", "tomorrow")]
        assert http.put("/v1/state", json={"vehicles": [car]}).is_success
        assert http.post("/v1/series/price", json=hourly(hour, [7] * 40, "USD/kWh")).is_success
        process.kill()
    write_spec(
        tmp_path, whole | {"assets": whole["assets"] | {"base": {"type": "load", "power": "3 kW"}}}
    )
    with served(tmp_path, "campus.yaml", "--control") as (process, later, _):
        assert later.headers["Authorization"] == http.headers["Authorization"]
        assert [later.get(f"/v1/plan?day={plan['day']}").json() for plan in plans] == plans
        answer = later.get("/v1/set-points").json()
        assert answer["bid_kw"] == plans[0]["bid_kw"][plans[0]["time"].index(answer["time"])]
        assert (answer["mode"], point(answer, "cars[2]")["power_kw"]) == ("control", 10)
        assert "Power costs 7 USD/kWh" in later.get("/").text
        process.terminate()
        assert process.wait(120) == 0 or os.name == "nt"


def test_the_demo_runs_on_a_fast_clock_and_leaves_nothing(tmp_path):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfsecret\r\n")
    with served(tmp_path, "--demo", "--token-file=token") as (process, http, said):
        page = re.sub(r":\d+", ":8470", said["Page"])
        assert_the_readme_shows("drc serve --demo", f"Page: {page}\n{process.stdout.readline()}")
        until(lambda: http.get("/v1/set-points").json()["time"] >= "2025-07-08T01:00")
        assert len(http.get("/v1/plan").json()["bid_kw"]) == 48
        assert http.get("/v1/health").json()["problems"] == []
        page = http.get("/").text
        assert all(text in page for text in ("Office.hvac", "CP-01", "SunSpec power set point"))
        process.terminate()
        process.wait(120)
    assert os.name == "nt" or not Path(said["State file"]).parent.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["token"]


def test_the_demo_simulates_what_overrides_make_of_its_site(tmp_path):
    keys = "buildings.Office.assets.battery=null", "horizon.step=1 h", "scenarios.reduce.to=2"
    with served(tmp_path, "--demo", *(f"--set={key}" for key in keys)) as (process, http, _):
        assert "no linked devices" in process.stdout.readline()
        until(lambda: http.get("/v1/set-points").json()["time"] >= "2025-07-08T01:00")
        assert http.get("/v1/health").json()["problems"] == []
        assert "Office.battery" not in http.get("/").text
        process.terminate()
        process.wait(120)


@pytest.mark.parametrize(
    ("content", "error"),
    [(None, "no such token file"), (" \n", "token file is empty"), ("a b", "one word")],
)
def test_a_token_file_that_holds_no_token(drc, tmp_path, content, error):
    if content is not None:
        (tmp_path / "token").write_text(content)
    assert error in drc("serve", write_spec(tmp_path, site()), "--token-file=token", status=2).err
    assert not (tmp_path / "build").exists()


def test_a_port_that_is_in_use(drc, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        error = drc("serve", write_spec(tmp_path, site()), "--port", port, status=2).err
    assert f"--port: port {port} is in use." in error


def test_a_second_service_on_the_same_file(drc, tmp_path):
    first = Store(tmp_path / "build/campus/serve.sqlite")
    error = drc("serve", write_spec(tmp_path, site()), "--port=0", status=2).err
    first.close()
    assert "another `drc serve` is running on this file" in error


def test_a_spec_that_cannot_run(drc, tmp_path):
    assert "specs/campus.yaml" in drc("serve", "--port=0", status=2).err.replace(os.sep, "/")
    spec = write_spec(tmp_path, site(series=data_file(tmp_path, "price", [1], "USD/kWh")))
    assert "has not yet happened" in drc("serve", spec, "--port=0", status=2).err
    assert "a site of its own" in drc("serve", spec, "--demo", status=2).err


def test_without_the_extra_it_says_what_to_install(drc, monkeypatch):
    monkeypatch.setattr(serve, "find_spec", lambda name: name != "uvicorn")
    assert "pip install 'dr-compiler[live]'" in drc("serve", "--demo", status=2).err


def test_no_other_command_imports_the_extra():
    script = "import sys, dr_compiler.api, dr_compiler.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert {"dr_compiler.live", *serve._LIBRARIES}.isdisjoint(loaded)
