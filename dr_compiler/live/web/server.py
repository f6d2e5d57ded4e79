"""Listens, and answers requests beside the loop."""

import errno
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from dr_compiler.live.attention import log
from dr_compiler.live.service import Service
from dr_compiler.live.web.routes import app_of
from dr_compiler.problems import InputError, Place, Problem

_CLOSING_SECONDS = 3


def listen(host: str, port: int) -> socket.socket:
    """Raises `InputError` if that address cannot be had."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
        listener = socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        raise InputError(_cannot_listen(host, port, error)) from None
    if not ipaddress.ip_address(place[0]).is_loopback:
        log.warning("Other machines can reach drc, and HTTP hides no token: put TLS in front.")
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(service: Service, listener: socket.socket, token: str) -> Iterator[None]:
    config = uvicorn.Config(
        app_of(service, token),
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2 * _CLOSING_SECONDS)


def _cannot_listen(host: str, port: int, error: Exception) -> Problem:
    if (number := getattr(error, "errno", None)) == errno.EADDRINUSE:
        fix = "Stop the program that has it, which may be another `drc serve`, or name another."
        return Problem(Place("--port"), f"port {port} is in use.", fix)
    if number == errno.EACCES:
        return Problem(Place("--port"), f"port {port} is not allowed.", "Name one above 1023.")
    cause = f"drc cannot listen on '{host}'."
    return Problem(Place("--host"), cause, "Name an address of this machine, such as 127.0.0.1.")
