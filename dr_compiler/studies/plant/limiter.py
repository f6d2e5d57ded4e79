"""Keeps the import within the grid's limit, by turning down rooms and tanks."""

from collections.abc import Mapping, Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.results.audit.replay import RULES
from dr_compiler.scenarios.site import Fleet, Site
from dr_compiler.spec.assets import Asset
from dr_compiler.studies.plant.heat import Thermostats
from dr_compiler.studies.plant.response import with_heat

_STORE = {"charge": 1, "discharge": -1}
_DRAWS = {
    "battery": _STORE,
    "ev": _STORE,
    "hvac": {"cooling": 1, "heating": 1},
    "water_heater": {"power": 1},
    "deferrable": {"power": 1},
    "pv": {"output": -1},
    **{kind: {} for kind in ("boiler", "heat_load", "load")},
}
"""What each kW of a set point adds to the import. That spares a replay in every step."""


class Limiter:
    def __init__(
        self, site: Site, controls: Mapping[str, Mapping[str, Array]], units: Sequence[Thermostats]
    ) -> None:
        self._fleets, self._controls, self._units = site.fleets(), controls, units
        known = (fleet for fleet in self._fleets if fleet.kind in _DRAWS)
        idle = (with_heat(fleet, np.zeros(fleet.shape)).power.sum(-1) for fleet in known)
        self._room = site.import_limit - sum(idle)

    def step(self, t: int) -> None:
        drawn = sum(self._drawn(fleet, t) for fleet in self._fleets)
        flexible = [pair for unit in self._units for pair in unit.sheddable(t)]
        spare = sum((power - least).sum(axis=1) for power, least in flexible)
        share = ((drawn - self._room[:, t]) / np.maximum(spare, 1e-12)).clip(0, 1)
        for power, least in flexible:
            power -= share[:, None] * (power - least)

    def _drawn(self, fleet: Fleet[Asset], t: int) -> Array | float:
        controls = self._controls[fleet.kind]
        if fleet.kind not in _DRAWS:
            return RULES[fleet.kind](fleet, controls, np.zeros(fleet.shape)).power[:, t].sum(axis=1)
        return sum(sign * controls[n][:, t].sum(axis=1) for n, sign in _DRAWS[fleet.kind].items())
