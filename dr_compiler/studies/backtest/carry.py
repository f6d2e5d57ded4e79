"""The state that one day hands to the next."""

from dataclasses import replace
from typing import Any

from dr_compiler.control.remainder import remainder
from dr_compiler.control.simulator import true_state
from dr_compiler.control.state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.scenarios.site import Site
from dr_compiler.studies.backtest.peaks import PeakLedger

Carry = dict[str, Any]
"""A `SiteState` at midnight as JSON, with the months of its `PeakLedger`."""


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
        if stay.departure > hours and _came_before(outcome.site, label, hours)
    }
    months = peaks_of(earlier).after(outcome).months
    return SiteState(readings, vehicles).as_json() | {"months": months}


def peaks_of(carry: Carry | None) -> PeakLedger:
    return PeakLedger(carry["months"] if carry else {})


def _came_before(site: Site, label: str, hours: float) -> bool:
    member = next(member for member in site.members if member.label == label)
    return any(stay.arrival < hours < stay.departure for stay in member.stays[0])


def continued(site: Site, carry: Carry | None) -> Site:
    """The site, starting from the state in which the day before ended."""
    if carry is None:
        return site
    return remainder(peaks_of(carry).continued(site), 0, SiteState.from_json(carry))
