"""Equipment behind an MQTT broker."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from dr_compiler.live.drivers.mqtt.client import MqttClient
from dr_compiler.live.drivers.mqtt.session import Login
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.mqtt import Mqtt

__all__ = ["connect"]

_KEYS = ("links", "mqtt")
_LONGEST_PASSWORD = 2**16 - 1


def connect(spec: Spec) -> MqttClient:
    """A broker that is away is no error: it is tried again until it answers."""
    link = spec.links.mqtt
    assert link is not None
    password = _password(spec) if link.password_file else None
    return MqttClient(link, Login(password, _tls(spec, link) if link.broker.has_tls else None))


def _password(spec: Spec) -> str:
    with _blaming(spec, "password_file", "Give a text file that holds the password alone."):
        lines = spec.file_at(*_KEYS, "password_file").read_text("utf-8-sig").strip("\n").split("\n")
        if len(lines) > 1 or not 0 < len(lines[0].encode()) <= _LONGEST_PASSWORD:
            raise ValueError
        return lines[0]


def _tls(spec: Spec, link: Mqtt) -> ssl.SSLContext:
    path = partial(spec.file_at, *_KEYS)
    with _blaming(spec, "authority", "Give certificates in PEM."):
        context = ssl.create_default_context(cafile=path("authority") if link.authority else None)
    if link.certificate:
        with _blaming(spec, "certificate", "Give it and its own `key` in PEM, with no passphrase."):
            context.load_cert_chain(path("certificate"), path("key"), password="")
    return context


@contextmanager
def _blaming(spec: Spec, key: str, fix: str) -> Iterator[None]:
    """An error of decoding would show a part of the secret, so its text is left out."""
    try:
        yield
    except (OSError, ValueError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not one line of text"
        cause = f"`{key}` cannot be used: {why}."
        raise InputError(Problem(spec.place(*_KEYS, key), cause, fix)) from None
