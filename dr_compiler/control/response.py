"""How rooms and tanks answer to heat, by the audit's physics."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local import with_heat
from dr_compiler.scenarios.site import Fleet
from dr_compiler.spec.assets import Asset


class Response:
    """Temperatures are linear in heat, so each step's heat adds its own fading pulse."""

    def __init__(self, fleet: Fleet[Asset]) -> None:
        pulse = np.zeros(fleet.shape)
        drift = with_heat(fleet, pulse).state
        pulse[:, 0] = 1
        pulsed = with_heat(fleet, pulse).state
        assert drift is not None and pulsed is not None
        self._temperature, self._pulse = drift, (pulsed - drift)[0]

    def heat_for(self, step: int, temperature: Array) -> Array:
        """The kW that would end the step at this temperature, by scenario and asset."""
        return (temperature - self._temperature[:, step]) / self._pulse[0]

    def add(self, step: int, heat: Array) -> None:
        self._temperature[:, step:] += heat[:, None] * self._pulse[: len(self._pulse) - step]
