"""Plans from a moment within a step, though the model knows only whole steps.

The new set points hold for the rest of the step. That is the same as holding them for all of it,
from the state out of which they would have led to the one that was measured. That state depends
on the set points, so the two are found alternately, by the secant method.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics import Outcome

_CLOSE, _NEGLIGIBLE = 0.005, 1e-5
"""As a share of a state's change over the rest of the step, and in the state's own unit."""


@dataclass(eq=False)
class StepStart:
    """The search for the state at the start of a step, of which the share `elapsed` has passed."""

    measured: SiteState
    elapsed: float
    _tried: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    _missed: bool = False

    def after(self, tried: SiteState, plan: Outcome) -> SiteState | None:
        """The state to plan from next, or None if the plan passes through the measured one."""
        if not self.elapsed:
            return None
        first, second = true_state(plan, 0), true_state(plan, 1)
        self._missed = False

        kinds = {member.label: member.spec.state_readings() for member in plan.site.members}

        def change(label: str, name: str) -> float:
            if name in kinds[label] and kinds[label][name].count is not None:
                return 0.0  # Machines start and stop at once.
            return second.readings[label][name] - first.readings[label][name]

        readings = {
            label: {
                n: self._start((label, n), now, tried.readings[label][n], change(label, n))
                for n, now in values.items()
            }
            for label, values in self.measured.readings.items()
        }
        vehicles, charged = dict(self.measured.vehicles or {}), _charges_after_a_step(plan)
        for label, stay in (first.vehicles or {}).items():
            if label in vehicles and np.isfinite(charged.get(label, np.nan)):
                course = vehicles[label].initial, stay.initial, charged[label] - stay.initial
                initial = self._start((label, "stay"), *course)
                vehicles[label] = replace(vehicles[label], initial=initial)
        return (
            replace(self.measured, readings=readings, vehicles=vehicles) if self._missed else None
        )

    def _start(self, key: tuple[str, str], now: float, start: float, change: float) -> float:
        """Where a target holds the end, an earlier start moves the present only a little."""
        miss = now - (start + self.elapsed * change)
        self._missed |= abs(miss) > _CLOSE * (1 - self.elapsed) * abs(change) + _NEGLIGIBLE
        earlier_start, earlier_miss = self._tried.get(key, (start, miss))
        self._tried[key] = start, miss
        if abs(start - earlier_start) <= _NEGLIGIBLE:
            return start + miss
        slope = (earlier_miss - miss) / (start - earlier_start)
        return start + miss / float(np.clip(slope, 1 - self.elapsed, 1))


def _charges_after_a_step(plan: Outcome) -> dict[str, float]:
    return {
        label: float(replay.states["soc"][0, 0, a])
        for fleet, replay in plan.replays
        for a, label in enumerate(fleet.labels)
        if fleet.members[a].stays
    }
