"""The switch answers whatever else is waiting, and says what is not yet confirmed."""

import socket
import threading
from concurrent.futures import wait
from contextlib import ExitStack

from dr_compiler.live.supervision.observation import Command
from dr_compiler.live.web import routes
from tests.live.sites import TOKEN, site

_MORE_THAN_THE_POOL = 60


def abandon(rig, request, body=""):
    head = f"{request} HTTP/1.1\r\nHost: drc\r\nAuthorization: Bearer {TOKEN}\r\n"
    for _ in range(_MORE_THAN_THE_POOL):
        with socket.create_connection(("127.0.0.1", rig.http.base_url.port)) as connection:
            connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())


def test_requests_that_wait_for_a_solve_hold_up_no_others(rig):
    rig.start(site()).http.timeout = 30
    with rig.service._turn:
        for path in ("set-points", "plan", "plan.csv"):
            abandon(rig, f"GET /v1/{path}")
        assert rig.put({"handed_back": True}, path="control")["mode"] == "handed_back"
        rig.put({"assets": {"battery": {"soc": "20 %"}}})


def test_it_answers_while_the_pool_is_full(rig, monkeypatch, eventually):
    rig.start(site()).http.timeout = 30
    waiting, over = [], threading.Event()
    monkeypatch.setattr(rig.service, "put_state", lambda _: waiting.append(1) or [over.wait()])
    with ExitStack() as stack:
        stack.callback(over.set)
        abandon(rig, "PUT /v1/state", "{}")
        eventually(lambda: len(waiting) >= 40)
        assert rig.http.put("/v1/control", content="handed_back: true").is_success
        rig.put({"handed_back": "yes"}, 422, "control")
        assert "handed back" in rig.http.get("/").text
        assert "drc_in_control 0" in rig.http.get("/metrics").text


def test_it_answers_while_health_waits_as_for_a_log_that_nobody_reads(rig, monkeypatch):
    rig.start(site()).http.timeout = 30
    asked, over = threading.Event(), threading.Event()
    monkeypatch.setattr(rig.service, "problems", lambda: (asked.set(), over.wait(), {})[-1])
    with ExitStack() as stack:
        stack.callback(over.set)
        abandon(rig, "GET /v1/health")
        assert asked.wait(60)
        assert rig.put({"handed_back": True}, path="control")["mode"] == "handed_back"


def test_it_waits_for_neither_a_device_nor_the_disk(rig, monkeypatch):
    rig.start(site()).tick()
    links, asked, answers = rig.service.links, threading.Event(), threading.Event()
    commands = [Command("battery: power", "AV1", 6.0, "kW", True)]
    monkeypatch.setattr(routes, "_CONFIRMING_SECONDS", 0)
    monkeypatch.setattr(links, "commands", lambda: commands)
    monkeypatch.setattr(links, "release", lambda: asked.set() or answers.wait())
    with rig.service.store._lock, ExitStack() as stack:
        stack.callback(answers.set)
        release, saving = rig.put({"handed_back": True}, path="control")["notices"]
        assert asked.wait(60) and "switch" in rig.get("health")["topics"]
    assert "battery: power is not yet confirmed" in release and "restart would undo" in saving
    commands[0] = Command("battery: power", "AV1", None, "kW", True)
    wait(rig.service.hand_back(True))
    assert rig.said("switch") == ""


def test_a_write_that_a_hand_back_overtakes_is_released_again(rig, monkeypatch):
    links, calls = rig.start(site()).service.links, []

    def overtaken(_):
        wait(rig.service.hand_back(True))
        calls.append("write")

    monkeypatch.setattr(links, "write", overtaken)
    monkeypatch.setattr(links, "release", lambda: calls.append("release"))
    rig.tick()
    assert calls == ["release", "write", "release"]
