"""The iterations: Mehrotra's predictor and corrector, then Gondzio's centring.

Each scenario's barrier is weighted by its probability, so all follow the same central path
whatever their number.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.block import Block
from dr_compiler.solver.methods.interior.border import expected_curvature
from dr_compiler.solver.methods.interior.first_stage import FirstStage

Ask = Callable[..., list[Any]]
"""Calls a method of `Block` on every scenario, and returns the answers in order."""
Trial = Callable[[float | None, Array | None], tuple[Array, Array]]
"""Aims as `Stage.aim` does, and returns the two parts of `Iterate.trial`."""

_TO_BOUNDARY = 0.99
_MOST_CENTRING = 0.2
"""One scenario can block the predictor, which says little about how far the rest can go."""
_CENTRINGS = 1
_JAM, _FAR = 4, 0.01
_AMBITION = 0.3
"""How much longer the steps are that centring tries for."""


@dataclass(frozen=True)
class Convergence:
    value: float
    bound: float
    mu: float
    residual: float


def iterations(first: FirstStage, ask: Ask, probability: Array) -> Iterator[Convergence]:
    """Tells where the method stands, then takes a step, for as long as the caller asks."""
    weight = np.append(probability, 1.0)
    steps, keep = None, True
    while True:
        standings, slopes = zip(
            *ask(Block.measure, first.coupled_values(), steps, keep), strict=True
        )
        table = np.array([*standings, first.measure(probability @ np.array(slopes))])
        value, bound, products, count, _ = weight @ table
        yield Convergence(value, bound, products / count, table[:, -1].max())

        first.factorise(expected_curvature(ask(Block.factorise), probability))
        steps, keep = _step(first, ask, weight, products, count)
        first.advance(steps, keep)


def until_jammed(standings: Iterator[Convergence]) -> Iterator[Convergence]:
    """Ends when several steps together have hardly brought the rows nearer to being met."""
    residuals = []
    for standing in standings:
        yield standing
        residuals.append(standing.residual)
        if len(residuals) > _JAM and standing.residual > max(0.8 * residuals[-1 - _JAM], _FAR):
            return


def _step(
    first: FirstStage, ask: Ask, weight: Array, products: float, count: float
) -> tuple[Array, bool]:
    def attempt(target: float | None, steps: Array | None) -> tuple[Array, Array]:
        first.aim(target, steps)
        move, trial = first.lead(weight[:-1] @ np.array(ask(Block.pull, target, steps)))
        table = np.array([*ask(Block.follow, move), trial])
        return table[:, :2].min(axis=0), weight @ table[:, 2:]

    return choose_steps(attempt, products, count)


def choose_steps(trial: Trial, products: float, count: float) -> tuple[Array, bool]:
    """The primal and dual step, and whether they go along the last direction tried."""

    def attempt(target: float | None, steps: Array | None = None) -> tuple[Array, Array]:
        longest, changes = trial(target, steps)
        return np.minimum(_TO_BOUNDARY * longest, 1), changes

    steps, changes = attempt(None)
    predicted = products + changes @ [*steps, steps.prod()]
    target = min((predicted / products) ** 3, _MOST_CENTRING) * products / count
    steps, _ = attempt(target)
    for _ in range(_CENTRINGS):
        if steps.min() > 0.9:
            break
        longer, _ = attempt(target, np.minimum(steps + _AMBITION, 1))
        if longer.sum() < 1.01 * steps.sum():
            return steps, False
        steps = longer
    return steps, True
