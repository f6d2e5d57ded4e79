"""The network: the voltages at which the circuits' impedances count."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, PlainValidator, TypeAdapter

from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.equipment.electrical import Voltage
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema, Written

if TYPE_CHECKING:
    from dr_compiler.spec.campus import Spec

_PLAUSIBLE = 0.5, 1.5
_OfNominal = Annotated[float, Measure(Dimension.FRACTION, 0)]


def _around_nominal(limits: tuple[float, float]) -> tuple[float, float]:
    if not _PLAUSIBLE[0] <= limits[0] < limits[1] <= _PLAUSIBLE[1]:
        raise ValueError(
            "these are the lowest and the highest voltage as shares of the nominal one, from "
            "50 % to 150 %. Write a pair such as [95 %, 105 %]."
        )
    return limits


def _supply(value: object) -> float:
    if str(value).rstrip().lower().endswith("v"):
        return TypeAdapter(Voltage).validate_python(value)
    if not _PLAUSIBLE[0] <= (share := units.parse(value, Dimension.FRACTION)) <= _PLAUSIBLE[1]:
        raise ValueError(f"{value} is no likely supply. Write one such as 410 V or 102.5 %.")
    return share


class Network(Schema):
    """Makes the circuits a radial, balanced, three-phase network, with voltages and losses."""

    voltage: Voltage
    """The nominal voltage at the grid connection, line to line."""
    limits: Annotated[tuple[_OfNominal, _OfNominal], AfterValidator(_around_nominal)] = (0.9, 1.1)
    """The lowest and highest voltage at each circuit's far end, as shares of its nominal one."""
    supply: (
        Annotated[float, PlainValidator(_supply), Written("a voltage, or a share of `voltage`")]
        | None
    ) = None
    """The voltage at which the grid holds the connection. By default the nominal one."""

    @property
    def supply_share(self) -> float:
        supply = self.supply or 1.0
        return supply if supply <= _PLAUSIBLE[1] else supply / self.voltage


def check_network(spec: "Spec") -> Mistakes:
    network = spec.network
    for name, circuit in spec.circuits.items():
        given = [k for k in ("resistance", "reactance", "voltage") if getattr(circuit, k)]
        if network is None and given:
            cause = f"The circuit '{name}' has a {given[0]}, and the site has no voltage."
            yield ("circuits", name, given[0]), cause, "Add `network: {voltage: 400 V}`."
        elif network is None and circuit.limit is None:
            fix = "Add one such as `limit: 50 kW`, or a `network` and an impedance."
            yield ("circuits", name), f"The circuit '{name}' has no `limit`.", fix
    if network is None:
        return
    if not network.limits[0] <= network.supply_share <= network.limits[1]:
        cause = f"The supply, at {100 * network.supply_share:.4g} %, is outside the voltage limits."
        yield ("network", "supply" if network.supply else "limits"), cause, "Correct one of them."
    impedance = any(each.resistance or each.reactance for _, each in spec.circuits.items())
    if impedance and find_spec("power_grid_model") is None:
        cause = "The AC power flow needs the package power-grid-model."
        yield (("network",), cause, "Install it with: pip install 'dr-compiler[network]'")
