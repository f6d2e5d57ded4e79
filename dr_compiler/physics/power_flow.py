"""The AC power flow through the circuits. Powers are kW + j kvar, with circuits last."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.problems import NoPlanError
from dr_compiler.site.network import Feeder

_BASE_VOLTS = 1e3
"""All impedances are referred to this voltage, so a transformer is just another line."""
_STIFF = 1e30
"""The grid's short-circuit power in VA."""


class CollapseError(NoPlanError):
    """No voltages carry this much power through these impedances."""


@dataclass(frozen=True, eq=False)
class Flow:
    drawn: np.ndarray
    """What each circuit's assets draw."""
    losses: np.ndarray
    """In the circuit itself."""
    power: np.ndarray
    """At its far end: what its assets draw, and the losses of the circuits below it."""
    voltage: Array
    """At its far end, in percent of the nominal one."""


class PowerFlow:
    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._lines = feeder, np.flatnonzero(feeder.impedance)
        self._below = feeder.path - np.eye(len(feeder.path))
        # Circuits come before those that feed them. Node 0 is the grid's, and node n ends line n.
        self._node = self._nearest_line(feeder.path)
        self._start = self._nearest_line(self._below)[self._lines]
        self._model = self._build() if len(self._lines) else None

    def solve(self, drawn: np.ndarray) -> Flow:
        losses, voltage = np.zeros(drawn.shape, complex), np.full(drawn.shape, self._feeder.supply)
        if self._model is not None:
            through = drawn[..., self._lines].reshape(-1, len(self._lines))
            passed_on = through @ (self._start[:, None] == np.arange(1, len(self._lines) + 1))
            at_nodes, in_lines = self._calculate(through - passed_on)
            voltage = 100 * at_nodes[:, self._node].reshape(drawn.shape)
            losses[..., self._lines] = in_lines.reshape(*drawn.shape[:-1], -1)
        return Flow(drawn, losses, drawn + losses @ self._below, voltage)

    def _nearest_line(self, paths: Array) -> np.ndarray:
        on_path = np.column_stack([paths[:, self._lines], np.ones(len(paths))])
        return (on_path.argmax(axis=1) + 1) % (len(self._lines) + 1) if len(paths) else paths

    def _build(self) -> Any:
        from power_grid_model import LoadGenType, PowerGridModel

        count = len(self._lines)
        ends, ohms = np.arange(1, count + 1), self._feeder.impedance[self._lines] * _BASE_VOLTS
        ends_of_lines = {
            "from_node": self._start,
            "to_node": ends,
            "from_status": 1,
            "to_status": 1,
        }
        series = {"r1": ohms.real, "x1": ohms.imag, "c1": 0, "tan1": 0}
        idle = {"type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0}
        grid = {"u_ref": self._feeder.supply / 100, "sk": _STIFF}
        components = {
            "node": {"id": np.arange(count + 1), "u_rated": _BASE_VOLTS},
            "line": {"id": ends + count, **ends_of_lines, **series},
            "sym_load": {"id": ends + 2 * count, "node": ends, "status": 1, **idle},
            "source": {"id": np.array([3 * count + 1]), "node": 0, "status": 1, **grid},
        }
        arrays: Any = {kind: _filled("input", kind, keys) for kind, keys in components.items()}
        return PowerGridModel(arrays)

    def _calculate(self, loads: np.ndarray) -> tuple[Array, np.ndarray]:
        """Each node's voltage and each line's losses, for each row of loads at the lines' ends."""
        from power_grid_model.errors import PowerGridError

        ids = np.broadcast_to(np.arange(loads.shape[1]) + 2 * loads.shape[1] + 1, loads.shape)
        watts = {"id": ids, "p_specified": 1e3 * loads.real, "q_specified": 1e3 * loads.imag}
        assert self._model is not None
        try:
            found = self._model.calculate_power_flow(
                update_data={"sym_load": _filled("update", "sym_load", watts)},
                output_component_types=["node", "line"],
            )
        except PowerGridError as error:
            raise CollapseError(self._why_none(loads)) from error
        lines = found["line"]
        lost = lines["p_from"] + lines["p_to"] + 1j * (lines["q_from"] + lines["q_to"])
        return found["node"]["u_pu"], lost / 1e3

    def _why_none(self, loads: np.ndarray) -> str:
        through = np.abs(loads @ self._feeder.path[np.ix_(self._lines, self._lines)]).max(axis=0)
        line = np.argmax(through * np.abs(self._feeder.impedance[self._lines]))
        return (
            "The AC power flow has no solution: the voltage collapses, most of all along the "
            f"circuit '{self._feeder.circuits[self._lines[line]].name}', which is to carry "
            f"{through[line]:,.0f} kVA. Check its impedance, which is per phase, and its voltage."
        )


def _filled(purpose: Any, kind: Any, fields: dict[str, Any]) -> np.ndarray:
    from power_grid_model import initialize_array

    array = initialize_array(purpose, kind, np.shape(fields["id"]))
    for name, values in fields.items():
        array[name] = values
    return array
