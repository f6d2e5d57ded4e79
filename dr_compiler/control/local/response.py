"""How zones and tanks answer to heat, by the audit's physics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import with_heat
from dr_compiler.site.site import Fleet


def _replayed(fleet: Fleet[Any], heat: Array) -> Array:
    state = with_heat(fleet, heat).state
    assert state is not None
    return state


class Response:
    """Temperatures are linear in heat, so each step's heat adds its own fading pulse."""

    def __init__(
        self, fleet: Fleet[Any], course: Callable[[Fleet[Any], Array], Array] = _replayed
    ) -> None:
        """`course` gives the temperatures that come of some heat."""
        pulse = np.zeros(fleet.shape)
        drift = course(fleet, pulse)
        pulse[:, 0] = 1
        self._temperature, self._pulse = drift, (course(fleet, pulse) - drift)[0]

    def heat_for(self, step: int, temperature: Array) -> Array:
        """The kW that would end the step at this temperature, by scenario and asset."""
        return (temperature - self._temperature[:, step]) / self._pulse[0]

    def add(self, step: int, heat: Array) -> None:
        self._temperature[:, step:] += heat[:, None] * self._pulse[: len(self._pulse) - step]
