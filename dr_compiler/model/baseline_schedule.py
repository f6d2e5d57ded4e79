"""What a plan risks where it leaves an asset's baseline schedule, trusting a model that errs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.terms import ASSET, Terms

_SAME_SHARE, _SAME_K = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class BaselineSchedule:
    """What an asset would do under its rule, and what a plan risks by leaving that."""

    kind: str
    label: str
    controls: Mapping[str, Array]
    """The rule's set points, by time."""
    course: Array
    """The temperature that they lead to."""
    error: float
    """The share by which each kW more or less than those may turn out worse."""
    price: Array
    """Of a kWh, by time."""
    overshoot: Array
    """The same for the peak that a kW more may make, by time, where that is the larger."""
    headrooms: Sequence[tuple[float, Array]] = ()
    """For each demand charge its rate, and by time the kW more that are safe from it."""

    def kept_by(self, planned: Mapping[str, Array], course: Array) -> np.ndarray:
        """The steps in which a plan does as the rule would.

        The same power is not enough: from another temperature, the rule's thermostat would jump.
        """
        apart = sum(np.abs(planned[name] - values) for name, values in self.controls.items())
        same_power = apart <= _SAME_SHARE * np.max([*self.controls.values()]) + 1e-4
        return np.asarray(same_power & (np.abs(course - self.course) <= _SAME_K))


def weigh_baselines(b: Builder, baselines: Sequence[BaselineSchedule]) -> None:
    """Call it before the tariff is added, whose peaks are hedged against what is uncertain here."""
    for number, baseline in enumerate(baselines):
        b.draft.hedges += _risks_of_leaving(b, str(number), baseline)


def _risks_of_leaving(b: Builder, name: str, baseline: BaselineSchedule) -> Iterator[Terms]:
    fleet = next(fleet for fleet in b.site.fleets() if fleet.kind == baseline.kind)
    own, rise, fall = [fleet.labels.index(baseline.label)], Terms(0.0), Terms(0.0)
    for control, usual in baseline.controls.items():
        more, less = (b.variable(f"{name}_{control}_{way}") for way in ("more", "less"))
        planned = b.draft.controls[baseline.kind][control].take(own, ASSET)
        meaning = "A set point is the rule's, and so much more or less."
        b.constrain(f"{name}_{control}", planned == usual[:, None] + more - less, meaning)
        rise, fall = rise + more, fall + less
    yield b.step * baseline.error * baseline.price[:, None] * (rise + fall)
    overshoot = baseline.overshoot.clip(min=baseline.error)[:, None]
    b.draft.import_uncertainty.append(overshoot * rise + baseline.error * fall)
    for number, (rate, headroom) in enumerate(baseline.headrooms):
        over, counts = b.variable(f"{name}_over_{number}", dims=("scenario",)), headroom < np.inf
        meaning = "What is drawn beyond the rule, near the month's peak, may raise that."
        safe = np.where(counts, headroom, 0)[:, None]
        b.constrain(f"{name}_headroom_{number}", rise <= safe + over, meaning, counts[:, None])
        yield rate * over
