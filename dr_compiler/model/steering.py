"""What a plan that is only begun, and then made again, should weigh beside its bill."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.terms import ASSET, TIME, Terms, last

_SAME = 0.02
_PEAK_DAYS = 3
"""A month's peak falls only if it is shaved on about this many days, each at its own cost."""


@dataclass(frozen=True, eq=False)
class ImportErrors:
    """By how many kW the import may pass the planned one, by scenario and time."""

    kw: Array
    probability: Array


@dataclass(frozen=True, eq=False)
class Habit:
    """What an asset would do under its rule, and what a plan risks by leaving that."""

    kind: str
    label: str
    controls: Mapping[str, Array]
    """The rule's set points, by time."""
    error: float
    """The share by which each kW more or less than those may turn out worse."""
    price: Array
    """Of a kWh, by time."""
    headrooms: Sequence[tuple[float, Array]] = ()
    """For each demand charge its rate, and by time the kW more that are safe from it."""

    def kept_by(self, planned: Mapping[str, Array]) -> np.ndarray:
        """The steps in which these set points are the rule's, within a share of its most."""
        apart = sum(np.abs(planned[name] - values) for name, values in self.controls.items())
        return np.asarray(apart <= _SAME * np.max([*self.controls.values()]) + 1e-4)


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
    for number, habit in enumerate(steering.habits):
        parts += _risks_of_leaving(b, f"habit_{number}", habit)
    if steering.surcharge is not None:
        parts.append(b.step * steering.surcharge[:, None] * net_import)
    total = sum((part.sum(ASSET).sum(TIME) for part in (*parts, *b.draft.hedges)), Terms(0))
    return total - total.constant


def hedge_peak(b: Builder, name: str, above: Terms, weights: Array, rate: float) -> None:
    """Prices what each error would add to a peak. `above` is each interval's import less the peak.

    `weights` gives the intervals' means from the steps.
    """
    b.draft.peaks.append((name, above, weights, rate))
    if (errors := b.draft.import_errors) is None:
        return
    by_interval = weights @ errors.kw.T
    b.indexes["error"] = pd.RangeIndex(len(errors.probability))
    more = b.variable(f"{name}_at_risk", dims=("scenario", "error"))
    meaning = "An error in the import may raise the peak further."
    dims = ("scenario", "interval", "error")
    b.constrain(f"{name}_hedge", above + by_interval <= more, meaning, by_interval > 0, dims)
    b.draft.hedges.append(rate * errors.probability * more)


def _risks_of_leaving(b: Builder, name: str, habit: Habit) -> Iterator[Terms]:
    fleet = next(fleet for fleet in b.site.fleets() if fleet.kind == habit.kind)
    own, rise, fall = [fleet.labels.index(habit.label)], Terms(0.0), Terms(0.0)
    for control, usual in habit.controls.items():
        more, less = (b.variable(f"{name}_{control}_{way}") for way in ("more", "less"))
        planned = b.draft.controls[habit.kind][control].take(own, ASSET)
        meaning = "A set point is the rule's, and so much more or less."
        b.constrain(f"{name}_{control}", planned == usual[:, None] + more - less, meaning)
        rise, fall = rise + more, fall + less
    yield b.step * habit.error * habit.price[:, None] * (rise + fall)
    doubt = 1 - (1 - habit.error) / _PEAK_DAYS
    for charge, above, weights, rate in b.draft.peaks:
        b.indexes["interval"] = pd.RangeIndex(len(weights))
        unshaved = b.variable(f"{name}_{charge}_unshaved", dims=("scenario",))
        doubted = above + doubt * fall.combine(weights, TIME) <= unshaved
        meaning = "A peak may be shaved by less than was planned, and to no avail."
        b.constrain(f"{name}_{charge}", doubted, meaning, dims=("scenario", "interval"))
        yield rate * unshaved
    for number, (rate, headroom) in enumerate(habit.headrooms):
        over, counts = b.variable(f"{name}_over_{number}", dims=("scenario",)), headroom < np.inf
        meaning = "What is drawn beyond the rule, near the month's peak, may raise that."
        safe = np.where(counts, headroom, 0)[:, None]
        b.constrain(f"{name}_headroom_{number}", rise <= safe + over, meaning, counts[:, None])
        yield rate * over


def _end_values(b: Builder, worth: Mapping[str, Mapping[str, Array]]) -> Iterator[Terms]:
    for kind, states in worth.items():
        for name, money in states.items():
            if (state := b.draft.formulation.find(f"{kind}_{name}")) is not None:
                yield -np.asarray(money)[..., None, :] * last(state)
