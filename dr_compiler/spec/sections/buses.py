"""Loops of hot or chilled water, and the checks on what is connected to them."""

from typing import TYPE_CHECKING

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.assets import Asset, Carrier, Declared, Mistakes
from dr_compiler.spec.quantities.values import Schema

if TYPE_CHECKING:
    from dr_compiler.spec.campus import Spec

_SOURCES = {"heat": "a `boiler` or a `heat_pump`", "cold": "a `chiller`"}


class Bus(Schema):
    """A loop of hot or chilled water. Any asset of any building may name it."""

    carrier: Carrier
    """What it carries."""
    dump: bool = False
    """Whether a surplus can be rejected at no cost, as by a cooling tower. If not, the bus
    balances exactly in each step."""


def check_ports(spec: "Spec", declared: Declared[Asset]) -> Mistakes:
    for port in declared.asset.ports().values():
        if port.bus is None:
            continue
        keys = (*declared.path, *port.keys)
        fitting = [name for name, bus in spec.buses.items() if port.carrier in (None, bus.carrier)]
        if port.bus not in spec.buses:
            new = f"Add `buses: {{{port.bus}: {{carrier: {port.carrier or 'cold'}}}}}`"
            fix = did_you_mean(port.bus, fitting, "buses") or f"{new} at the top level."
            yield keys, f"There is no bus named '{port.bus}'.", fix
        elif port.bus not in fitting:
            cause = (
                f"'{declared.label}' {'supplies' if port.supplies else 'draws'} {port.carrier} "
                f"here, but the bus '{port.bus}' carries {spec.buses[port.bus].carrier}."
            )
            other = f"Name '{fitting[0]}'" if fitting else f"Add a bus for {port.carrier}"
            yield keys, cause, f"{other}, or correct the `carrier` of '{port.bus}'."


def check_supply(spec: "Spec") -> Mistakes:
    assets = list(spec.declared(absent=True))
    # A misnamed bus is the likelier fault, and has its own message.
    if any(any(check_ports(spec, each)) for each in assets):
        return
    ports = [port for each in assets for port in each.asset.ports().values()]
    for name, bus in spec.buses.items():
        if not any(port.bus == name and port.supplies for port in ports):
            fix = f"Add {_SOURCES[bus.carrier]} with `bus: {name}`, or remove the bus."
            yield ("buses", name), f"Nothing supplies the bus '{name}' with {bus.carrier}.", fix
