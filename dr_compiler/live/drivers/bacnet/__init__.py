"""BACnet/IP, and devices behind a router on it."""

from dr_compiler.live.drivers.bacnet.client import Client, application, bound_socket
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec

__all__ = ["application", "bound_socket", "connect"]


def connect(spec: Spec) -> Client:
    link = spec.links.bacnet
    assert link is not None
    try:
        own = bound_socket(link.address)
    except OSError as error:
        cause = f"drc cannot use {link.address}: {error.strerror}."
        fix = "Give this machine's own address, and a port that no other program has."
        raise InputError(Problem(spec.place("links", "bacnet", "address"), cause, fix)) from None
    return Client(own, link, spec.currency)
