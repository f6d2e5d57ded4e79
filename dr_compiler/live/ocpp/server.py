"""Listens for chargers, and lets in those that know their password."""

import base64
import hashlib
import secrets
import ssl
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from dr_compiler.live.charging.messages import ChargerListener
from dr_compiler.live.host import Now
from dr_compiler.live.ocpp.line import UNHEARD
from dr_compiler.live.ocpp.v16 import Line16
from dr_compiler.live.ocpp.v201 import Line201
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec

MOST_BYTES = 256_000

_KEYS = ("links", "ocpp")
_LINES: dict[Any, type[Line16 | Line201]] = {"ocpp2.0.1": Line201, "ocpp1.6": Line16}


async def listen(spec: Spec, listener: ChargerListener, now: Now) -> Server:
    """Raises `InputError` for a password, a certificate or an address that cannot be had."""
    link, sockets = spec.links.ocpp, dict[str, ServerConnection]()
    assert link is not None
    known = {name: _logins(name, _password(spec, name)) for name in link.chargers}

    def admit(socket: ServerConnection, request: Request) -> Response | None:
        name, given = _name(request), _credentials(request)
        if any(secrets.compare_digest(_digest(given), x) for x in known.get(name, ())):
            if not listener.is_awaited(name):
                return socket.respond(HTTPStatus.SERVICE_UNAVAILABLE, "Try again later.\n")
            if not _LINES.keys() & _protocols(request):
                # The library turns it away.
                listener.refused(name, "it asks for neither OCPP 1.6J nor 2.0.1")
            return None
        why = "its password is wrong" if given else "it sends no password"
        listener.refused(name, why if name in known else "the spec does not list it")
        refusal = socket.respond(HTTPStatus.UNAUTHORIZED, "The ID or the password is wrong.\n")
        refusal.headers["WWW-Authenticate"] = 'Basic realm="drc"'
        return refusal

    async def talk(socket: ServerConnection) -> None:
        assert socket.request is not None
        name = _name(socket.request)
        if earlier := sockets.get(name):
            # A charger that has lost its network comes back before the old connection times out.
            earlier.transport.abort()
        sockets[name] = socket
        try:
            with suppress(ConnectionClosed):
                await _LINES[socket.subprotocol](name, socket, link, listener, now).serve()
        finally:
            if sockets.get(name) is socket:
                del sockets[name]

    try:
        return await serve(
            talk,
            *link.address,
            ssl=_tls(spec) if link.certificate else None,
            process_request=admit,
            subprotocols=list(_LINES),
            max_size=MOST_BYTES,
            compression=None,
            close_timeout=1,
            server_header=None,
            logger=UNHEARD,
        )
    except OSError as error:
        cause = "drc cannot listen on {}:{}: {}.".format(*link.address, error.strerror)
        fix = "Give this machine's own address, and a port that no other program has."
        raise InputError(Problem(spec.place(*_KEYS, "address"), cause, fix)) from None


def _name(request: Request) -> str:
    """A charger adds its ID to whatever URL it was given."""
    return unquote(request.path.partition("?")[0].rpartition("/")[2])


def _credentials(request: Request) -> bytes:
    with suppress(ValueError):
        [header] = request.headers.get_all("Authorization")
        scheme, encoded = header.split()
        if scheme.lower() == "basic":
            return base64.b64decode(encoded)
    return b""


def _protocols(request: Request) -> list[str]:
    return ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).replace(",", " ").split()


def _logins(name: str, password: str) -> list[bytes]:
    """A charger on OCPP 1.6 may take its key in hexadecimal, and send it as bytes."""
    forms = [password.encode()]
    with suppress(ValueError):
        forms.append(bytes.fromhex(password))
    return [_digest(f"{name}:".encode() + form) for form in forms]


def _digest(credentials: bytes) -> bytes:
    """All have one length, so that a comparison takes the same time for any of them."""
    return hashlib.sha256(credentials).digest()


def _password(spec: Spec, name: str) -> str:
    keys = (*_KEYS, "chargers", name, "password_file")
    path = spec.file_at(*keys)
    try:
        if password := path.read_text("utf-8-sig").strip():
            return password
        cause = f"{path} is empty."
    except OSError as error:
        cause = f"drc cannot read {path}: {error.strerror}."
    except UnicodeError:
        cause = f"{path} is not text in UTF-8."
    raise InputError(Problem(spec.place(*keys), cause, f"Put the password of '{name}' in it."))


def _tls(spec: Spec) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    certificate, key = (spec.file_at(*_KEYS, name) for name in ("certificate", "key"))
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = f"drc cannot use {certificate} with {key}: {error.strerror}."
        fix = "Give a certificate and its own key, both in PEM and with no passphrase."
        raise InputError(Problem(spec.place(*_KEYS, "certificate"), cause, fix)) from None
    return context
