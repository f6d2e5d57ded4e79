"""Keeps the import within a limit, with every asset that gives way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local import LocalController, Sacrifice, share_of


def limit_import(controllers: Sequence[LocalController[Any]], t: int, limit: Array) -> None:
    """For each sacrifice in turn, all assets give the same share of what they could."""
    for sacrifice in Sacrifice:
        powers = [controller.power(t) for controller in controllers]
        excess = sum(power.sum(axis=1) for power in powers) - limit
        if np.all(excess <= 0):
            return
        spares = {
            controller: (power, (power - least).clip(min=0))
            for controller, power in zip(controllers, powers, strict=True)
            if (least := controller.least_power(t, sacrifice)) is not None
        }
        total = sum((spare.sum(axis=1) for _, spare in spares.values()), np.zeros(1))
        for controller, (power, spare) in spares.items():
            controller.turn_down(t, power - share_of(excess, total)[:, None] * spare)
