"""Plans from a moment within a step, though the model knows only whole steps.

The new set points hold for the rest of the step. That is the same as holding them for all of it,
from the state out of which they would have led to the one that was measured. That state depends
on the set points, so the two are found in turns.
"""

from dataclasses import replace

import numpy as np

from dr_compiler.control.simulator import true_state
from dr_compiler.control.state import SiteState
from dr_compiler.physics import Outcome

_CLOSE = 0.005
"""As a share of a state's change over the step."""


def rolled_back(measured: SiteState, plan: Outcome, elapsed: float) -> SiteState | None:
    """The state to plan from next, or None if the plan passes through the measured one."""
    if not elapsed:
        return None
    first, second = true_state(plan, 0), true_state(plan, 1)
    misses = []

    def earlier(now: float, before: float, after: float) -> float:
        value = now - elapsed * (after - before)
        misses.append(abs(value - before) > _CLOSE * abs(after - before) + 1e-6)
        return value

    readings = {
        label: {
            name: earlier(now, first.readings[label][name], second.readings[label][name])
            for name, now in values.items()
        }
        for label, values in measured.readings.items()
    }
    vehicles, charged = dict(measured.vehicles or {}), _charges_after_a_step(plan)
    for label, stay in (first.vehicles or {}).items():
        if label in vehicles and np.isfinite(charged.get(label, np.nan)):
            initial = earlier(vehicles[label].initial, stay.initial, charged[label])
            vehicles[label] = replace(vehicles[label], initial=initial)
    return replace(measured, readings=readings, vehicles=vehicles) if any(misses) else None


def _charges_after_a_step(plan: Outcome) -> dict[str, float]:
    return {
        label: float(replay.states["soc"][0, 0, a])
        for fleet, replay in plan.replays
        for a, label in enumerate(fleet.labels)
        if fleet.members[a].stays
    }
