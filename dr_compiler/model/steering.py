"""What a plan that is only begun, and then made again, should weigh beside its bill."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.habits import Habit
from dr_compiler.model.terms import ASSET, TIME, Terms, last


@dataclass(frozen=True, eq=False)
class ImportErrors:
    """By how many kW the import may pass the planned one, by scenario and time."""

    kw: Array
    probability: Array


@dataclass(frozen=True, eq=False)
class Steering:
    """None of it is a cost: it only chooses the plan."""

    worth: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """By asset type and state, the money for each unit that is held at the horizon's end."""
    surcharge: Array | None = None
    """Money for each kWh that is imported, by time, which settles ties."""
    errors: ImportErrors | None = None
    habits: Sequence[Habit] = ()


def steer(b: Builder, steering: Steering, net_import: Terms) -> Terms:
    """By scenario, with no constant."""
    parts = list(_end_values(b, steering.worth))
    if steering.surcharge is not None:
        parts.append(b.step * steering.surcharge[:, None] * net_import)
    total = sum((part.sum(ASSET).sum(TIME) for part in (*parts, *b.draft.hedges)), Terms(0))
    return total - total.constant


def hedge_peak(b: Builder, name: str, above: Terms, weights: Array, rate: float) -> None:
    """Prices what each error would add to a peak. `above` is each interval's import less the peak.

    `weights` gives the intervals' means from the steps.
    """
    errors, doubted = b.draft.import_errors, b.draft.doubted
    if errors is None and not doubted:
        return
    errors = errors or ImportErrors(np.zeros((1, weights.shape[1])), np.ones(1))
    by_interval = (weights @ errors.kw.T).clip(min=0)
    above = sum((kw.combine(weights, TIME) for kw in doubted), above)
    b.indexes["error"] = pd.RangeIndex(len(errors.probability))
    more = b.variable(f"{name}_at_risk", dims=("scenario", "error"))
    meaning = "An error in the import may raise the peak further."
    dims, at_risk = ("scenario", "interval", "error"), (by_interval > 0) | bool(doubted)
    b.constrain(f"{name}_hedge", above + by_interval <= more, meaning, at_risk, dims)
    # At the full rate, a peak that was never drawn would cost the same, and pass for the bill's.
    b.draft.hedges.append(0.99 * rate * errors.probability * more)


def _end_values(b: Builder, worth: Mapping[str, Mapping[str, Array]]) -> Iterator[Terms]:
    for kind, states in worth.items():
        for name, money in states.items():
            if (state := b.draft.formulation.find(f"{kind}_{name}")) is not None:
                yield -np.asarray(money)[..., None, :] * last(state)
