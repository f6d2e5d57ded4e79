"""The state that one day hands to the next."""

from dataclasses import replace
from typing import Any

from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.state.peaks import PeakLedger
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.forecast.clock import DAY
from dr_compiler.physics import Outcome
from dr_compiler.site.site import Site

Carry = dict[str, Any]
"""A `SiteState` at midnight as JSON, with its day and the months of its `PeakLedger`."""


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
    months = peaks_of(earlier).after(outcome).months
    return SiteState(readings, vehicles).as_json() | {
        "months": months,
        "day": f"{timeline.dates[0]}",
    }


def as_estimated(carry: Carry) -> Carry:
    """With what a policy has `learned` of its rooms. Stores are settled without that, since the
    policies that it is compared with learn nothing."""
    return carry | {"readings": carry["readings"] | carry.get("learned", {})}


def peaks_of(carry: Carry | None) -> PeakLedger:
    return PeakLedger(carry["months"] if carry else {})


def continued(site: Site, carry: Carry | None) -> Site:
    """The site, starting from the state in which the day before ended."""
    if carry is None:
        return site
    state = SiteState.from_json(carry)
    if carry["day"] != f"{site.timeline.dates[0] - DAY}":
        state = replace(state, vehicles=None)  # Those of an earlier night have long gone.
    return remainder(peaks_of(carry).continued(site), 0, state)
