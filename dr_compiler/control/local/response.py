"""How zones and tanks answer to heat, by the audit's physics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import with_heat
from dr_compiler.site.site import Fleet

_BLOCK = 1024
"""Steps. Without blocks, the time that a year takes would grow with the square of its steps."""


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
        self._heat = np.zeros_like(drift[:, :_BLOCK])

    def heat_for(self, step: int, temperature: Array) -> Array:
        """The kW that would end the step at this temperature, by scenario and asset."""
        return (temperature - self._temperature[:, step]) / self._pulse[0]

    def add(self, step: int, heat: Array) -> None:
        """Steps come in order. Those beyond a block get its heat all at once, when it ends."""
        steps = len(self._pulse)
        end = min(step - step % _BLOCK + _BLOCK, steps)
        self._temperature[:, step:end] += heat[:, None] * self._pulse[: end - step]
        self._heat[:, step % _BLOCK] = heat
        if step + 1 == end < steps:
            size = steps - end + _BLOCK
            spectrum = np.fft.rfft(self._heat, size, 1) * np.fft.rfft(self._pulse, size, 0)
            self._temperature[:, end:] += np.fft.irfft(spectrum, size, 1)[:, _BLOCK:]
