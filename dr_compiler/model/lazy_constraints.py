"""Leaves out of a large model the limits of the network that no plan has come near.

Each of their rows joins many assets, and the time of a solve grows with the cube of such rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dr_compiler.model.compiler import Compiled
from dr_compiler.model.network import is_large
from dr_compiler.site.network import feeder_of


@dataclass(frozen=True, eq=False)
class LazyLimits:
    """The limits that the model holds, by scenario, time and circuit."""

    loadings: NDArray[np.bool_]
    voltages: NDArray[np.bool_]

    @classmethod
    def at_first(cls, compiled: Compiled) -> "LazyLimits":
        site = compiled.site
        whole = compiled.formulation.is_edited or not is_large(site)
        cells = np.full((*site.shape, len(feeder_of(site).circuits)), whole)
        return cls(cells, cells)

    @property
    def is_whole(self) -> bool:
        return bool(self.loadings.all() and self.voltages.all())

    def wider(
        self, loadings: NDArray[np.bool_] | bool, voltages: NDArray[np.bool_] | bool
    ) -> "LazyLimits":
        return LazyLimits(self.loadings | loadings, self.voltages | voltages)

    def applied(self, compiled: Compiled) -> Compiled:
        if self.is_whole:
            return compiled
        kept = {
            f"network_{breach}{name}": cells
            for name, cells in (("load", self.loadings), ("voltage", self.voltages))
            for breach in ("", "breach_")
        }
        if not any(stream.prices_kvar for stream in compiled.site.streams):
            of_use = np.asarray((self.loadings | self.voltages).any(axis=-1, keepdims=True))
            kept |= {f"{fleet.kind}_inverter": of_use for fleet in compiled.site.fleets()}
        return replace(compiled, formulation=compiled.formulation.only(kept))
