"""Corrects the linear model of the network by the AC flow of its last plan."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dr_compiler.arrays import Array
from dr_compiler.model.lazy_constraints import LazyLimits
from dr_compiler.model.network import Correction
from dr_compiler.physics import Outcome
from dr_compiler.physics.network import loading
from dr_compiler.physics.replay import outside
from dr_compiler.site.circuits import export_limit

_CUSHION = 0.02
"""The share of the linear model's error by which it is kept further from a limit."""
_NEAR, _BESIDE_HOURS = 0.9, 0.5
_GROWTH = 0.3
"""The most that the error is taken to grow, over what the quantity itself does."""


def with_near_limits(lazy: LazyLimits, outcome: Outcome) -> LazyLimits:
    """With the limits that this plan comes near, and those of the steps beside them."""
    feeder, wiring = outcome.wiring.feeder, outcome.wiring
    limit = np.stack([circuit.limit for circuit in feeder.circuits], axis=-1)
    low, high = (feeder.supply + _NEAR * (end - feeder.supply) for end in feeder.limits)
    near = np.abs(wiring.loading) > _NEAR * limit, outside(wiring.flow.voltage, low, high) > 0
    steps = max(round(_BESIDE_HOURS / outcome.site.timeline.step), 1)
    return lazy.wider(*(_widened(cells, steps) for cells in near))


def _widened(cells: np.ndarray, steps: int) -> np.ndarray:
    padded = np.pad(cells, [(0, 0), (steps, steps), (0, 0)])
    return np.asarray(sliding_window_view(padded, 2 * steps + 1, axis=1).any(axis=-1))


@dataclass(eq=False)
class Corrector:
    """It keeps further from a limit each time that a corrected plan passes it."""

    _extra: dict[tuple[str, int], Array] = field(default_factory=dict)

    def after(self, outcome: Outcome) -> Correction:
        site, wiring = outcome.site, outcome.wiring
        feeder, flow, losses = wiring.feeder, wiring.flow, wiring.losses[..., None]
        limit = np.stack([circuit.limit for circuit in feeder.circuits], axis=-1)
        drop = flow.drawn.real @ feeder.drop.real.T + flow.drawn.imag @ feeder.drop.imag.T
        loadings = self._bounds(
            "loading", wiring.loading, loading(feeder, flow.drawn), -limit, limit
        )
        voltages = self._bounds("voltage", flow.voltage, feeder.supply - drop, *feeder.limits)

        # The model's import has the losses in it already, and has no slack itself.
        imports, lost = outcome.net_import[..., None], losses.real
        least, most = -export_limit(site)[..., None], site.import_limit[..., None]
        low, high = (x + lost for x in self._bounds("import", imports, imports - lost, least, most))
        high = high.clip(0, most)
        return Correction(
            losses, (low.clip(least, np.minimum(lost, high)), high), loadings, voltages
        )

    def _bounds(
        self, name: str, true: Array, linear: Array, low: Array | float, high: Array | float
    ) -> tuple[Array, Array]:
        """Those within which the linear quantity keeps the true one within `low` and `high`."""
        top = high - self._margin((name, 1), true - linear, high - true)
        return np.minimum(low + self._margin((name, -1), linear - true, true - low), top), top

    def _margin(self, side: tuple[str, int], error: Array, headroom: Array) -> Array:
        """`error` is by how much the true quantity is nearer to the limit than the linear one."""
        cushion = _CUSHION * np.abs(error)
        if side in self._extra:
            # A limit that no plan can keep would otherwise recede without end.
            self._extra[side] += np.minimum(-headroom, self._extra[side] + cushion).clip(min=0)
        else:
            self._extra[side] = np.zeros_like(error)
        # A step that has room now may be filled next, and its error then grows.
        growth = np.minimum(_GROWTH * headroom.clip(min=0), error.max(axis=(0, 1)) - error)
        return error + cushion + self._extra[side] + growth * (error > 0)
