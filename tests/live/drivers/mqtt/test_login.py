"""Passwords, TLS and access rules, against mosquitto on loopback."""

import logging
import subprocess

import pytest

from benchmarks.mosquitto import Peer
from dr_compiler.problems import InputError
from tests.live.drivers.mqtt.sites import COMMAND, STATUS, answer, charged, said, site, until
from tests.live.openadr.sites import identity

SECRET = "a sécret word"


@pytest.fixture
def guarded(started, tmp_path):
    """A broker that needs TLS, a certificate and a password, and drc's keys for it."""
    theirs, own, users = identity(tmp_path, "broker"), identity(tmp_path, "drc"), tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "drc", SECRET], check=True)
    (tmp_path / "secret").write_bytes(f"{SECRET}\r\n".encode("utf-8-sig"))
    tls = f"certfile {theirs[0]}", f"keyfile {theirs[1]}", f"cafile {own[0]}"
    broker = started(*tls, "require_certificate true", f"password_file {users}")
    login = {"username": "drc", "password_file": str(tmp_path / "secret")}
    keys = {"authority": theirs[0], "certificate": own[0], "key": own[1]}
    return broker, {"broker": f"mqtts://127.0.0.1:{broker.guarded_port}", **login, **keys}


def test_a_login_over_tls(guarded, linked, closing, reporting, caplog):
    caplog.set_level(logging.DEBUG)
    peer = closing(Peer(guarded[0]))
    reporting(lambda: peer.publish("store/state", '{"soc": 50}'))
    links = linked(site(**guarded[1]))
    links.write(answer())
    until(links, lambda: "4" in peer.on(COMMAND))
    assert "cret" not in caplog.text


def test_a_wrong_password_is_told_and_not_shown(guarded, linked, tmp_path):
    (tmp_path / "secret").write_text("another secret")
    links = linked(site(**guarded[1]))
    links.poll()
    assert "refuses drc: not authorized" in said(links) and "secret" not in said(links)


def test_a_broker_that_nobody_vouches_for_is_refused(guarded, linked):
    links = linked(site(**guarded[1] | {"authority": guarded[1]["certificate"]}))
    links.poll()
    assert "has a certificate that drc does not trust" in said(links)


@pytest.mark.parametrize("content", [None, b"", b"secret\nsecret", b"secret\xff"])
def test_a_password_file_of_no_use(linked, tmp_path, content):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match="`password_file` cannot be used") as error:
        linked(site("127.0.0.1", username="drc", password_file=str(tmp_path / "file")))
    assert "secret" not in str(error.value)


@pytest.mark.parametrize("topic", [COMMAND, STATUS])
def test_a_topic_that_the_broker_drops_in_silence(started, linked, closing, tmp_path, topic):
    allowed = {COMMAND, STATUS, "store/state", "store/beat"} - {topic}
    (tmp_path / "rules").write_text("".join(f"topic readwrite {x}\n" for x in allowed))
    broker = started("allow_anonymous true", f"acl_file {tmp_path / 'rules'}")
    links = linked(site(f"127.0.0.1:{broker.guarded_port}", timeout="0.2 s"))
    charged(links, closing(Peer(broker)))
    links.write(answer())
    until(links, lambda: f"needs the broker to let drc write and read {topic}" in said(links))
    assert not links.commands()[0].written
