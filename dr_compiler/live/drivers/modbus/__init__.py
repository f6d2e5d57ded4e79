"""Modbus TCP, by a device's registers or by its SunSpec models."""

from dr_compiler.live.drivers.modbus.client import Client
from dr_compiler.spec import Spec

__all__ = ["connect"]


def connect(spec: Spec) -> Client:
    assert spec.links.modbus is not None
    return Client(spec.links.modbus)
