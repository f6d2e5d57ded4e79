"""Modbus TCP, by a device's registers or by its SunSpec models."""

from dr_compiler.live.drivers.modbus.client import ModbusClient
from dr_compiler.spec import Spec

__all__ = ["connect"]


def connect(spec: Spec) -> ModbusClient:
    assert spec.links.modbus is not None
    return ModbusClient(spec.links.modbus)
