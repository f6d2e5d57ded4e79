"""The circuits as a tree with impedances, and whether reactive power counts on a site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.circuits import SiteCircuit, circuits_of
from dr_compiler.site.site import Site
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.electrical import power_unit


@dataclass(frozen=True, eq=False)
class Feeder:
    """Arrays are by circuit. Each circuit's voltage and power are those at its far end."""

    circuits: tuple[SiteCircuit, ...]
    supply: float
    limits: tuple[float, float]
    """Like `supply`, in percent of the nominal voltage."""

    @cached_property
    def path(self) -> Array:
        """In each circuit's row, 1 for itself and for those that feed it."""
        names, path = [each.name for each in self.circuits], np.eye(len(self.circuits))
        for c, circuit in reversed(list(enumerate(self.circuits))):
            if circuit.parent is not None:
                path[c] += path[names.index(circuit.parent)]
        return path

    @cached_property
    def impedance(self) -> np.ndarray:
        return np.array([each.impedance for each in self.circuits], complex)

    @property
    def has_impedance(self) -> bool:
        return bool(self.impedance.any())

    @cached_property
    def drop(self) -> np.ndarray:
        """To first order, the percent that a row's voltage falls for a kW in a column's circuit.

        The imaginary part is that for a kvar.
        """
        return self.path * self.impedance * 1e4 / self.supply

    @cached_property
    def carries_losses(self) -> np.ndarray:
        """Whether a circuit feeds one that has an impedance."""
        return np.abs(self.impedance) @ (self.path - np.eye(len(self.path))) > 0


def feeder_of(site: Site) -> Feeder:
    network, circuits = site.spec.network, tuple(circuits_of(site))
    if network is None:
        return Feeder(circuits, 100.0, (0.0, np.inf))
    low, high = network.limits
    return Feeder(circuits, 100 * network.supply_share, (100 * low, 100 * high))


def has_reactive_power(spec: Spec) -> bool:
    """Whether anything on the site can draw or give some."""
    assets = (declared.asset for declared in spec.declared())
    return any(each.kvar_per_kw or each.inverter_kva < np.inf for each in assets) or any(
        circuit.reactance for circuit in spec.circuits.values()
    )


def is_ac(spec: Spec) -> bool:
    """Whether there is more to the site's wiring than sums of kW."""
    in_kva = any(power_unit(circuit.limit) == "kVA" for circuit in spec.circuits.values())
    return spec.network is not None or in_kva or has_reactive_power(spec)
