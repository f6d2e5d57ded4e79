"""The state that one day hands to the next."""

from dataclasses import replace
from typing import Any

from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.forecast.clock import DAY
from dr_compiler.physics import Outcome
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Carried

Carry = dict[str, Any]
"""A `SiteState` at midnight as JSON, with its day and the state of its streams."""


def hand_over(outcome: Outcome, earlier: Carry | None) -> Carry:
    timeline = outcome.site.timeline
    state, hours = true_state(outcome, timeline.reported), timeline.reported * timeline.step
    readings = {
        label: {name: value for name, value in values.items() if name != "used"}
        for label, values in state.readings.items()
    }
    vehicles = {
        label: replace(stay, arrival=0.0, departure=stay.departure - hours)
        for label, stay in (state.vehicles or {}).items()
    }
    day = {"day": f"{timeline.dates[0]}"}
    last = SiteState(readings, vehicles, last_import=state.last_import)
    return last.as_json() | carried(outcome, earlier or {}) | day


def carried(outcome: Outcome, earlier: Carried) -> Carry:
    """The streams' state after the day."""
    return {key: x for each in outcome.settlements for key, x in each.carried(earlier).items()}


def as_billed(outcome: Outcome, earlier: Carried | None) -> Outcome:
    """With its costs as the utility bills them, after the earlier days."""
    costs = dict(outcome.costs)
    for each in outcome.settlements:
        planned = each.costs() if (billed := each.as_billed(earlier or {})) else {}
        for part, cost in billed.items():
            # Another stream may add to the same part.
            costs[part] = costs.get(part, 0.0) - planned.get(part, 0.0) + cost
    return replace(outcome, costs=costs)


def as_estimated(carry: Carry) -> Carry:
    """With what a policy has `learned` of its zones. Storage is settled without that, since the
    policies that it is compared with learn nothing."""
    return carry | {"readings": carry["readings"] | carry.get("learned", {})}


def continued(site: Site, carry: Carry | None) -> Site:
    """The site, starting from the state in which the day before ended."""
    if carry is None:
        return site
    state = SiteState.from_json(carry)
    if carry["day"] != f"{site.timeline.dates[0] - DAY}":
        state = replace(state, vehicles=None, last_import=None)  # They are of an earlier night.
    return remainder(site.continued(carry), 0, state)
